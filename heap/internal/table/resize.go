package table

import (
	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

const (
	// A full segment with this many entries is split. The Map's own is split early, to give
	// writers more than one lock.
	splitRootAt = 96
	splitAt     = 1400
	// A node with no more entries than this is merged.
	mergeAt = 48
)

// allocator is Scope.AllocatePart, or TryAllocatePart.
type allocator func(*typemap.Type, uintptr) rcatomic.Object

// newSegment returns a segment with room for n entries, whose object is zero if there is no memory.
func (w *writer) newSegment(allocate allocator, n int) segment {
	groups := w.groupsFor(n)
	o := allocate(w.Segment, w.Segment.FieldBytes(groups))
	if o != 0 {
		*o.Slot(0) = rcatomic.Slot(groups)
	}
	return segment{o, w.layout}
}

// grow makes room in a full segment, unless another writer gets there first.
func (w *writer) grow() {
	live := w.branch.load().live()
	if w.child != 0 && (w.depth == 0 && live >= splitRootAt || w.depth < maxDepth && live >= splitAt) {
		w.split()
	} else {
		w.moveTo(w.newSegment(w.scope.AllocatePart, live+1))
	}
}

// shrink follows a deletion that has left live entries. It does without memory that is not to hand.
func (w *writer) shrink(live int) {
	switch {
	case live == 0:
		w.dropEmpty()
	case live < w.segment().capacity()/4 && w.segment().groups() > 1:
		if fresh := w.newSegment(w.scope.TryAllocatePart, live+live/2); fresh.object != 0 {
			w.moveTo(fresh)
		}
	}
	// In a node that is small enough, some segment has no more than the average.
	if live <= mergeAt/typemap.Fanout {
		for w.depth > 0 {
			if w.descend(w.depth - 1); !w.merge() {
				return
			}
		}
	}
}

func (w *writer) dropEmpty() {
	if counts, ok := w.branch.lockAt(w.child); ok && counts.live() == 0 {
		w.branch.replace(0, 0)
		w.finish(0)
	} else if ok {
		w.branch.unlock(counts)
	}
}

// moveTo replaces the segment, if there is one, with a new one.
func (w *writer) moveTo(fresh segment) {
	counts, ok := w.branch.lockAt(w.child)
	if !ok {
		return
	}
	if counts.live() > fresh.capacity() {
		w.branch.unlock(counts)
		return
	}
	old := make([]rcatomic.Object, 0, 1)
	if w.child != 0 {
		old = append(old, w.child)
		fresh.takeAll(w.segment())
	}
	w.install([]rcatomic.Object{fresh.object}, old, packed(counts.live()))
	w.finish(packed(counts.live()))
}

func (s segment) takeAll(from segment) {
	for p := range from.places {
		s.take(from, p)
	}
}

// install makes the first fresh part the child of the locked branch.
func (w *writer) install(fresh, old []rcatomic.Object, counts state) {
	w.scope.Transplant(w.owner, fresh, old)
	w.branch.replace(fresh[0], counts)
}

// finish unlocks the branch, and drops the child that it had.
func (w *writer) finish(counts state) {
	w.branch.unlock(counts)
	w.scope.Drop(w.owner, w.child)
}

// digitOf returns the branch that an entry belongs under once its segment is split.
func (w *writer) digitOf(p place) (digit int, ok bool) {
	old := w.segment()
	e := old.entry(p.group, p.index)
	key, ok := old.key(e)
	if ok && w.hasNaN(key) { // any will do, since nothing looks for it
		return hash(scramble(uint64(e) - uint64(old.object))).digit(w.depth), true
	}
	return hashOf(w.table.Seed.Load(), key).digit(w.depth), ok
}

// fetchKeys has the processor fetch a segment's key objects, many at a time.
func (s segment) fetchKeys() {
	batch := make([]rcatomic.Object, 0, 32)
	for p := range s.places {
		if batch = append(batch, s.entry(p.group, p.index).keySlot().Load()); len(batch) == cap(batch) {
			rcatomic.Prefetch(batch, 32)
			batch = batch[:0]
		}
	}
}

// split replaces the segment with a node. It hashes the keys twice: for the sizes of the new
// segments, and under the lock to fill them.
func (w *writer) split() {
	old := w.segment()
	if w.KeyObject != nil {
		old.fetchKeys()
	}
	var sizes [typemap.Fanout]int
	for p := range old.places {
		if digit, ok := w.digitOf(p); ok {
			sizes[digit]++
		}
	}
	fresh := append(make([]rcatomic.Object, 0, 2+typemap.Fanout), w.scope.AllocatePart(w.Node, w.Node.Size))
	n := nodeAt(fresh[0])
	var children [typemap.Fanout]segment
	for digit, size := range sizes {
		if size != 0 {
			children[digit] = w.newSegment(w.scope.AllocatePart, size)
			n.branch(digit).Child, fresh = rcatomic.Slot(children[digit].object), append(fresh, children[digit].object)
		}
	}
	if w.depth == 0 {
		counters := w.scope.AllocatePart(w.Counters, countersSize)
		n.Counters, fresh = rcatomic.Slot(counters), append(fresh, counters)
	}

	counts, ok := w.branch.lockAt(w.child)
	if !ok {
		return
	}
	clear(sizes[:])
	for p := range old.places {
		digit, _ := w.digitOf(p)
		if sizes[digit]++; sizes[digit] > children[digit].capacity() { // it was not yet full when they were counted
			w.branch.unlock(counts)
			return
		}
		children[digit].take(old, p)
	}
	for digit, size := range sizes {
		if n.branch(digit).unlock(packed(size)); w.depth == 0 {
			n.counters()[digit].Store(int64(size))
		}
	}
	w.install(fresh, []rcatomic.Object{w.child}, counts)
	w.finish(counts)
}

// census returns the number of entries in a node, if that is few and all are in its own segments.
func (w *writer) census(n *node) (live int, small bool) {
	for digit := range n.Branches {
		b := n.branch(digit)
		if child := b.Child.Load(); child != 0 && w.isNode(child) {
			return 0, false
		}
		live += b.load().live()
	}
	return live, live <= mergeAt
}

// merge reports whether it has replaced the child, a small node, with a segment. It is the only
// holder of several locks, and takes them from the top down.
func (w *writer) merge() bool {
	if w.child == 0 || !w.isNode(w.child) {
		return false
	}
	n := nodeAt(w.child)
	live, small := w.census(n)
	if !small {
		return false
	}
	fresh := segment{0, w.layout}
	if live != 0 {
		if fresh = w.newSegment(w.scope.TryAllocatePart, live); fresh.object == 0 {
			return false
		}
	}
	counts, ok := w.branch.lockAt(w.child)
	if !ok {
		return false
	}
	for digit := range n.Branches {
		n.branch(digit).lock() // only the holder of w.branch can retire it
	}
	if live, small = w.census(n); !small || live > fresh.capacity() {
		for digit := range n.Branches {
			n.branch(digit).unlock(n.branch(digit).load() &^ locked)
		}
		w.branch.unlock(counts)
		return false
	}
	old := make([]rcatomic.Object, 0, typemap.Fanout)
	for digit := range n.Branches {
		if b := n.branch(digit); b.load().live() != 0 {
			old = append(old, b.Child.Load())
			fresh.takeAll(segment{b.Child.Load(), w.layout})
		}
	}
	if fresh.object == 0 {
		w.branch.replace(0, 0)
	} else {
		w.install([]rcatomic.Object{fresh.object}, old, packed(live))
	}
	for digit := range n.Branches {
		n.branch(digit).State.Set(uint64(n.branch(digit).load() | retired))
	}
	w.finish(packed(live))
	return true
}
