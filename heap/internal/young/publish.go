package young

import (
	"fmt"

	"github.com/rcheap/rcheap/heap/internal/arena"
	"github.com/rcheap/rcheap/heap/internal/cell"
	"github.com/rcheap/rcheap/heap/internal/relaxed"
	"github.com/rcheap/rcheap/heap/internal/tally"
	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

// fresh marks the header of an object whose counts are still being made. Its owner may
// change them with plain writes, and a major collection takes it for young.
const (
	freshBit rcatomic.Word = 1 << 62
	fresh                  = rcatomic.Young | freshBit
)

const (
	oneWeak = rcatomic.Unique - 1
	// Further weak counts may spill, so they wait until the object is shared.
	maxFreshWeak = 1 << 15

	// noSpan is far from nil.
	noSpan = arena.PageSize
	// firstPage is the distance from the first object of a span to its second page.
	firstPage = arena.PageSize - rcatomic.FieldsOffset
)

// Fault is a bad pointer that was found in a young object, and cleared.
type Fault struct {
	Problem cell.Problem
	owner   *typemap.Type
}

// Raise panics if there was one.
func (f Fault) Raise() {
	if f.Problem != cell.Good {
		panic(fmt.Sprintf("rcheap: a field of %s holds %s", f.owner.Name, f.Problem))
	}
}

// knownSpan tells the objects in the first page of a span without the page map.
type knownSpan struct {
	first   rcatomic.Object // or noSpan
	divisor arena.Divisor
}

// Publication is what Count leaves for its caller to do.
type Publication struct {
	// Strong and Weak list the references to other objects, each to be counted: the
	// strong ones before Publish, the weak ones after it.
	Strong, Weak []rcatomic.Object
	// Lent lists the objects that only weak references led to. Each has a count that is
	// the caller's, and should last as long as the scope.
	Lent  []rcatomic.Object
	Fault Fault

	promoted, increments uintptr      // the first counts only the innermost level's
	spans                [2]knownSpan // that countUsual has looked up, the last first
	next                 uint         // of the objects in work, the first whose references have not been visited
	// The type that begin saw last, and how many of its elements are still to come.
	array    *typemap.Type
	elements uintptr
	// Constants that countUsual reads from here. The compiler would keep them in registers
	// that it needs, and load them again for every edge.
	unique, freshUnique, oneWeak rcatomic.Word
	fence                        relaxed.Word
	lot                          lot
	shelf                        shelf
}

// Count gives counts to a young object and to every young object that it reaches, in
// place. The caller gets one count on root. No other goroutine can reach them until the
// caller stores it, after Publish.
func (n *Nursery) Count(root rcatomic.Object) {
	n.Strong, n.Weak, n.Lent, n.Fault.Problem = n.Strong[:0], n.Weak[:0], n.Lent[:0], cell.Good
	if n.beginsLot(root) && n.countLot(root) {
		return
	}
	n.promoted, n.increments, n.next = 0, 0, 0
	n.spans = [2]knownSpan{{first: noSpan}, {first: noSpan}}
	if w := root.Header().Load(); w == n.Stamp { // promote, with no call
		n.promoted = 1
		n.enqueue(root, root.Kind())
	} else {
		n.promote(root, w)
	}
	for o, e := n.countUsual(0, nil); ; o, e = n.countUsual(o, e) {
		if o == 0 {
			if o = n.shelf.take(); o == 0 {
				return
			}
		}
		if len(n.work) >= maxWork {
			n.work, n.next = n.shelf.put(n.work, n.next), 0
		}
		switch {
		case e == nil:
			o, e = n.begin(o)
			continue
		case e.Target == typemap.WeakTarget:
			n.countWeak(o.Slot(uintptr(e.Offset)))
		default:
			n.countEdge(o.Slot(uintptr(e.Offset)), e)
		}
		e = e.Next
	}
}

// countUsual counts the references of an object or element o from an edge on, and then those of the
// objects in work. It returns the first edge that needs more care, an object with no edge if that needs
// begin, or zero at the end. It makes no call and keeps few variables, so that they stay in registers.
func (n *Nursery) countUsual(o rcatomic.Object, e *typemap.Edge) (rcatomic.Object, *typemap.Edge) {
	work, end := n.work[:cap(n.work)], uint(len(n.work))
objects:
	for {
		for ; e != nil; e = e.Next {
			child := rcatomic.Object(*o.Slot(uintptr(e.Offset)))
			// The rest of a structure mostly lies in the same two spans, and then needs no page map.
			if distance := uintptr(child - n.spans[0].first); distance >= firstPage || !n.spans[0].divisor.Divides(distance) {
				if child == 0 {
					continue
				}
				if distance = uintptr(child - n.spans[1].first); distance >= firstPage || !n.spans[1].divisor.Divides(distance) {
					page := arena.PageOf(uintptr(child))
					if page.Owner() != n.id {
						break objects
					}
					n.spans[1], n.spans[0] = n.spans[0], knownSpan{cell.Object(page.Base()), page.Class().Divisor()}
					if !n.spans[0].divisor.Divides(uintptr(child - n.spans[0].first)) {
						break objects
					}
				}
			}
			w, kind := child.Header().Load(), child.Kind()
			if kind&^cell.Local != e.Target && e.Target != 0 {
				// A weak link is mostly to a parent, which has been visited before.
				if e.Target != typemap.WeakTarget || w&freshBit == 0 || w.Weak() >= maxFreshWeak {
					break objects
				}
				child.Header().Init(w + n.oneWeak)
				continue
			}
			if w&freshBit != 0 {
				child.Header().Init(w + 1)
				n.increments++
				continue
			}
			if w != n.Stamp {
				listed := len(n.Strong)
				if w&rcatomic.Young != 0 || w.Strong() == 0 || w&rcatomic.Dead != 0 || listed >= cap(n.Strong) {
					break objects
				}
				n.Strong = n.Strong[:listed+1]
				n.Strong[listed] = child
				continue
			}
			if kind&cell.Leaf != 0 {
				child.Header().Init(n.unique)
				n.promoted++
				continue
			}
			if end >= uint(len(work)) {
				break objects
			}
			work[end], end = child, end+1
			child.Header().Init(n.freshUnique)
		}
		if n.elements != 0 {
			n.elements--
			o, e = o+rcatomic.Object(n.array.Size), n.array.First
			continue
		}
		if n.next >= end {
			o = 0
			break
		}
		o = work[n.next]
		n.next++
		if e = typemap.Of(o.Kind()).Few; e == nil {
			break
		}
	}
	n.promoted += uintptr(end) - uintptr(len(n.work))
	n.work = n.work[:end]
	return o, e
}

// begin returns the first element and edge of an object.
func (n *Nursery) begin(o rcatomic.Object) (rcatomic.Object, *typemap.Edge) {
	t := typemap.Of(o.Kind())
	if t.Few == nil && (!t.Repeated || len(n.Strong)+2 > len(n.work)) {
		typemap.FetchHeaders(o)
	}
	first, count := o.Elements(&t.Layout)
	if count == 0 {
		return o, nil
	}
	n.array, n.elements = t, count-1
	return o + rcatomic.Object(first), t.First
}

// enqueue gives a young object its first count. One with no references is final at once.
func (n *Nursery) enqueue(o rcatomic.Object, kind rcatomic.Kind) {
	if kind&cell.Leaf != 0 {
		o.Header().Init(rcatomic.Unique)
		return
	}
	o.Header().Init(fresh | rcatomic.Unique)
	n.work = append(n.work, o)
}

func (n *Nursery) promote(o rcatomic.Object, w rcatomic.Word) {
	if w == n.Stamp {
		n.promoted++
	} else {
		n.LevelOf(w).forget(1)
		n.counts[tally.Published].Add(1)
		n.increments++
	}
	n.enqueue(o, o.Kind())
}

// countEdge counts any strong reference.
func (n *Nursery) countEdge(slot *rcatomic.Slot, e *typemap.Edge) {
	child := rcatomic.Object(*slot)
	problem := cell.Good
	if page := arena.PageOf(uintptr(child)); page.Owner() != n.id || !page.Starts(cell.Start(child)) {
		problem = cell.Locate(child, n.id)
	}
	var w rcatomic.Word
	if problem == cell.Good {
		if w = child.Header().Load(); w != n.Stamp && w < fresh && !w.Alive() {
			problem = n.InspectHeader(w)
		}
	}
	if problem == cell.Good && !e.Accepts(child.Kind()) {
		problem = cell.OtherType
	}
	switch {
	case problem != cell.Good:
		n.Fault, *slot = Fault{problem, e.Owner}, 0
	case w >= fresh:
		child.Header().Init(w + 1)
		n.increments++
	case w&rcatomic.Young != 0:
		n.promote(child, w)
	default:
		n.Strong = append(n.Strong, child)
	}
}

// countWeak counts a weak reference, whose target was checked when it was stored.
func (n *Nursery) countWeak(slot *rcatomic.Slot) {
	child := rcatomic.Object(*slot)
	if child == 0 {
		return
	}
	if cell.Locate(child, n.id) != cell.Good {
		*slot = 0
		return
	}
	switch w := child.Header().Load(); {
	case w >= fresh && w.Weak() < maxFreshWeak:
		child.Header().Init(w + oneWeak)
		return
	case w >= fresh:
	case n.InspectHeader(w) != cell.Good:
		*slot = 0 // it has died, as a weak reference's target may
		return
	case w&rcatomic.Young != 0:
		n.promote(child, w)
		n.Lent = append(n.Lent, child)
	}
	n.Weak = append(n.Weak, child)
}

// Publish makes the objects that Count reached shared.
func (n *Nursery) Publish() {
	n.fence.Fence()
	if n.lot.root != 0 {
		n.lot.publish()
	}
	if n.shelf.lists != nil {
		for _, list := range n.shelf.lists {
			share(list)
		}
		n.shelf = shelf{}
	}
	share(n.work)
	n.work = cell.Emptied(n.work)
	n.closeRunsLess(n.promoted)
	n.counts[tally.Published].Add(uint64(n.promoted))
	n.counts[tally.CountOps].Add(uint64(n.promoted + n.increments))
}

func share(counted []rcatomic.Object) {
	for _, o := range counted {
		o.Header().Init(o.Header().Load() << 2 >> 2) // without fresh
	}
}

// Forget lets go of the lists of a large publication.
func (n *Nursery) Forget() {
	n.Strong, n.Weak, n.Lent = cell.Emptied(n.Strong), cell.Emptied(n.Weak), cell.Emptied(n.Lent)
}

// PublishAlone is Count and Publish for an object that needs no search: it has no references, or
// only some to shared objects, which the caller has counted.
func (n *Nursery) PublishAlone(o rcatomic.Object) {
	if w := o.Header().Load(); w != n.Stamp {
		n.promoted, n.increments = 0, 0
		n.promote(o, w)
		n.Publish()
		return
	}
	n.Share(o)
	n.closeRunsLess(1)
}

// Bypass takes the next cell of a Near bin, which has one, for an object that is never young. The cell passes for
// a free one until the caller has written all of its fields, counted their targets and called Share.
func (n *Nursery) Bypass(class arena.Class, kind rcatomic.Kind) rcatomic.Object {
	b, size := &n.cache.Bins[class], class.Size()
	if b.Start != b.Next {
		n.CloseRun(class)
	}
	o := cell.Object(b.Next)
	b.Next += size
	b.Start = b.Next
	b.Took(size, true)
	n.counts.Note(tally.Allocated, 1, size)
	o.Format(0, kind&^cell.Class|rcatomic.Kind(class))
	return o
}

// Share gives a finished object its first count.
func (n *Nursery) Share(o rcatomic.Object) {
	n.fence.Fence()
	o.Header().Init(rcatomic.Unique)
	n.counts[tally.Published].Add(1)
	n.counts[tally.CountOps].Add(1)
}
