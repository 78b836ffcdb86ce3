package table

import (
	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

const (
	// A full segment with this many entries is split. The Map's own is split early, to give
	// writers more than one lock.
	splitRootAt = 96
	splitAt     = 1800
	// A node with no more entries than this is merged.
	mergeAt = 48
	// Free cells go back to the arena about once for this many bytes of full segments.
	returnEvery = 16 << 20
)

// allocator is Scope.AllocatePart, or TryAllocatePart.
type allocator func(*typemap.Type, uintptr) rcatomic.Object

// newSegment returns a segment with room for n entries, whose object is zero if there is no memory.
func (w *writer) newSegment(allocate allocator, n int, format typemap.Format) segment {
	if n > maxEntries {
		panic("rcheap: half a million keys of a Map have the same hash")
	}
	l := &w.Segments[format]
	groups := groupsFor(n, l.GroupSize)
	o := allocate(l.Type, l.Type.FieldBytes(groups))
	if o != 0 {
		*o.Slot(0) = rcatomic.Slot(groups)
	}
	return segment{o, groups, l}
}

// grow makes room for a key of a format, unless another writer gets there first.
func (w *writer) grow(format typemap.Format) {
	// The cells that a Map has outgrown stay in a busy mutator's stock, where each keeps a whole span
	// from other use. The hash serves to draw lots.
	if uintptr(w.hash)%returnEvery < w.child.groups*w.child.GroupSize {
		w.scope.ReturnCells()
	}
	counts := w.branch.load()
	live := counts.live()
	if w.child.object != 0 && (w.depth == 0 && live >= splitRootAt || w.depth < maxDepth && live >= splitAt) {
		w.split()
	} else {
		spare := min(counts.used()-live, live/8) // where keys come and go, the next move comes sooner
		w.moveTo(w.newSegment(w.scope.AllocatePart, live+1+max(spare, 0), format.With(w.child.Format)))
	}
}

// shrink follows a deletion that has left live entries. It does without memory that is not to hand.
func (w *writer) shrink(live int) {
	switch {
	case live == 0:
		w.dropEmpty()
	case live < w.child.capacity()/4 && w.child.groups > 1:
		if fresh := w.newSegment(w.scope.TryAllocatePart, live+live/2, w.child.Format); fresh.object != 0 {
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
	if counts, ok := w.lock(); ok && counts.live() == 0 {
		w.branch.replace(0, 0)
		w.finish()
	} else if ok {
		w.branch.unlock(counts)
	}
}

// moveTo replaces the segment, if there is one, with a new one.
func (w *writer) moveTo(fresh segment) {
	counts, ok := w.lock()
	if !ok {
		return
	}
	if counts.live() > fresh.capacity() {
		w.branch.unlock(counts)
		return
	}
	old := make([]rcatomic.Object, 0, 1)
	if w.child.object != 0 {
		old = append(old, w.child.object)
		w.copyEntries(fresh, w.child)
	}
	w.install([]rcatomic.Object{fresh.object}, old, stateOf(fresh, counts.live()))
	w.finish()
}

// copyEntries copies those of a locked segment into a new one.
func (w *writer) copyEntries(to, from segment) {
	if to.Format == from.Format && !from.hasKeySlots() && len(w.Key.Floats) == 0 {
		to.takeInline(from, w.table.Seed.Load())
		return
	}
	for p := range from.places {
		if from.hasKeySlots() {
			to.take(from, p, from.homes(p.group)[p.index])
		} else {
			h, _, _ := w.rehash(from, p)
			to.take(from, p, h.home())
		}
	}
}

// rehash returns the hash and the length of an entry's key, unless that has gone with its deletion.
func (w *writer) rehash(s segment, p place) (h hash, length int, ok bool) {
	e := s.entry(p.group, p.index)
	key, ok := s.key(e)
	if ok && w.hasNaN(key) { // any place will do, since nothing looks for it
		return hash(scramble(uint64(e) - uint64(s.object))), len(key), true
	}
	return hashOf(w.table.Seed.Load(), key), len(key), ok
}

// install makes the first fresh part the child of the locked branch.
func (w *writer) install(fresh, old []rcatomic.Object, counts state) {
	w.scope.Transplant(w.owner, fresh, old)
	w.branch.replace(fresh[0], counts)
}

// finish unlocks the branch, and drops the child that it had.
func (w *writer) finish() {
	w.branch.unlock(w.branch.load())
	w.scope.Drop(w.owner, w.child.object)
}
