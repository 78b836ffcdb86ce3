package heap

import (
	"runtime"
	"time"

	"go.uber.org/atomic"
)

const (
	// The tick while releases are batched, and otherwise.
	fastTick = 2 * time.Millisecond
	slowTick = 10 * time.Millisecond

	// Candidates below the threshold are collected once no decrement has come
	// for quietTime, or no collection for staleTime.
	quietTime = 10 * time.Millisecond
	staleTime = time.Second

	// A major collection by the clock waits for this many times the length of
	// the last one: of quiet, or in all.
	quietMajorFactor = 4
	staleMajorFactor = 50

	// Pages that stay free for this long go back to the operating system.
	trimTime = 250 * time.Millisecond
)

// background is the goroutine that finishes what idle mutators leave behind. It
// sleeps while there is nothing to finish.
type background struct {
	asleep       atomic.Bool
	wakeup       chan struct{}
	quit, exited chan struct{}

	// The goroutine's own view of the heap at its last tick.
	uses, applied       uint64
	quietSince, trimmed time.Duration
	flushed             bool
}

func (b *background) start(h *Heap) {
	b.wakeup, b.quit, b.exited = make(chan struct{}, 1), make(chan struct{}), make(chan struct{})
	b.flushed = true
	go b.run(h)
}

func (b *background) stop() {
	if b.quit != nil {
		close(b.quit)
		<-b.exited
	}
}

// wake is called after a mutator has left work. The goroutine sets asleep and
// then looks for work, so one of the two sees the other.
func (b *background) wake() {
	if b.asleep.Load() {
		b.signal()
	}
}

func (b *background) signal() {
	b.asleep.Store(false)
	select {
	case b.wakeup <- struct{}{}:
	default:
	}
}

func (b *background) run(h *Heap) {
	defer close(b.exited)
	timer := time.NewTimer(slowTick)
	defer timer.Stop()
	for {
		if !b.hasWork(h) {
			if b.asleep.Store(true); !b.hasWork(h) {
				select {
				case <-b.wakeup:
				case <-h.arena.Growing():
					h.arena.Prefault()
				case <-b.quit:
					return
				}
			}
			b.asleep.Store(false)
			b.quietSince = sinceStart()
			h.history.restartClocks()
		}
		if timer.Reset(slowTick); h.grace.batched.Load() {
			timer.Reset(fastTick)
		}
		if !b.awaitTick(h, timer) {
			return
		}
		b.tick(h)
	}
}

// awaitTick reports false if the heap is closing.
func (b *background) awaitTick(h *Heap, timer *time.Timer) bool {
	for {
		select {
		case <-timer.C:
			return true
		case <-h.arena.Growing():
			h.arena.Prefault()
		case <-b.quit:
			return false
		}
	}
}

func (b *background) hasWork(h *Heap) bool {
	return !b.flushed || h.grace.batched.Load() || h.waitingDecrements() != 0 || h.arena.Idle() != 0 ||
		h.rootsBuffered() != 0 || h.tracer.deferred.Load() != 0 || h.tracer.collecting.Load()
}

func (b *background) tick(h *Heap) {
	now, totals := sinceStart(), h.totals()
	idle := totals[uses] == b.uses
	if totals[applied] != b.applied {
		b.quietSince = now
	}
	b.uses, b.applied = totals[uses], totals[applied]

	if !h.chores.TryLock() {
		return // Collect or Verify is at work
	}
	m := h.claimAny(false)
	h.chores.Unlock()
	if idle {
		h.grace.stopBatching()
	} else {
		b.flushed = false
	}
	if h.grace.batched.Load() || !h.scopeAdoptsHooks() {
		m.drainEverything(false)
	}
	m.release()

	b.collect(h, now)
	if now-b.trimmed >= trimTime {
		b.trimmed = now
		if idle && !b.flushed && h.chores.TryLock() {
			m = h.claimAny(false)
			m.drainEverything(true)
			h.retireSpares()
			h.chores.Unlock()
			m.release()
			b.flushed = true
		}
		h.arena.TrimIdle()
	}
}

// scopeAdoptsHooks reports whether an open scope means to apply what is queued.
func (h *Heap) scopeAdoptsHooks() bool {
	for _, m := range h.mutators() {
		if m.adoptsFrom.Load() != 0 && m.state.Load() != 0 {
			return true
		}
	}
	return false
}

// collect starts a collection if the clock calls for one, and sees the one under
// way through.
func (b *background) collect(h *Heap, now time.Duration) {
	t := &h.tracer
	quiet := now - b.quietSince
	sinceAny, sinceMajor, majorTime := h.history.clocks(now)
	major := t.deferred.Load() != 0 &&
		(quiet >= max(quietTime, quietMajorFactor*majorTime) || sinceMajor >= max(staleTime, staleMajorFactor*majorTime))
	start := major || h.rootsBuffered() != 0 && (quiet >= quietTime || sinceAny >= staleTime)

	for number := ^uint64(0); (start || t.collecting.Load()) && h.stage.Load() == running; start = false {
		// Collect waits for a mutator that it finds at work, and must not miss one
		// that begins later.
		if !h.chores.TryLock() {
			return
		}
		m := h.claimAny(false)
		h.chores.Unlock()
		t.mu.Lock()
		if start && !t.collecting.Load() {
			h.startCollection(byIdle, major, everyMutator)
		}
		if number = min(number, t.finished); !t.collecting.Load() || t.finished != number {
			t.mu.Unlock()
			m.release()
			return
		}
		m.takeTurn(h.tuning.step)
		if h.grace.batched.Load() && sinceStart()-now >= fastTick {
			now = sinceStart()
			m.drainEverything(false)
		}
		m.release()
		runtime.Gosched()
	}
}
