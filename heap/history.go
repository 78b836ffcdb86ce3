package heap

import (
	"sync"
	"time"

	"github.com/rcheap/rcheap/cycle"
)

// history holds the statistics that are not a mutator's own. Its lock is held
// only to copy or change them.
type history struct {
	mu      sync.Mutex
	retired totals

	collections         [2][byCall + 1]uint64 // minor, then major
	sum                 cycle.Result
	pauses, timesToStop Histogram
	delays              Histogram
	refusals            uint64

	lastCollection, lastMajor time.Duration // when they ended
	majorTime                 time.Duration

	delayedBy    uint64 // the pin that was last seen to hold up decrements
	delayedSince time.Duration
}

func (y *history) noteStop(length, waited time.Duration) {
	y.mu.Lock()
	defer y.mu.Unlock()
	y.pauses.observe(length)
	y.timesToStop.observe(waited)
}

func (y *history) noteCollection(r cycle.Result, why trigger, spent time.Duration) {
	now := sinceStart()
	y.mu.Lock()
	defer y.mu.Unlock()
	y.sum.Roots += r.Roots
	y.sum.DeadRoots += r.DeadRoots
	y.sum.Traced += r.Traced
	y.sum.Promoted += r.Promoted
	y.lastCollection = now
	if r.Major {
		y.collections[1][why]++
		y.lastMajor, y.majorTime = now, spent
	} else {
		y.collections[0][why]++
	}
}

func (y *history) noteCall(began time.Duration) {
	spent := sinceStart() - began
	y.mu.Lock()
	defer y.mu.Unlock()
	y.delays.observe(spent)
}

// noteDelay returns for how long the scope with a pin has held up decrements.
func (y *history) noteDelay(pin uint64) time.Duration {
	now := sinceStart()
	y.mu.Lock()
	defer y.mu.Unlock()
	if pin > y.delayedBy {
		y.delayedBy, y.delayedSince = pin, now
	}
	return max(0, now-y.delayedSince)
}

// restartClocks makes candidates that come after a time with none count as new.
func (y *history) restartClocks() {
	now := sinceStart()
	y.mu.Lock()
	defer y.mu.Unlock()
	y.lastCollection, y.lastMajor = now, now
}

func (y *history) clocks(now time.Duration) (sinceAny, sinceMajor, majorTime time.Duration) {
	y.mu.Lock()
	defer y.mu.Unlock()
	return now - y.lastCollection, now - y.lastMajor, y.majorTime
}

// progress returns the running totals of what a Report gives.
func (h *Heap) progress() (r Report) {
	t := h.totals()
	r.Freed, r.FreedBytes = t[freedByCount]+t[freedByCollector], t[freedByCount+1]+t[freedByCollector+1]
	h.history.mu.Lock()
	defer h.history.mu.Unlock()
	r.Roots, r.Traced = h.history.sum.Roots, h.history.sum.Traced
	return r
}

// Stats returns a snapshot. It never stops the heap, and works after Close.
func (h *Heap) Stats() Stats {
	stage, t := h.stage.Load(), h.totals()
	s := Stats{
		Allocated: t[allocated], AllocatedBytes: t[allocatedBytes],
		FreedByScope: t[freedByScope], BytesFreedByScope: t[freedByScope+1],
		FreedByCount: t[freedByCount], BytesFreedByCount: t[freedByCount+1],
		FreedByCollector: t[freedByCollector], BytesFreedByCollector: t[freedByCollector+1],
		Published: t[published], CountOps: t[countOps],
		Upgrades: t[upgrades], FailedUpgrades: t[failedUpgrades],
		MappedBytes: h.arena.Mapped(), UsedBytes: h.arena.Used(), LimitBytes: uint64(h.config.Limit),
		Threshold: int(h.tracer.threshold.Load()), Adaptive: h.tracer.fixedThreshold.Load() == 0,
		Closed: stage != running,
	}
	h.history.describe(&s)
	s.Minor.Time, s.Major.Time = time.Duration(t[minorNanoseconds]), time.Duration(t[majorNanoseconds])
	s.SerialTime = s.Minor.Time + s.Major.Time
	if stage == closed {
		s.Freed = s.Allocated
		return s
	}

	freed, freedBytes := t.freed()
	s.Freed, s.LiveObjects, s.LiveBytes = freed, s.Allocated-freed, s.AllocatedBytes-freedBytes
	s.StaticObjects = t[staticObjects]
	s.HeldRefs, s.HeldWeaks = t[refsMade]-t[refsReleased], t[weaksMade]-t[weaksReleased]
	s.RootsBuffered, s.RootsDeferred = uint64(h.rootsBuffered()), uint64(h.tracer.deferred.Load())
	s.WaitingDecrements = t[logged] - t[applied] + uint64(h.tracer.aside.count.Load())
	var oldest uint64
	if oldest, s.OpenScopes = h.horizon(); s.OpenScopes != 0 && t[logged] != t[applied] {
		s.OldestScopeDelay = h.history.noteDelay(oldest)
	}
	return s
}

func (y *history) describe(s *Stats) {
	y.mu.Lock()
	defer y.mu.Unlock()
	for i, kind := range [...]*CollectionStats{&s.Minor, &s.Major} {
		n := y.collections[i]
		*kind = CollectionStats{ByRoots: n[byRoots], ByBytes: n[byBytes], ByLimit: n[byLimit], ByIdle: n[byIdle], ByCall: n[byCall]}
		for _, count := range n {
			s.Collections += count
		}
	}
	s.Traced, s.Promoted, s.RootsProcessed, s.RootsDead = y.sum.Traced, y.sum.Promoted, y.sum.Roots, y.sum.DeadRoots
	s.PauseTimes, s.TimesToStop = y.pauses, y.timesToStop
	s.Delays, s.MaxDelay, s.Refusals = y.delays, y.delays.max, y.refusals
	s.Pauses, s.MaxPause = y.pauses.count, y.pauses.max
}
