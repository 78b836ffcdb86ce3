package heap

import (
	"runtime"
	"slices"
	"sync"

	"go.uber.org/atomic"
)

const hintBits = 8

// pool holds a heap's mutators and finds one for each call.
//
// Go has no goroutine-local storage, but the address of a goroutine's stack is
// a good hint of which mutator it used last. A wrong hint costs only speed.
type pool struct {
	all   atomic.Pointer[[]*mutator] // replaced, or appended to, under mu
	hints [1 << hintBits]atomic.Pointer[mutator]

	// mu is held to add or remove a mutator, and to keep any from being added.
	mu sync.Mutex
	// nearby suggests a mutator that was last used on the caller's processor,
	// for goroutines that are too short-lived to have a hint.
	nearby sync.Pool
}

func (p *pool) init(h *Heap) {
	first := newMutator(h)
	p.all.Store(&[]*mutator{first})
	for i := range p.hints {
		p.hints[i].Store(first)
	}
}

func (h *Heap) mutators() []*mutator { return *h.pool.all.Load() }

// claim returns a mutator that the caller then owns, with no pin, or nil once the
// heap is closed.
func (h *Heap) claim() *mutator {
	stack := stackHint()
	if m := h.pool.hint(stack).Load(); m.stack.Load() == stack && m.tryClaim(false) {
		return m
	}
	return h.claimUnhinted(stack, false)
}

func (p *pool) hint(stack uintptr) *atomic.Pointer[mutator] {
	return &p.hints[uint64(stack)*goldenRatio>>(64-hintBits)]
}

func (h *Heap) claimUnhinted(stack uintptr, pin bool) *mutator {
	if h.config.Mode == Inline {
		// Stack addresses differ from run to run, and Inline's counts must not.
		return h.claimAny(pin)
	}
	m, _ := h.pool.nearby.Get().(*mutator)
	if m == nil || !m.forAnyone() || !m.tryClaim(pin) {
		if m = h.claimAny(pin); m == nil {
			return nil
		}
	}
	h.pool.nearby.Put(m)
	m.stack.Store(stack)
	h.pool.hint(stack).Store(m)
	return m
}

// goldenRatio spreads the bits of a hashed address.
const goldenRatio = 0x9E3779B97F4A7C15

func (h *Heap) claimAny(pin bool) *mutator {
	if m := h.claimIdle(pin); m != nil {
		return m
	}
	p := &h.pool
	p.mu.Lock()
	defer p.mu.Unlock()
	if h.stage.Load() == closed {
		return nil
	}
	for {
		if m := h.claimIdle(pin); m != nil {
			return m
		}
		grown := append(h.mutators(), newMutator(h))
		p.all.Store(&grown)
	}
}

func (h *Heap) claimIdle(pin bool) *mutator {
	for _, m := range h.mutators() {
		if m.state.Load() == 0 && m.forAnyone() && m.tryClaim(pin) {
			return m
		}
	}
	return nil
}

func (m *mutator) forAnyone() bool { return !m.reserved.Load() && !m.wanted.Load() }

// claimOther takes the first of some mutators. It waits for one that is finishing
// some work, but not for one with an open scope. The caller holds chores, and
// calls endWaiting when it has been through them.
func claimOther(rest []*mutator) bool {
	for m, wait := rest[0], (backoff{}); ; wait.pause() {
		if m.tryClaim(false) {
			return true
		}
		if m.pin() != 0 {
			return false
		}
		if wait.spinning() {
			continue
		}
		// Its goroutine has lost the processor, and may take the mutator again at
		// once when it is back. So may those of the others, whose waits then overlap.
		for _, other := range rest {
			if other.state.Load() != 0 && other.pin() == 0 {
				other.wanted.Store(true)
				other.stack.Store(0)
			}
		}
	}
}

func endWaiting(mutators []*mutator) {
	for _, m := range mutators {
		if m.wanted.Load() {
			m.wanted.Store(false)
		}
	}
}

// retireSpares removes the idle mutators that a burst of goroutines has left,
// since every grace period has to look at each. They stay claimed for good.
// The caller holds chores.
func (h *Heap) retireSpares() {
	keep := 4 * runtime.GOMAXPROCS(0)
	if len(h.mutators()) <= keep {
		return
	}
	h.pool.mu.Lock()
	defer h.pool.mu.Unlock()
	all := h.mutators()
	kept := slices.Clone(all[:keep])
	var retired []*mutator
	for _, m := range all[keep:] {
		if !m.tryClaim(false) {
			kept = append(kept, m)
		} else if m.reserved.Load() || len(m.log) != 0 || m.credits.any || !m.waiting.empty() || m.roots.Len() != 0 {
			m.state.Store(0)
			kept = append(kept, m)
		} else {
			m.cache.Close()
			h.handles.Flush(&m.handleCache)
			retired = append(retired, m)
		}
	}
	h.history.mu.Lock()
	defer h.history.mu.Unlock()
	for _, m := range retired {
		h.history.retired.add(&m.counts)
	}
	h.pool.all.Store(&kept)
}

// Mutator is one goroutine's fast way into a heap: its scopes skip the search
// that Heap.Do makes and always reuse the same memory. It is not for several
// goroutines at once.
type Mutator struct {
	heap    *Heap
	own     *mutator // nil if the heap was closed first
	closed  bool
	cleanup runtime.Cleanup
}

// Mutator returns a new Mutator. Nothing is lost if it is dropped unclosed.
func (h *Heap) Mutator() *Mutator {
	m := &Mutator{heap: h, own: h.claimAny(false)}
	if m.own != nil {
		m.own.reserved.Store(true)
		m.own.stack.Store(0)
		m.own.state.Store(0)
		m.cleanup = runtime.AddCleanup(m, func(own *mutator) { own.reserved.Store(false) }, m.own)
	}
	return m
}

// Do is like Heap.Do. It returns ErrClosed after Close of either.
func (m *Mutator) Do(fn func(*Scope) error) error {
	if m.closed || m.heap.stage.Load() != running {
		return ErrClosed
	}
	if m.own != nil && m.own.tryClaim(true) {
		return m.own.run(fn)
	}
	return m.heap.Do(fn) // it is inside a scope already, or being tidied
}

// Close returns the Mutator's memory and buffers to the heap's common pool.
func (m *Mutator) Close() {
	if !m.closed && m.own != nil {
		m.cleanup.Stop()
		m.own.reserved.Store(false)
	}
	m.closed = true
}
