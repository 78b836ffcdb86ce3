package heap

import (
	"errors"
	"slices"

	"github.com/rcheap/rcheap/rcatomic"
)

// Close refuses new scopes, waits for the open ones, runs every remaining hook
// and returns the memory. So it must not be called inside a scope of the heap
// or a release hook. Where it can tell, it returns an error and leaves the heap open.
//
// It returns a *LeakError if Refs are still held, and reports hooks that
// panicked and, in Debug, writes to freed objects. The heap is closed either
// way. Later calls return nil.
func (h *Heap) Close() error {
	if h.hooks.registered.Load() && h.hooks.running.Load() != 0 && insideHook() {
		return errors.New("rcheap: Close cannot be called from a release hook, because it waits for hooks; call it on another goroutine")
	}
	if h.enclosesCaller() {
		return errors.New("rcheap: Close cannot be called inside a scope of the heap, because it waits for scopes; call it after Do has returned")
	}
	var err error
	h.closeOnce.Do(func() { err = h.close() })
	return err
}

func (h *Heap) close() error {
	h.stage.Store(closing)
	for wait := (backoff{}); h.openScopes() != 0; {
		wait.pause()
	}
	h.background.stop()

	var errs []error
	var leftovers []rcatomic.Object
	despiteGoexit(
		func() {
			if h.hooks.registered.Load() {
				// The hooks of what is already garbage may release more Refs.
				h.grace.stopBatching()
				h.collect(byIdle)
				h.hooks.finish()
			}
		},
		func() {
			h.claimAll()
			errs = append(errs, h.leaks())
		},
		h.hooks.finish,
		func() { leftovers = h.discardObjects() },
		func() { h.runLastHooks(&leftovers) },
		func() {
			if h.debug != nil {
				errs = append(errs, h.debug.close())
			}
			errs = append(errs, h.hooks.err(), h.arena.Close())
		},
	)
	if errs = slices.DeleteFunc(errs, func(err error) bool { return err == nil }); len(errs) == 1 {
		return errs[0]
	}
	return errors.Join(errs...)
}

// despiteGoexit runs steps in order. If a hook ends the goroutine, as a failing
// test does, it goes on from the start of that step while the goroutine unwinds.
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

// claimAll takes every mutator for good.
func (h *Heap) claimAll() {
	heaps.Delete(h.id) // first, or calls on handles could keep a mutator for ever
	h.chores.Lock()
	defer h.chores.Unlock()
	h.pool.mu.Lock()
	defer h.pool.mu.Unlock()
	for _, m := range h.mutators() {
		for wait := (backoff{}); !m.tryClaim(false); {
			wait.pause()
		}
	}
	h.stage.Store(closed)
}

// discardObjects takes the weak counts of the objects that are left out of the
// side table, and returns those that have hooks.
func (h *Heap) discardObjects() (hooked []rcatomic.Object) {
	if !h.hooks.registered.Load() && !h.spilled.Load() {
		return nil
	}
	var spilled []rcatomic.Object
	h.arena.Walk(func(cell, _ uintptr) {
		o := objectIn(cell)
		w := o.Header().Load()
		if w.Alive() && o.Kind()&kindHooked != 0 {
			hooked = append(hooked, o)
		}
		if w&(rcatomic.Young|rcatomic.Spilled) == rcatomic.Spilled {
			spilled = append(spilled, o)
		}
	})
	for _, o := range spilled {
		o.Header().Forget()
	}
	return hooked
}

// runLastHooks takes each object off the list and runs its hook.
func (h *Heap) runLastHooks(objects *[]rcatomic.Object) {
	h.hooks.running.Inc() // so that a Close in one of them is refused
	defer h.hooks.running.Dec()
	for len(*objects) > 0 {
		o := (*objects)[0]
		*objects = (*objects)[1:]
		h.hooks.callAll(h.copyForHook(nil, o))
	}
}
