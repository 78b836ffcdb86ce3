package engine

import (
	"errors"
	"slices"

	"github.com/rcheap/rcheap/heap/internal/cell"
	"github.com/rcheap/rcheap/heap/internal/goroutine"
	"github.com/rcheap/rcheap/heap/internal/handles"
	"github.com/rcheap/rcheap/heap/internal/tally"
	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

// Leaks counts the Refs that were never released, by type and, in Debug, by stack.
type Leaks struct{ Refs, Stacks map[string]int }

// Close is heap.Heap.Close. It passes any Leaks through report.
func (h *Heap) Close(report func(Leaks) error) (err error) {
	switch self := goroutine.Self(); {
	case h.hooks.RunsOn(self):
		return errors.New("rcheap: Close cannot be called from a release hook, because it waits for hooks; call it on another goroutine")
	case h.CallerIsInside():
		return errors.New("rcheap: Close cannot be called inside a scope of the heap, because it waits for scopes; call it after Do has returned")
	}
	if h.stage.CompareAndSwap(running, closing) {
		defer close(h.done)
		return h.close(report)
	}
	<-h.done
	return nil
}

func (h *Heap) close(report func(Leaks) error) error {
	h.awaitScopes()
	h.background.Stop()
	h.ballast.Set(0)

	var errs []error
	var leftovers []rcatomic.Object
	despiteGoexit(
		func() {
			if h.Catalog.HasHooks() {
				h.releases.StopBatching()
				h.collectAllHooks()
			}
		},
		func() {
			heaps.remove(h) // first, or calls on handles could keep a mutator for ever
			h.chores.Lock()
			defer h.chores.Unlock()
			h.pool.Freeze(true, func() { h.stage.Store(closed) })
			if leaks := h.leaks(); len(leaks.Refs) != 0 {
				errs = append(errs, report(leaks))
			}
		},
		h.hooks.Finish,
		func() { leftovers = h.discardObjects() },
		func() { h.hooks.RunLast(&leftovers) },
		func() {
			if h.debug != nil {
				errs = append(errs, h.debug.Close())
			}
			h.handles.Close()
			h.domain.Major.Store(nil)
			errs = append(errs, h.hooks.Err(), h.Arena.Close())
		},
	)
	if errs = slices.DeleteFunc(errs, func(err error) bool { return err == nil }); len(errs) == 1 {
		return errs[0]
	}
	return errors.Join(errs...)
}

func (h *Heap) awaitScopes() {
	for wait := (goroutine.Backoff{}); h.clock.Horizon().Open != 0; {
		wait.Sleep()
	}
}

// collectAllHooks runs the hooks of what is garbage, which may release more Refs. One collect is not enough:
// it gives up on a slow hook, and the pin of a scope that is being refused holds it up. This ends because
// nothing can be allocated any more, and a goroutine comes late only once.
func (h *Heap) collectAllHooks() {
	for {
		called, late := h.hooks.Called(), h.late.Load()
		h.awaitScopes()
		h.collect(tally.ByIdle)
		h.hooks.Finish()
		if h.hooks.Called() == called && h.clock.Horizon().Open == 0 && h.late.Load() == late {
			return
		}
	}
}

// despiteGoexit runs steps in order. If a hook ends the goroutine, as a failing test does, it goes
// on from the start of that step while the goroutine unwinds.
func despiteGoexit(steps ...func()) {
	defer func() {
		if value := recover(); value != nil {
			panic(value)
		}
		if len(steps) > 0 {
			despiteGoexit(steps...)
		}
	}()
	for ; len(steps) > 0; steps = steps[1:] {
		steps[0]()
	}
}

func (h *Heap) leaks() Leaks {
	l := Leaks{Refs: map[string]int{}}
	if h.debug != nil {
		l.Stacks = map[string]int{}
	}
	for held := range h.handles.All() {
		if held.State&handles.Weak != 0 {
			continue
		}
		if held.Object.Header().Load()&rcatomic.Static == 0 {
			if l.Refs[typemap.Of(held.Object.Kind()).Name]++; h.debug != nil {
				l.Stacks[h.debug.Stacks.Of(held.ID)]++
			}
		}
		if h.debug != nil {
			h.debug.Stacks.Forget(held.ID)
		}
	}
	return l
}

// discardObjects takes the weak counts of the objects that are left out of the side table, and
// returns those that have hooks.
func (h *Heap) discardObjects() (hooked []rcatomic.Object) {
	if !h.Catalog.HasHooks() && !h.spilled.Load() {
		return nil
	}
	h.Arena.Walk(func(start, _ uintptr) {
		o := cell.Object(start)
		w := o.Header().Load()
		// One that an unfinished major collection has condemned is Dead, but has a count until
		// its hook is queued.
		if w&rcatomic.Young == 0 && w.Strong() != 0 && o.Kind()&cell.Hooked != 0 {
			hooked = append(hooked, o)
		}
		if w&(rcatomic.Young|rcatomic.Spilled) == rcatomic.Spilled {
			o.Header().Forget()
		}
	})
	return hooked
}
