// Package count changes the counts of shared objects, and frees those that die.
//
// A scope's increments and decrements meet in its ledger, where most cancel. The
// decrements that are left go to the Log. Someone else makes them wait for a grace
// period, and hands them back to Apply.
//
// An object's mark is its stamp: the last epoch in which a ledger stood in for its
// count, or for that of one of its targets, or in which a scope borrowed it by a weak reference.
// While that is recent the object does not die, and every collector takes it to be alive.
package count

import (
	"go.uber.org/atomic"

	"github.com/rcheap/rcheap/heap/internal/arena"
	"github.com/rcheap/rcheap/heap/internal/blame"
	"github.com/rcheap/rcheap/heap/internal/debug"
	"github.com/rcheap/rcheap/heap/internal/epoch"
	"github.com/rcheap/rcheap/heap/internal/major"
	"github.com/rcheap/rcheap/heap/internal/tally"
	"github.com/rcheap/rcheap/rcatomic"
)

// Decrement is an object's address with a Kind in its low bits.
type Decrement = rcatomic.Object

// Kind says what a Decrement removes.
type Kind = rcatomic.Object

// The kinds.
const (
	Strong       Kind = iota
	Credit            // a Strong that must not become a credit again
	CountAndHold      // what a Ref with a hold owns
	HoldOnly
	Weak
	remainder // the references that a long dead array still has

	// KindMask selects the Kind of a Decrement.
	KindMask Kind = 7
)

// Domain is what the Counters of one heap share.
type Domain struct {
	Clock *epoch.Clock
	Debug *debug.Guard // or nil
	// Hub is the strong count above which decrements may become credits, while
	// Crediting is set.
	Hub       uint32
	Crediting atomic.Bool
	// Editing says that someone wants to tell from an object alone whether it has one owner.
	Editing atomic.Bool
	// Major is the major collection under way, if any.
	Major   atomic.Pointer[major.Collection]
	Backlog Backlog
	Blame   blame.Sampler
}

// Hooks is told of each object with a release hook that dies.
type Hooks interface{ Queue(o rcatomic.Object) }

// Counter is one mutator's part. It needs no lock.
type Counter struct {
	// Log holds the decrements whose grace period has not begun.
	Log []Decrement
	// Candidates are the objects to which it has given the Buffered flag.
	Candidates []rcatomic.Object
	// Skip is how many would-be candidates are left to a major collection instead.
	Skip int
	// Horizon is the latest that the Counter has been given.
	Horizon epoch.Horizon
	// Watcher is the major collection that has to hear of decrements, between Enter
	// and Leave.
	Watcher *major.Collection

	// StoredFreed says that RaiseIn has been given an object that had been freed.
	StoredFreed bool

	domain *Domain
	clock  *epoch.Clock
	pin    *epoch.Pin
	cache  *arena.Cache
	counts *tally.Counters
	hooks  Hooks

	stack   []Decrement                      // due, and not yet applied
	later   []Decrement                      // the same, to be fetched together; empty outside Run
	spilled [][]Decrement                    // the bottom of a deep stack
	cause   tally.Counter                    // what the objects that die now are counted under
	reaped  struct{ objects, bytes uintptr } // by Run so far
	careful bool                             // every death takes the slow path

	marking uint64 // the number of the major collection that shaded is for, or zero
	shaded  []rcatomic.Object

	unsampled int // condemned objects since Blame last saw some

	credits credits
	ledger  ledger
}

// Init ties the Counter to the rest of its mutator.
func (c *Counter) Init(d *Domain, pin *epoch.Pin, cache *arena.Cache, counts *tally.Counters, hooks Hooks) {
	c.domain, c.clock, c.pin, c.cache, c.counts, c.hooks, c.cause = d, d.Clock, pin, cache, counts, hooks, tally.FreedByCount
}

// Defer puts a decrement in the Log.
func (c *Counter) Defer(d Decrement) {
	c.Log = append(c.Log, d)
	c.counts[tally.Logged].Add(1)
}

// Enter unpins, and permits decrements and trials until Leave. Nothing may block in
// between, and long work enters again now and then.
func (c *Counter) Enter() {
	c.pin.Work(c.clock)
	if m := c.heedMajor(); m != nil && m.Watching() {
		c.Watcher = m
	} else if c.Watcher != nil {
		c.Watcher = nil
	}
	c.careful = c.Watcher != nil || c.domain.Debug != nil
}

// Leave ends that, and keeps the claim on the pin.
func (c *Counter) Leave() {
	c.pin.Rest()
	if c.cache.Settle(); c.Watcher != nil {
		c.Watcher = nil
	}
	if len(c.shaded) != 0 {
		c.passShaded()
	}
}

// heedMajor returns the major collection under way, and notes whether it is marking.
func (c *Counter) heedMajor() *major.Collection {
	m, number := c.domain.Major.Load(), uint64(0)
	if m != nil && m.Marking() {
		number = m.Number
	}
	if number != c.marking {
		c.marking, c.shaded = number, c.shaded[:0]
	}
	return m
}

const shadeBatch = 256

// shade tells a marking collection, sooner or later, that o has lost a reference.
func (c *Counter) shade(o rcatomic.Object) {
	if c.shaded = append(c.shaded, o); len(c.shaded) == shadeBatch {
		c.passShaded()
	}
}

func (c *Counter) passShaded() {
	if m := c.heedMajor(); len(c.shaded) != 0 {
		m.Shade(c.shaded)
		c.shaded = c.shaded[:0]
	}
}

// Unsteady reports whether o has a recent stamp. It may then have references that its
// count does not show, or be borrowed by a scope or a trial through one that has gone.
func (c *Counter) Unsteady(o rcatomic.Object) bool { return c.clock.Recent(StampOf(o), c.Horizon.Due) }
