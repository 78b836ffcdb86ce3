package heap

import (
	"time"

	"github.com/rcheap/rcheap/heap/internal/tally"
)

// Stats is a snapshot of a heap. Its counters are exact whenever no scope is
// open. Bytes are those of whole cells, object headers included.
type Stats struct {
	// Objects allocated and freed so far. Freed is the sum of the three causes
	// and, after Close, of the objects that Close itself discarded.
	Allocated, Freed                             uint64
	FreedByScope, FreedByCount, FreedByCollector uint64

	// Bytes allocated so far, and freed by each cause.
	AllocatedBytes                                              uint64
	BytesFreedByScope, BytesFreedByCount, BytesFreedByCollector uint64

	// What is allocated and not yet freed. StaticObjects are among LiveObjects.
	LiveObjects, LiveBytes, StaticObjects uint64

	// MappedBytes is the memory taken from the operating system and not given
	// back. LimitBytes is Config.Limit.
	MappedBytes, LimitBytes uint64

	// Published counts the objects that outgrew their scope and got counts.
	// CountOps counts the increments and decrements applied to strong counts,
	// each object's first and last among them.
	Published, CountOps uint64

	// Collections counts finished collections. Minor and Major split it.
	Collections  uint64
	Minor, Major CollectionStats

	// Traced counts the objects that the collector visited, and Promoted those
	// of them that major collections found to be alive.
	Traced, Promoted uint64

	// RootsBuffered is the number of candidates that wait for any collection,
	// and RootsDeferred the number that have been left to the next major one.
	RootsBuffered, RootsDeferred uint64

	// RootsProcessed counts the candidates that collections examined, and
	// RootsDead those of them that were garbage.
	RootsProcessed, RootsDead uint64

	// Threshold is the number of candidates that starts a collection now.
	// Adaptive says whether the heap chooses it.
	Threshold int
	Adaptive  bool

	// Pauses counts the stops, which only major collections and dead cycles with
	// weak references need, and MaxPause is the longest. PauseTimes holds
	// their lengths. TimesToStop holds, for each stop, how long the collector
	// waited to begin it.
	Pauses                  uint64
	MaxPause                time.Duration
	PauseTimes, TimesToStop Histogram

	// Delays holds, for each call that did more than its own quick work, the time
	// that it spent freeing, collecting or waiting, Collect apart. MaxDelay is the longest.
	Delays   Histogram
	MaxDelay time.Duration

	// SerialTime is how long goroutines have held something that is one for the
	// whole heap, which more cores cannot shorten.
	SerialTime time.Duration

	// UsedBytes is what counts against Config.Limit. Refusals counts the
	// allocations that were refused with ErrLimit.
	UsedBytes, Refusals uint64

	// Weak upgrades that gave an object, and that found it gone.
	Upgrades, FailedUpgrades uint64

	// WaitingDecrements is the number of dropped references not yet applied.
	WaitingDecrements uint64

	// OpenScopes is the number of outermost scopes open now. OldestScopeDelay
	// is how long the oldest has kept a decrement waiting; zero if none waits.
	OpenScopes       int
	OldestScopeDelay time.Duration

	// The Refs and Weaks not yet released.
	HeldRefs, HeldWeaks uint64

	// Closed says whether Close has been called.
	Closed bool
}

// CollectionStats describes the collections of one kind.
type CollectionStats struct {
	// Collections by what started them: the root threshold, growth in bytes,
	// nearness to the limit, Background mode's timer, and a call of Collect.
	ByRoots, ByBytes, ByLimit, ByIdle, ByCall uint64

	// Time is how long goroutines spent on them.
	Time time.Duration
}

// TypeStats describes the live objects of one type.
type TypeStats struct {
	Name           string
	Objects, Bytes uint64
}

// Report describes what one call of Collect did.
type Report struct {
	Roots, Traced     uint64 // candidates examined and objects visited
	Freed, FreedBytes uint64 // by counting and by the collector together
	Duration          time.Duration
}

// Stats returns a snapshot. It never stops the heap, and works after Close.
func (h *Heap) Stats() Stats {
	core := h.core
	g, t, book := core.Gauges(), core.Book.Totals(), core.Book
	s := Stats{
		Allocated: t[tally.Allocated], AllocatedBytes: t[tally.AllocatedBytes],
		FreedByScope: t[tally.FreedByScope], BytesFreedByScope: t[tally.FreedByScope+1],
		FreedByCount: t[tally.FreedByCount], BytesFreedByCount: t[tally.FreedByCount+1],
		FreedByCollector: t[tally.FreedByCollector], BytesFreedByCollector: t[tally.FreedByCollector+1],
		Published: t[tally.Published], CountOps: t[tally.CountOps],
		Upgrades: t[tally.Upgrades], FailedUpgrades: t[tally.FailedUpgrades],
		Traced: t[tally.Traced], Promoted: t[tally.Promoted],
		RootsProcessed: t[tally.Roots], RootsDead: t[tally.DeadRoots],
		Minor:      collectionStats(&t, tally.Trigger.Minor, tally.MinorNanoseconds),
		Major:      collectionStats(&t, tally.Trigger.Major, tally.MajorNanoseconds),
		PauseTimes: Histogram{book.Pauses.Snapshot()}, TimesToStop: Histogram{book.TimesToStop.Snapshot()},
		Delays: Histogram{book.Delays.Snapshot()}, SerialTime: book.Serial(),
		MappedBytes: core.Arena.Pages.Mapped(), UsedBytes: core.Arena.Used(),
		LimitBytes: uint64(h.config.Limit), Refusals: t[tally.Refusals],
		Closed: !core.Running(),
	}
	for why := range tally.Triggers {
		s.Collections += t[why.Minor()] + t[why.Major()]
	}
	s.Pauses, s.MaxPause, s.MaxDelay = s.PauseTimes.h.Count, s.PauseTimes.h.Max, s.Delays.h.Max
	if s.Threshold, s.Adaptive = core.Schedule.Threshold(); g.Closed {
		s.Freed = s.Allocated
		return s
	}
	freed, freedBytes := t.Freed()
	s.Freed, s.LiveObjects, s.LiveBytes, s.StaticObjects = freed, s.Allocated-freed, s.AllocatedBytes-freedBytes, t[tally.StaticObjects]
	s.HeldRefs, s.HeldWeaks = t[tally.RefsMade]-t[tally.RefsReleased], t[tally.WeaksMade]-t[tally.WeaksReleased]
	s.RootsBuffered, s.RootsDeferred = uint64(core.Schedule.Buffered()), core.Schedule.Deferred()
	s.WaitingDecrements, s.OpenScopes, s.OldestScopeDelay = g.WaitingDecrements, g.OpenScopes, g.OldestScopeDelay
	return s
}

func collectionStats(t *tally.Totals, by func(tally.Trigger) tally.Counter, spent tally.Counter) CollectionStats {
	return CollectionStats{
		ByRoots: t[by(tally.ByRoots)], ByBytes: t[by(tally.ByBytes)], ByLimit: t[by(tally.ByLimit)],
		ByIdle: t[by(tally.ByIdle)], ByCall: t[by(tally.ByCall)], Time: time.Duration(t[spent]),
	}
}
