package oracle

import (
	"sync"

	"github.com/rcheap/rcheap/heap"
)

// A shared is a Ref or a Weak that any number of workers use at once. Using a
// released one is a misuse, so the lock keeps it from being replaced meanwhile.
// No worker waits for the lock, and none holds it while releasing.
type shared[H any] struct {
	mu     sync.RWMutex
	handle H
	id     id // of the target; zero if there is no handle
}

type handle interface{ Release() }

// replace puts h, which leads to i, in s, and releases what was there. If s is
// in use it releases h.
func replace[H handle](s *shared[H], h H, i id) {
	if s.mu.TryLock() {
		s.handle, h = h, s.handle
		s.id, i = i, s.id
		s.mu.Unlock()
	}
	if i != 0 {
		h.Release()
	}
}

// use calls f with the handle, if there is one and it is not being replaced.
func (s *shared[H]) use(f func(H, id)) {
	if s.mu.TryRLock() {
		defer s.mu.RUnlock()
		if s.id != 0 {
			f(s.handle, s.id)
		}
	}
}

// update is use for an f that changes the handle or its target. It returns the new id, or
// zero if it has released the handle.
func (s *shared[H]) update(f func(*H, id) id) {
	if s.mu.TryLock() {
		defer s.mu.Unlock()
		if s.id != 0 {
			s.id = f(&s.handle, s.id)
		}
	}
}

func releaseAll[H handle](all []shared[H]) {
	var none H
	for i := range all {
		replace(&all[i], none, 0)
	}
}

type (
	ref  = heap.Ref[node]
	weak = heap.Weak[node]
)

func (w *worker) anyRef() *shared[ref] { return &w.world.refs[w.roll(len(w.world.refs))] }

func (w *worker) anyWeak() *shared[weak] { return &w.world.weaks[w.roll(len(w.world.weaks))] }

// retain holds a node by a Ref, and drops another, which may be the last
// reference to what others are upgrading.
func (w *worker) retain(s *heap.Scope) {
	n := w.anyNode(s)
	replace(w.anyRef(), heap.Retain(s, n), n.id)
	w.ops++
}

func (w *worker) useRef(s *heap.Scope) {
	w.anyRef().use(func(r ref, want id) {
		if got := nodeID(w.borrow(r.Get(s))); got != want {
			fail("early free: a Ref to %v gave %v", want, got)
		}
	})
}

// downgrade watches a node by a Weak. The Ref it is made from goes at once.
func (w *worker) downgrade(s *heap.Scope) {
	n := w.anyNode(s)
	r := heap.Retain(s, n)
	replace(w.anyWeak(), r.Downgrade(), n.id)
	w.ops++
	r.Release()
}

func (w *worker) upgradeWeak(s *heap.Scope) {
	w.anyWeak().use(func(k weak, want id) {
		r, _ := k.Upgrade()
		w.upgraded(want, w.borrow(r.Get(s)))
		r.Release()
	})
}

// handleOutsideScope clones, downgrades, upgrades or releases with no scope
// open to protect the target.
func (w *worker) handleOutsideScope() {
	var (
		strong           ref
		watcher          weak
		strongID, weakID id
	)
	switch w.roll(4) {
	case 0:
		w.anyRef().use(func(r ref, i id) { strong, strongID = r.Clone(), i })
	case 1:
		w.anyRef().use(func(r ref, i id) { watcher, weakID = r.Downgrade(), i })
		replace(w.anyWeak(), watcher, weakID)
	case 2:
		w.anyWeak().use(func(k weak, i id) {
			var ok bool
			if strong, ok = k.Upgrade(); ok {
				strongID, w.revived = i, append(w.revived, i)
			} else {
				w.gone = append(w.gone, i)
			}
		})
	}
	replace(w.anyRef(), strong, strongID)
}
