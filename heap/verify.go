package heap

import (
	"errors"
	"fmt"

	"github.com/rcheap/rcheap/heap/internal/arena"
	"github.com/rcheap/rcheap/heap/internal/handles"
	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

// Verify checks the heap with a traversal of its own, and is meant for tests.
//
// With no scope open it recounts every object, checks that every cell and every
// statistic is accounted for, and makes new scopes wait meanwhile. With scopes
// open it checks that everything reachable is alive and has enough counts.
// After Close it returns ErrClosed.
func (h *Heap) Verify() error {
	h.chores.Lock()
	h.pool.mu.Lock()
	if h.stage.Load() == closed {
		h.pool.mu.Unlock()
		h.chores.Unlock()
		return ErrClosed
	}
	a := audit{heap: h}
	var hooks *hookBatch
	claimed := 0
	all := h.mutators()
	for claimed < len(all) && claimOther(all[claimed:]) {
		claimed++
	}
	endWaiting(all)
	if claimed == len(all) {
		h.tracer.mu.Lock()
		all[0].finishCollection()
		a.recount()
		hooks = all[0].handOverHooks()
	}
	for _, m := range all[:claimed] {
		m.state.Store(0)
	}
	h.pool.mu.Unlock()
	if claimed < len(all) {
		a.checkReachable()
	}
	h.chores.Unlock()
	h.background.wake()
	h.hooks.run(hooks)
	return errors.Join(a.problems...)
}

type audit struct {
	heap     *Heap
	problems []error
	weak     map[rcatomic.Object]uint64
}

func (a *audit) report(format string, args ...any) {
	if len(a.problems) < 10 {
		a.problems = append(a.problems, fmt.Errorf("rcheap: verify: "+format, args...))
	}
}

func describe(o rcatomic.Object) string {
	name := "object of no known type"
	if t := typemap.Lookup(o.Kind() &^ kindLocal); t != nil {
		name = t.Name
	}
	return fmt.Sprintf("%s at %#x", name, uintptr(o))
}

// counted reports whether o is a shared object of the heap, alive or not. from
// is the object that names it, if any.
func (a *audit) counted(o, from rcatomic.Object) bool {
	if cell, owner := arena.Find(uintptr(o)); owner == a.heap.id && objectIn(cell) == o {
		if w := o.Header().Load(); w != 0 && w&rcatomic.Young == 0 {
			return true
		}
	}
	if from == 0 {
		a.report("a handle or a waiting decrement names %#x, which is not a shared object", uintptr(o))
	} else {
		a.report("%s points to %#x, which is not a shared object; was a Field copied or assigned to?", describe(from), uintptr(o))
	}
	return false
}

// strongUnits returns what an object's header says holds it.
func strongUnits(w rcatomic.Word) uint64 {
	if w&rcatomic.Held != 0 {
		return uint64(w.Strong()) + 1
	}
	return uint64(w.Strong())
}

// checkReachable needs only that no decrement is applied meanwhile: each
// reference that it sees has a count, even if it is overwritten a moment later.
func (a *audit) checkReachable() {
	h := a.heap
	h.tracer.mu.Lock()
	defer h.tracer.mu.Unlock()
	h.hold()
	defer h.gates.reopen()

	seen := map[rcatomic.Object]uint64{}
	var work []rcatomic.Object
	reach := func(o, from rcatomic.Object) {
		if !a.counted(o, from) {
			return
		}
		seen[o]++
		switch w := o.Header().Load(); {
		case !w.Alive():
			a.report("%s is reachable but dead", describe(o))
		case !w.Immortal() && seen[o] > strongUnits(w):
			a.report("%s has more references than its strong count of %d", describe(o), w.Strong())
		case seen[o] == 1:
			work = append(work, o)
		}
	}
	for held := range h.handles.All() {
		if held.State&handles.Weak == 0 {
			reach(held.Object, 0)
		}
	}
	h.statics.Lock()
	for _, o := range h.statics.objects {
		reach(o, 0)
	}
	h.statics.Unlock()
	for len(work) > 0 {
		o := work[len(work)-1]
		work = work[:len(work)-1]
		a.followSlots(o, reach, func(child, from rcatomic.Object) { a.counted(child, from) })
	}
}

func (a *audit) followSlots(o rcatomic.Object, strong, weak func(child, from rcatomic.Object)) {
	l := o.Kind().Layout()
	for slot := range o.Slots(l.Strong) {
		if child := slot.Load(); child != 0 {
			strong(child, o)
		}
	}
	for slot := range o.Slots(l.Weak) {
		if child := slot.Load(); child != 0 {
			weak(child, o)
		}
	}
}
