// Package major finds all the dead cycles of a heap, in slices that any number of
// goroutines may share. It stops nobody, and delays no decrement.
//
//  1. Mark what the roots reach. This races with everything, and decides nothing: it
//     only spares the live objects the rest.
//  2. Enlist the unmarked as members, in tables on the side.
//  3. Watch. From now on a member that is decremented or upgraded is rescued. The
//     collection waits for the work that began before that.
//  4. Count the edges between members. Then check each member, and rescue it unless
//     those edges are all that it has.
//  5. Restore: what the rescued reach is rescued too, and 4 is done again.
//  6. A round that rescues nothing has shown that at one instant only members led
//     to members. The verdict condemns them.
//  7. Unlink them from other objects, stop watching, and free them.
//
// Until the verdict it writes to no object. It reads cells that may be freed and
// reused under it, which the arena's Hold makes harmless.
package major

import (
	"go.uber.org/atomic"

	"github.com/rcheap/rcheap/cycle"
	"github.com/rcheap/rcheap/heap/internal/arena"
	"github.com/rcheap/rcheap/heap/internal/blame"
	"github.com/rcheap/rcheap/heap/internal/epoch"
	"github.com/rcheap/rcheap/heap/internal/tally"
	"github.com/rcheap/rcheap/rcatomic"
)

// Roots gives the objects that are held from outside the heap, in parts.
type Roots interface {
	Parts() int
	AppendPart(dst []rcatomic.Object, part int) []rcatomic.Object
}

type phase = int32

const (
	marking phase = iota
	enlisting
	announcing
	counting
	checking
	judging
	restoring
	unlinking
	freeing
	finished
)

// Status says what a slice came to.
type Status int

// The results of Work.
const (
	Working      Status = iota
	Waiting             // for another goroutine
	NeedsVerdict        // call Verdict
	Finished            // by this slice; later ones are Waiting
)

// Collection is one major collection.
type Collection struct {
	Number uint64
	Blame  *blame.Sampler // is shown the condemned, if it is set before any Work
	arena  *arena.Arena
	clock  *epoch.Clock
	roots  Roots
	phase  atomic.Int32 // written under mu
	began  uint64       // a scope that was open at the start or since leaves no stamp below this

	// By span ID. Spans that are younger than the collection are left out.
	marks   []atomic.Pointer[markBlock]
	members []atomic.Pointer[members]

	mu          tally.Mutex
	next, parts int // the phase's parts of the roots, or its spans
	work        pile
	rescued     pile
	busy        int // slices under way
	ticket      uint64
	horizon     uint64 // of the round
	result      cycle.Result
}

// Start returns a collection that has done nothing yet. Without roots it has nothing
// to trace, and goes straight to its verdict.
func Start(number uint64, a *arena.Arena, clock *epoch.Clock, book *tally.Book, roots Roots) *Collection {
	c := &Collection{Number: number, arena: a, clock: clock, roots: roots}
	c.mu.Book, c.result.Major = book, true
	if roots == nil {
		c.phase.Store(judging)
		return c
	}
	clock.Advance()
	c.began = clock.Horizon().Scopes
	spans := a.Spans()
	c.marks, c.members = make([]atomic.Pointer[markBlock], spans/len(markBlock{})+1), make([]atomic.Pointer[members], spans)
	c.parts = roots.Parts()
	return c
}

// Marking reports whether Shade is of use.
func (c *Collection) Marking() bool { return c.phase.Load() == marking }

// Watching reports whether Touch, Member and Spares have to be called.
func (c *Collection) Watching() bool {
	p := c.phase.Load()
	return announcing <= p && p <= unlinking
}

// Shade has objects marked that have lost a reference. They may have been moved
// behind the mark, and would otherwise cost a trial.
func (c *Collection) Shade(objects []rcatomic.Object) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.Marking() {
		for _, o := range objects {
			c.work.push(o | unvisited)
		}
	}
}

// Result describes a collection that has finished.
func (c *Collection) Result() cycle.Result {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.result
}

// Work does a slice of about budget units: objects, cells or a few slots. It leaves
// what is to be dropped and freed in out.
func (c *Collection) Work(w *Worker, budget int, out *cycle.Output) Status {
	*w = Worker{Collection: c, budget: budget, out: out, stack: w.stack[:0], lost: w.lost[:0]}
	defer func() { w.Collection, w.out, w.lastMarked = nil, nil, markedPage{} }()
	for w.budget > 0 {
		from, to, status := c.begin(w)
		if status != Working {
			return status
		}
		c.arena.Hold()
		w.run(from, to)
		c.arena.Unhold()
		c.end(w)
	}
	return Working
}

// begin gives w some items or some parts, and goes on to the next phase if there are
// none and nobody can make more.
func (c *Collection) begin(w *Worker) (from, to int, _ Status) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for {
		w.phase = c.phase.Load()
		switch {
		case w.phase == judging:
			return 0, 0, NeedsVerdict
		case !c.work.empty():
			w.stack = c.work.pop(w.stack)
		case c.next < c.parts:
			from, to = c.takeParts(w.phase)
		case c.busy != 0 || w.phase == finished || w.phase == announcing && !c.clock.Heard(c.ticket):
			return 0, 0, Waiting
		default:
			if c.advance(); c.phase.Load() == finished {
				return 0, 0, Finished
			}
			continue
		}
		c.busy++
		return from, to, Working
	}
}

// takeParts takes one part, and the spans without members that come before it.
func (c *Collection) takeParts(p phase) (from, to int) {
	from = c.next
	for c.next++; p > enlisting && c.next < min(c.parts, from+1024) && c.members[c.next-1].Load() == nil; {
		c.next++
	}
	return from, c.next
}

func (c *Collection) end(w *Worker) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.busy--
	c.work.pushApart(w.stack)
	c.rescued.push(w.lost...)
	w.stack, w.lost = w.stack[:0], w.lost[:0]
	c.result.Traced += w.Traced - w.reported.Traced
	c.result.Freed += w.freed - w.reported.Freed
	w.reported = cycle.Result{Traced: w.Traced, Freed: w.freed}
}

func (c *Collection) advance() {
	switch p := c.phase.Load(); {
	case p == marking:
		c.result.Promoted = c.result.Traced
		c.enter(enlisting, len(c.members))
	case p == enlisting:
		c.marks = nil
		c.enter(announcing, 0)
		c.ticket = c.clock.Announce()
	case p != counting && p < unlinking && !c.rescued.empty():
		c.work, c.rescued = c.rescued, c.work
		c.enter(restoring, 0)
	case p == announcing || p == restoring:
		c.clock.Advance()
		c.horizon = c.clock.Horizon().Due
		c.enter(counting, len(c.members))
	case p == checking:
		c.enter(judging, 0)
	case p == freeing:
		c.enter(finished, 0)
	default:
		c.enter(p+1, len(c.members))
	}
}

func (c *Collection) enter(p phase, parts int) {
	c.phase.Store(p)
	c.next, c.parts = 0, parts
}

// Verdict condemns the members, unless one has been rescued since they were checked.
// It does a fixed amount of work.
func (c *Collection) Verdict() {
	c.mu.Lock()
	defer c.mu.Unlock()
	switch {
	case c.phase.Load() != judging:
	case c.rescued.empty():
		c.enter(unlinking, len(c.members))
	default:
		c.advance()
	}
}
