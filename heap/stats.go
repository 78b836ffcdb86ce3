package heap

import "time"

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
	// CountOps counts the increments and decrements applied to strong counts.
	Published, CountOps uint64

	// Collections counts finished collections. Minor and Major split it.
	Collections  uint64
	Minor, Major CollectionStats

	// Traced counts the objects that the collector visited, and Promoted those
	// that survived often enough to become old.
	Traced, Promoted uint64

	// RootsBuffered is the number of candidates that wait for any collection,
	// and RootsDeferred the number that wait for a major one.
	RootsBuffered, RootsDeferred uint64

	// RootsProcessed counts the candidates that collections examined, and
	// RootsDead those of them that were garbage.
	RootsProcessed, RootsDead uint64

	// Threshold is the number of candidates that starts a collection now.
	// Adaptive says whether the heap chooses it.
	Threshold int
	Adaptive  bool

	// Pauses counts the stops, and MaxPause is the longest. PauseTimes holds
	// their lengths. TimesToStop holds, for each stop, how long the collector
	// waited for operations in flight.
	Pauses                  uint64
	MaxPause                time.Duration
	PauseTimes, TimesToStop Histogram

	// Delays holds, for each call that did more than its own quick work, the time
	// that it spent freeing, collecting or waiting. MaxDelay is the longest.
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

	// Time is how long goroutines spent running their steps.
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
