package young

import (
	"github.com/rcheap/rcheap/heap/internal/arena"
	"github.com/rcheap/rcheap/heap/internal/cell"
	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

const (
	// A lot has at least lotCells objects in at most lotBytes, and so fewer than 255 slots.
	lotCells = 4
	lotBytes = 2048

	// A tally has the references to an object in its low byte, and those from before it in the high one.
	fromBefore = 1 << 8
)

// lot counts a small structure of one type that was built from its root on, such as a ring or a tree.
// In a search each step waits for the one before. A lot needs none: its objects are one run, and the root
// reaches them all if each of the others has a reference from one before it. Only publish writes to them.
type lot struct {
	root        rcatomic.Object      // or zero if there is nothing to publish
	size, bytes uintptr              // of a cell, and of all
	outward     uintptr              // how many slots are nil, or lead out of the lot
	tallies     [lotBytes / 8]uint16 // by words from the root; zero between uses
}

// countLot is Count for a root that beginsLot. It reports false if that turns out to be none.
func (n *Nursery) countLot(root rcatomic.Object) bool {
	kind := root.Kind()
	class := cell.ClassOf(kind)
	b, t, l := &n.cache.Bins[class%64], typemap.Of(kind), &n.lot
	l.size, l.bytes, l.outward = class.Size(), b.Next-b.Start, 0
	if l.bytes > lotBytes || t.First == nil || len(t.Weak) != 0 {
		return false
	}
	l.root = root
	good := true
	for e := t.First; e != nil && good; e = e.Next {
		within := l.bytes
		if e.Target != kind&^cell.Local && e.Target != 0 {
			within = 0
		}
		exits, aligned := l.tally(uintptr(e.Offset), within)
		good = aligned && (!exits || n.listExits(e, within))
	}
	n.promoted = class.Cells(l.bytes)
	if references := n.promoted*uintptr(len(t.Edges)) - l.outward; good && l.whole(references) {
		n.increments = references + 1 - n.promoted
		return true
	}
	clear(l.tallies[:])
	l.root, n.Strong = 0, n.Strong[:0]
	return false
}

// beginsLot reports whether root is the first of some objects that are all of its type, and the only ones
// that the bins have.
func (n *Nursery) beginsLot(root rcatomic.Object) bool {
	class := cell.ClassOf(root.Kind())
	b := &n.cache.Bins[class%64]
	return b.Start == cell.Start(root) && n.Touched == 1<<(class%64) && class.Own() && b.Next-b.Start >= lotCells*class.Size()
}

// tally goes through one slot of every object. An exit is a target that is not within so many bytes from
// the root. It makes no call and keeps few variables, so that they stay in registers.
func (l *lot) tally(offset, within uintptr) (exits, aligned bool) {
	var inside uintptr
	var outside rcatomic.Object
	for root, size, bytes, at := l.root, l.size, l.bytes, uintptr(0); at < bytes; at += size {
		target := rcatomic.Object(*(root + rcatomic.Object(offset)).Slot(at))
		distance := uintptr(target - root)
		if distance >= within {
			outside |= target
			l.outward++
		} else if inside |= distance; distance > at {
			l.tallies[uint8(distance/8)] += 1 + fromBefore
		} else {
			l.tallies[uint8(distance/8)]++
		}
	}
	return outside != 0, inside%8 == 0
}

// listExits lists those of an edge in Strong, and reports whether all are shared objects that suit it.
func (n *Nursery) listExits(e *typemap.Edge, within uintptr) bool {
	l := &n.lot
	for at := uintptr(0); at < l.bytes; at += l.size {
		o := rcatomic.Object(*l.root.Slot(at + uintptr(e.Offset)))
		if o == 0 || uintptr(o-l.root) < within {
			continue
		}
		if page := arena.PageOf(uintptr(o)); page.Owner() != n.id || !page.Starts(cell.Start(o)) || !o.Header().Load().Alive() || !e.Accepts(o.Kind()) {
			return false
		}
		n.Strong = append(n.Strong, o)
	}
	return true
}

// whole reports whether the root reaches all the objects, and a number of references lead to them. Any
// that is missing points into the middle of one. Inlined, this and publish would not stay in registers.
//
//go:noinline
func (l *lot) whole(references uintptr) bool {
	size, words, sum := l.size/8, l.bytes/8, l.tallies[0]
	for at := size; at < words; at += size {
		tally := l.tallies[uint8(at)]
		if tally < fromBefore {
			return false
		}
		sum += tally
	}
	return uintptr(uint8(sum)) == references
}

// publish gives the objects their headers, and the root one more count.
//
//go:noinline
func (l *lot) publish() {
	l.tallies[0]++
	for root, size, words, at := l.root, l.size/8, l.bytes/8, uintptr(0); at < words; at += size {
		tally := &l.tallies[uint8(at)]
		(root + rcatomic.Object(8*at)).Header().Init(oneWeak | rcatomic.Word(uint8(*tally)))
		*tally = 0
	}
	l.root = 0
}
