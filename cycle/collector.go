// Package cycle finds dead cycles of reference-counted objects by trial
// deletion, and decides when to look for them.
//
// A collection goes through these phases, in budgeted steps:
//
//  1. Take. A small dead cycle that nothing watches is settled on the spot.
//     Every other candidate is marked as visited before any edge is recorded.
//  2. Mark. The candidates' subgraph is traced. Each edge is recorded, and
//     counted against its target on a side count.
//  3. Restore. An object whose real count exceeds its side count has a
//     reference from outside. It is restored, with all that it reaches over
//     recorded edges. The rest are suspects.
//  4. Verdict. Once no upgrade has rescued a suspect, the suspects are
//     condemned, all at one instant.
//  5. Sweep. The condemned drop the edges that they hold now, and are handed
//     to the host. Survivors age and lose their marks.
//
// Mutators may load, store and increment throughout. The host keeps three
// rules, which together mean that the count of a visited object can only rise:
//
//   - No decrement is applied while Step runs.
//   - Between steps, decrements on Visited objects are set aside until the
//     collection has finished, and Interrupt is called before any other.
//   - A pointer that a mutator has borrowed is backed by a count, on the object
//     or on one that leads to it, until the borrow ends.
//
// Any way to an object that the trace did not record therefore shows as a count
// with no recorded edge, and the object is restored.
//
// Programs that only want a heap import package heap instead.
package cycle

import (
	"sync"

	"go.uber.org/atomic"

	"github.com/rcheap/rcheap/rcatomic"
	"github.com/rcheap/rcheap/rootbuf"
)

// Status says what a collection needs next.
type Status int

// The results of Step.
const (
	Finished     Status = iota // no collection is under way
	Working                    // call Step again
	NeedsVerdict               // call Verdict, then Step again
)

// Output receives what a step leaves for the host to do. The host may do it
// after the step, while other steps run.
type Output struct {
	// Dead lists the condemned that nothing names any more.
	Dead []rcatomic.Object
	// Buried lists the other condemned. Each has the Dead flag, and one strong
	// count that now belongs to the host.
	Buried []rcatomic.Object
	// Strong and Weak list the references that the condemned held to other
	// objects. Each is one count to remove, with no grace period.
	Strong, Weak []rcatomic.Object
	// Unused lists objects that died earlier and whose memory can go.
	Unused []rcatomic.Object
}

// Result describes a collection.
type Result struct {
	Major            bool
	Roots, DeadRoots uint64 // candidates examined, and those that were garbage
	Traced, Freed    uint64 // objects visited, and those condemned
	Promoted         uint64 // survivors that became old
}

type phase int

const (
	idle phase = iota
	pruning
	taking
	marking
	restoring
	judging
	unlinking
	finishing
)

// Collector runs one collection at a time. The zero value is ready. Its
// methods need the caller's lock unless they say otherwise.
type Collector struct {
	phase  phase
	result Result
	trial
	quick quick

	deferred    []rcatomic.Object // the objects with the Deferred flag, less those in roots
	interrupted atomic.Bool

	lapsed  atomic.Int64 // deferred candidates that have died since the last collection
	toPrune int          // entries of deferred still to look at in this one
	pruneAt int

	verdict struct {
		sync.Mutex
		given   bool              // every Suspect is condemned
		rescued []rcatomic.Object // upgraded since they became suspects
	}
}

// Start begins a collection of the candidates in the buffers, each of which
// has the Buffered flag. A major collection also takes the deferred ones and
// traces through old objects. Start touches no object.
func (c *Collector) Start(major bool, buffers ...*rootbuf.Buffer[rcatomic.Object]) {
	if c.phase != idle {
		panic("cycle: Start during a collection")
	}
	c.reset()
	for _, b := range buffers {
		c.roots = b.Drain(c.roots)
	}
	c.buffered = len(c.roots)
	if major {
		c.roots = append(c.roots, c.deferred...)
		c.deferred = nil
	}
	c.result = Result{Major: major}
	c.toPrune = min(len(c.deferred), pruneRatio*int(c.lapsed.Swap(0)))
	c.phase = pruning
}

// Step does about budget units of work, one for each object or edge that a
// phase handles. It appends to out and returns the budget that is left.
func (c *Collector) Step(budget int, out *Output) (Status, int) {
	for c.phase != idle {
		switch {
		case c.phase == judging:
			return NeedsVerdict, budget
		case budget <= 0:
			return Working, 0
		case c.phase == pruning:
			budget = c.prune(budget, out)
		case c.phase == taking:
			budget = c.take(budget, out)
		case c.phase == marking:
			budget = c.mark(budget)
		case c.phase == restoring:
			budget = c.restore(budget)
		case c.phase == unlinking:
			budget = c.unlink(budget, out)
		default:
			budget = c.finish(budget, out)
		}
	}
	return Finished, budget
}

// Result describes the current or the last collection.
func (c *Collector) Result() Result { return c.result }

// Deferred returns the number of candidates that wait for a major collection.
func (c *Collector) Deferred() int { return len(c.deferred) }

// Interrupt says that decrements are about to be applied between two steps.
// Any goroutine may call it.
func (c *Collector) Interrupt() {
	if !c.interrupted.Load() {
		c.interrupted.Store(true)
	}
}

// Lapse says that n objects with the Deferred flag have died, so that the next
// collection looks for their memory. Any goroutine may call it.
func (c *Collector) Lapse(n int) { c.lapsed.Add(int64(n)) }

// Visited reports whether a decrement on o has to be set aside. Any goroutine
// may call it between steps.
func Visited(o rcatomic.Object) bool { return *o.Mark()&indexMask != 0 }

// CandidateFlag returns the flag that a decrement on o, whose header is w, has
// to set: Buffered, or none if o need not become a candidate. Whoever sets it
// puts o in a root buffer. Any goroutine may call it between steps.
func CandidateFlag(o rcatomic.Object, w rcatomic.Word) rcatomic.Word {
	if o.Kind().Acyclic() || w&rcatomic.Deferred != 0 && *o.Mark() >= oldMark {
		return 0
	}
	return rcatomic.Buffered
}

func (c *Collector) enter(p phase) {
	c.phase, c.cursor = p, 0
}
