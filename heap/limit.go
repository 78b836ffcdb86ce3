package heap

import (
	"errors"
	"fmt"
	"runtime"
	"time"

	"go.uber.org/atomic"

	"github.com/rcheap/rcheap/heap/internal/arena"
)

const (
	// patience is how long a goroutine that is about to run out of room waits for
	// hooks, and for a scope that holds up garbage, once for each such scope.
	patience = 200 * time.Millisecond

	// Without a background goroutine, free pages go back as soon as there are
	// more than this, plus half of what is in use.
	maxIdle = 64 << 20
)

// pressure keeps room under Config.Limit. A scope that runs out of room cannot
// free the garbage that was made since it began, so the heap collects between
// scopes, well before it is full.
type pressure struct {
	mark     atomic.Uint64 // the bytes in use at which to collect
	gaveUpOn atomic.Uint64 // the pin of the last scope that outlasted patience
}

func (p *pressure) reset(used, limit uint64) { p.mark.Store(used + max((limit-used)/2, limit/64)) }

// watchMemory runs outside any scope, after memory has moved to or from the arena.
func (h *Heap) watchMemory() {
	used := h.arena.Used()
	if allowed := maxIdle + used/2; h.config.Mode != Background && h.arena.Idle() > allowed {
		h.arena.Trim(allowed / 2)
	}
	limit := uint64(h.config.Limit)
	if limit == 0 || h.config.Mode == Manual {
		return
	}
	if mark := h.pressure.mark.Load(); used < mark {
		if used+(limit-used)/2 < mark && used < mark-limit/4 {
			h.pressure.reset(used, limit)
		}
		return
	}
	h.collectOnce(byLimit, false)
	if h.arena.Used() >= h.pressure.mark.Load() {
		runtime.Gosched()
	}
	// Waiting for another goroutine is a last resort, better only than a refusal.
	if h.arena.Used() >= limit-limit/8 {
		deadline := sinceStart() + patience
		h.hooks.await(func() bool { return sinceStart() < deadline })
		h.outwaitScopes(h.grace.epoch.Load())
		h.collectOnce(byLimit, false)
	}
	h.pressure.reset(h.arena.Used(), limit)
}

// outwaitScopes waits a little for the scopes with pins below epoch, if they
// hold up decrements.
func (h *Heap) outwaitScopes(epoch uint64) {
	oldest, _ := h.horizon()
	if oldest >= epoch || oldest == h.pressure.gaveUpOn.Load() || h.waitingDecrements() == 0 {
		return
	}
	deadline := sinceStart() + patience
	for wait := (backoff{}); oldest < epoch; oldest, _ = h.horizon() {
		if sinceStart() > deadline {
			h.pressure.gaveUpOn.Store(oldest)
			return
		}
		wait.pause()
	}
}

// refusal is the panic that unwinds a scope whose allocation did not fit.
type refusal struct{ error }

func (r refusal) Unwrap() error { return r.error }

// makeRoom collects until try succeeds, or unwinds the scope.
func (m *mutator) makeRoom(size uintptr, try func() error) {
	h := m.heap
	m.closeRuns()
	m.cache.Flush()
	err := try()
	for attempt := 0; err != nil && attempt < 3; attempt++ {
		if attempt > 0 {
			h.outwaitScopes(m.pin())
		}
		h.collect(byLimit)
		err = try()
	}
	if err == nil {
		return
	}
	m.refused = true
	if errors.Is(err, arena.ErrFull) {
		panic(refusal{fmt.Errorf("%w: %d more bytes do not fit under Config.Limit (%d of %d in use); release objects or raise the limit",
			ErrLimit, size, h.arena.Used(), h.config.Limit)})
	}
	panic(refusal{fmt.Errorf("%w: %w", ErrLimit, err)})
}

// caught turns a recovered refusal into Do's result. The scope may have
// recovered it already, and then ended in some other way.
func (m *mutator) caught(recovered any, result error) error {
	m.refused = false
	if r, ok := recovered.(refusal); ok {
		return r.error
	}
	if recovered != nil {
		panic(recovered)
	}
	return result
}
