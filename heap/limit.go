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
	floor    atomic.Uint64 // the bytes in use when no garbage was held up
	mark     atomic.Uint64 // the bytes in use at which to collect
	gaveUpOn atomic.Uint64 // the pin of the last scope that outlasted patience
}

func (p *pressure) reset(floor, limit uint64) {
	p.floor.Store(floor)
	p.mark.Store(floor + max((limit-floor)/2, limit/128))
}

// watchMemory runs outside any scope, after memory has moved to or from the arena.
func (h *Heap) watchMemory(wasScope bool) {
	used := h.arena.Used()
	if allowed := maxIdle + used/2; h.config.Mode != Background && h.arena.Idle() > allowed {
		h.arena.Trim(allowed / 2)
	}
	if limit := uint64(h.config.Limit); limit != 0 && wasScope {
		h.relievePressure(used, limit)
	}
}

// relievePressure collects once half of the room above the floor has gone. If a
// scope holds the garbage up and three quarters have gone, it waits a little for
// that scope, which would otherwise find no room when it next allocates.
func (h *Heap) relievePressure(used, limit uint64) {
	p := &h.pressure
	floor := p.floor.Load()
	if used < p.mark.Load() {
		if used+limit/64 < floor {
			p.reset(used, limit)
		}
		return
	}
	epoch := h.grace.epoch.Load()
	h.reclaim()
	if oldest, _ := h.horizon(); oldest < epoch || h.hooks.running.Load() != 0 {
		room := limit - floor
		if brake := limit - room/4; h.arena.Used() < brake {
			p.mark.Store(min(brake, used+room/16))
			runtime.Gosched()
			return
		}
		// One of the scopes on the stack is the one that has just ended.
		if around := lookAround(); around.scopes+around.doubtful > 1 || around.inHook {
			p.mark.Store(used + room/16)
			return
		}
		deadline := sinceStart() + patience
		h.hooks.await(func() bool { return sinceStart() < deadline })
		h.outwaitScopes(epoch)
		h.reclaim()
	}
	p.reset(min(used, h.arena.Used()), limit)
}

// reclaim frees what the mode allows without being asked.
func (h *Heap) reclaim() {
	if h.config.Mode != Manual {
		h.collectOnce(byLimit, false)
	} else if m := h.claimAny(false); m != nil {
		m.drainEverything(false)
		m.release()
	}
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
	h.history.mu.Lock()
	h.history.refusals++
	h.history.mu.Unlock()
	if errors.Is(err, arena.ErrFull) {
		panic(refusal{fmt.Errorf("%w: %d more bytes do not fit under Config.Limit (%d of %d in use); release objects, and Weaks to dead ones, or raise the limit",
			ErrLimit, size, h.arena.Used(), h.config.Limit)})
	}
	panic(refusal{fmt.Errorf("%w: %w", ErrLimit, err)})
}

// caught turns a recovered refusal into Do's result. The scope may have
// recovered it already, and then ended in some other way.
func caught(recovered any, result error) error {
	if r, ok := recovered.(refusal); ok {
		return r.error
	}
	if recovered != nil {
		panic(recovered)
	}
	return result
}
