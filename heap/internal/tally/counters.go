// Package tally keeps a heap's statistics.
package tally

import "github.com/rcheap/rcheap/heap/internal/relaxed"

// Counter is an index into Counters. Those that end something come before those
// that begin it, and Sum reads them in that order, so a difference such as
// allocated less freed is never negative.
type Counter int

// Each of the first three counts objects, and the one after it their bytes.
const (
	FreedByScope Counter = iota
	_
	FreedByCount
	_
	FreedByCollector
	_
	Applied // decrements
	RefsReleased
	WeaksReleased

	Allocated
	AllocatedBytes
	Logged
	RefsMade
	WeaksMade

	Uses // scopes and calls on handles
	Published
	CountOps
	StaticObjects
	Upgrades
	FailedUpgrades
	Refusals

	Deferred // candidates left to a major collection
	Roots
	DeadRoots
	Traced
	Promoted
	MinorNanoseconds
	MajorNanoseconds

	// Collections is the first of two rows of Triggers counters: minor, then major.
	Collections
	counterCount = Collections + 2*Counter(Triggers)
)

// Trigger is what started a collection.
type Trigger int

// The triggers, and their number.
const (
	ByRoots Trigger = iota
	ByBytes
	ByLimit
	ByIdle
	ByCall
	Triggers
)

// Minor returns the counter of the minor collections with the trigger.
func (t Trigger) Minor() Counter { return Collections + Counter(t) }

// Major returns that of the major ones.
func (t Trigger) Major() Counter { return Collections + Counter(Triggers+t) }

// Counters are written by one mutator's owner and read by anyone.
type Counters [counterCount]relaxed.Word

// Note adds to a counter of objects and to that of their bytes.
func (c *Counters) Note(what Counter, objects, bytes uintptr) {
	c[what].Add(uint64(objects))
	c[what+1].Add(uint64(bytes))
}

// Kept returns the bytes that have outlived their scope so far.
func (c *Counters) Kept() uint64 { return c[AllocatedBytes].Load() - c[FreedByScope+1].Load() }

// Totals are Counters summed over mutators.
type Totals [counterCount]uint64

// Add adds all of the counters.
func (t *Totals) Add(all ...*Counters) {
	for i := range t {
		for _, c := range all {
			t[i] += c[i].Load()
		}
	}
}

// Freed returns what has been freed by any cause.
func (t *Totals) Freed() (objects, bytes uint64) {
	return t[FreedByScope] + t[FreedByCount] + t[FreedByCollector], t[FreedByScope+1] + t[FreedByCount+1] + t[FreedByCollector+1]
}

// Live returns the number of objects that have not been freed.
func (t *Totals) Live() uint64 {
	freed, _ := t.Freed()
	return t[Allocated] - freed
}
