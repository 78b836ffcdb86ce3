package heap

import (
	"github.com/rcheap/rcheap/cycle"
	"github.com/rcheap/rcheap/heap/internal/handles"
	"github.com/rcheap/rcheap/rcatomic"
)

// recount checks every count in a heap that is at rest. It borrows each object's
// mark to count in, and puts it back.
func (a *audit) recount() {
	h := a.heap
	objects, marks := a.census()
	a.weak = map[rcatomic.Object]uint64{}
	for _, o := range objects {
		if o.Header().Load().Alive() {
			a.followSlots(o, a.countEdge, a.countWeak)
		}
	}
	for held := range h.handles.All() {
		switch {
		case held.State&handles.Weak != 0:
			a.countWeak(held.Object, 0)
		case held.State&handles.Holding != 0:
			a.countStrong(held.Object, 1)
			fallthrough
		default:
			a.countEdge(held.Object, 0)
		}
	}
	for _, m := range h.mutators() {
		for _, d := range m.log {
			a.countDecrement(d)
		}
		for d := range m.waiting.all() {
			a.countDecrement(d)
		}
		for _, c := range m.credits.slots {
			if c.count != 0 {
				a.countStrong(c.object, c.count)
			}
		}
	}
	for i, o := range objects {
		a.compareCounts(o)
		*o.Mark() = marks[i]
	}
}

// census lists the shared objects, clears their marks, and checks them against
// the statistics, the root buffers and the allocator.
func (a *audit) census() (objects []rcatomic.Object, marks []uint32) {
	h := a.heap
	var live, liveBytes, bytes uint64
	var buffered, deferred int
	h.arena.Walk(func(cell, size uintptr) {
		o := objectIn(cell)
		w := o.Header().Load()
		if w == 0 || w&rcatomic.Young != 0 {
			return // a free cell in a cache
		}
		if cycle.Visited(o) || w.Alive() && w&rcatomic.Suspect != 0 {
			a.report("%s still has the collector's marks", describe(o))
		}
		objects, marks = append(objects, o), append(marks, *o.Mark())
		*o.Mark() = 0
		bytes += uint64(size)
		if w.Alive() {
			live++
			liveBytes += uint64(size)
		}
		if w&rcatomic.Buffered != 0 {
			buffered++
		}
		if w&rcatomic.Deferred != 0 {
			deferred++
		}
	})

	s := h.Stats()
	if s.LiveObjects != live || s.LiveBytes != liveBytes {
		a.report("%d objects of %d bytes are alive, but Stats has %d of %d", live, liveBytes, s.LiveObjects, s.LiveBytes)
	}
	if s.RootsBuffered != uint64(buffered) || s.RootsDeferred != uint64(deferred) {
		a.report("%d objects are flagged as buffered and %d as deferred, but the lists have %d and %d", buffered, deferred, s.RootsBuffered, s.RootsDeferred)
	}
	for _, m := range h.mutators() {
		bytes += m.cache.Stock()
	}
	if h.debug != nil {
		quarantined, err := h.debug.check()
		if bytes += uint64(quarantined); err != nil {
			a.problems = append(a.problems, err)
		}
	}
	if used := h.arena.Used(); used != bytes {
		a.report("the allocator has handed out %d bytes, but objects and caches hold %d", used, bytes)
	}
	return objects, marks
}

func (a *audit) countEdge(o, from rcatomic.Object) {
	if !a.counted(o, from) {
		return
	}
	if *o.Mark()++; !o.Header().Load().Alive() {
		a.report("%s is dead, but a strong reference leads to it", describe(o))
	}
}

func (a *audit) countStrong(o rcatomic.Object, n uint32) {
	if a.counted(o, 0) {
		*o.Mark() += n
	}
}

func (a *audit) countWeak(o, from rcatomic.Object) {
	if a.counted(o, from) {
		a.weak[o]++
	}
}

func (a *audit) countDecrement(d decrement) {
	switch d.kind() {
	case weakCount:
		a.countWeak(d.object(), 0)
	case countAndHold:
		a.countStrong(d.object(), 2)
	default:
		a.countStrong(d.object(), 1)
	}
}

func (a *audit) compareCounts(o rcatomic.Object) {
	w := o.Header().Load()
	if w.Immortal() {
		return
	}
	if found := uint64(*o.Mark()); found != strongUnits(w) {
		a.report("%s has %d strong references and holds, but its header has %d", describe(o), found, strongUnits(w))
	}
	weak := a.weak[o]
	if w.Strong() != 0 {
		weak++
	}
	if weak != o.Header().WeakCount() {
		a.report("%s should have a weak count of %d, but has %d", describe(o), weak, o.Header().WeakCount())
	}
	if w.Unused() {
		a.report("nothing holds the memory of %s, but it was not freed", describe(o))
	}
}
