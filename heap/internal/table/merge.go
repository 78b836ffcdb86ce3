package table

import (
	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

// census returns the number of entries in a node and the format that they need, if they are few
// and all in its own segments.
func (w *writer) census(n *node) (live int, format typemap.Format, small bool) {
	for digit := range typemap.Fanout {
		b := n.branch(digit)
		child := b.child(w.layout)
		if child.isNode() {
			return 0, 0, false
		}
		if child.object != 0 {
			live, format = live+b.load().live(), format.With(child.Format)
		}
	}
	return live, format, live <= mergeAt
}

// merge reports whether it has replaced the child, a small node, with a segment. It is the only
// holder of several locks, and takes them from the top down.
func (w *writer) merge() bool {
	if !w.child.isNode() {
		return false
	}
	n := nodeAt(w.child.object)
	live, format, small := w.census(n)
	if !small {
		return false
	}
	var fresh segment
	if live != 0 {
		if fresh = w.newSegment(w.scope.TryAllocatePart, live, format); fresh.object == 0 {
			return false
		}
	}
	counts, ok := w.lock()
	if !ok {
		return false
	}
	for digit := range typemap.Fanout {
		n.branch(digit).lock() // only the holder of w.branch can retire it
	}
	old := make([]rcatomic.Object, 0, typemap.Fanout+1)
	switch live, format, small = w.census(n); {
	case small && fresh.object == 0 && live == 0:
		w.branch.replace(0, 0)
	case small && fresh.object != 0 && live <= fresh.capacity() && fresh.holds(format):
		old = w.gather(n, fresh, old)
		w.install([]rcatomic.Object{fresh.object}, append(old, w.child.object), stateOf(fresh, live))
		if w.depth == 0 {
			old = append(old, n.Counters.Load())
		}
	default:
		for digit := range typemap.Fanout {
			n.branch(digit).unlock(n.branch(digit).load())
		}
		w.branch.unlock(counts)
		return false
	}
	for digit := range typemap.Fanout {
		n.branch(digit).State.Set(uint64(n.branch(digit).load() | retired))
	}
	w.finish()
	for _, part := range old { // the node no longer owns them
		w.scope.Drop(w.owner, part)
	}
	return true
}

// gather copies the entries of a locked node to a new segment, and appends the node's own to old.
func (w *writer) gather(n *node, fresh segment, old []rcatomic.Object) []rcatomic.Object {
	for digit := range typemap.Fanout {
		if child := n.branch(digit).child(w.layout); child.object != 0 {
			old = append(old, child.object)
			w.copyEntries(fresh, child)
		}
	}
	return old
}
