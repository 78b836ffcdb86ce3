package table

import (
	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

// division says how the entries of a segment fall among the branches of a node.
type division [typemap.Fanout]struct {
	entries int
	format  typemap.Format
	segment segment
}

// split replaces the segment with a node. It hashes the keys twice: for the sizes of the new
// segments, and under the lock to fill them.
func (w *writer) split() {
	if w.child.hasKeySlots() {
		w.child.fetchKeys()
	}
	var parts division
	for p := range w.child.places {
		if h, length, ok := w.rehash(w.child, p); ok {
			part := &parts[h.digit(w.depth)]
			part.entries++
			part.format = part.format.With(w.Key.FormatFor(length))
		}
	}
	fresh := w.allocateNode(&parts, make([]rcatomic.Object, 0, 2+typemap.Fanout))
	counts, ok := w.lock()
	if !ok {
		return
	}
	if !w.distribute(&parts) {
		w.branch.unlock(counts)
		return
	}
	n := nodeAt(fresh[0])
	for digit, part := range parts {
		if part.segment.object != 0 {
			n.branch(digit).unlock(stateOf(part.segment, part.entries))
		}
		if w.depth == 0 {
			n.counters()[digit].Store(int64(part.entries))
		}
	}
	// Len may have seen the segment, and be about to read how many entries it has.
	w.install(fresh, []rcatomic.Object{w.child.object}, state(counts.live())*oneLive)
	w.finish()
}

// allocateNode appends a new node, and then all that it leads to.
func (w *writer) allocateNode(parts *division, fresh []rcatomic.Object) []rcatomic.Object {
	fresh = append(fresh, w.scope.AllocatePart(w.Node, w.Node.Size))
	n := nodeAt(fresh[0])
	for digit := range parts {
		if part := &parts[digit]; part.entries != 0 {
			part.segment = w.newSegment(w.scope.AllocatePart, part.entries, part.format)
			n.branch(digit).Child, fresh = rcatomic.Slot(part.segment.object), append(fresh, part.segment.object)
		}
	}
	if w.depth == 0 {
		counters := w.scope.AllocatePart(w.Counters, countersSize)
		n.Counters, fresh = rcatomic.Slot(counters), append(fresh, counters)
	}
	return fresh
}

// distribute copies the entries to the new segments and counts them again. It reports whether they
// fit: some may have been added since the first count.
func (w *writer) distribute(parts *division) bool {
	for digit := range parts {
		parts[digit].entries = 0
	}
	for p := range w.child.places {
		h, length, _ := w.rehash(w.child, p)
		part := &parts[h.digit(w.depth)]
		if part.entries++; part.entries > part.segment.capacity() || !part.segment.holds(w.Key.FormatFor(length)) {
			return false
		}
		part.segment.take(w.child, p, h.home())
	}
	return true
}

// fetchKeys has the processor fetch a segment's key objects, many at a time.
func (s segment) fetchKeys() {
	batch := make([]rcatomic.Object, 0, 32)
	for p := range s.places {
		if o := s.entry(p.group, p.index).keySlot().Load(); o != 0 {
			batch = append(batch, o)
		}
		if len(batch) == cap(batch) {
			rcatomic.Prefetch(batch, cacheLine)
			batch = batch[:0]
		}
	}
}
