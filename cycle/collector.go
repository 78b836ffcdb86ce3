// Package cycle finds dead cycles of reference-counted objects by trial
// deletion, and decides when to look for them.
//
// A trial goes through these phases:
//
//  1. Take. A candidate's Buffered flag becomes Tried.
//  2. Trace. The trial follows what the candidate reaches, and records the edges
//     in tables of its own. It writes to no object, so trials may overlap.
//  3. Judge. An object whose count is not that of its recorded edges has a
//     reference from outside. It lives, with all that it reaches over them.
//  4. Verdict. The rest are condemned, all at one instant, unless a weak
//     reference or another trial has got at one of them meanwhile.
//  5. Sweep. The condemned, and the references that they held, go to the host.
//
// Mutators may load, store and increment throughout. The host keeps three rules:
//
//   - While a trial traces and judges, no count is removed for a reference that
//     the trial or a mutator could see in that time. Applying no decrement during
//     Step is one way to keep this.
//   - A strong decrement on a Visited object waits until the object no longer is.
//   - A pointer that a mutator has borrowed is backed by a count, on the object
//     or on one that leads to it, until the borrow ends.
//
// Any way to an object that the trace did not record therefore shows as a count
// with no recorded edge.
//
// Programs that only want a heap import package heap instead.
package cycle

import (
	"math"
	"runtime"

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

// Output receives what a trial leaves for the host to do. The host may do it
// later, while other trials run.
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
	Promoted         uint64 // survivors of a major collection
}

// Host is what Try needs to know from a heap whose mutators never stop for a trace.
type Host interface {
	// Unsteady reports whether an object with a mark other than zero may have
	// references that its count does not show. A mark may stand in for the count of
	// an upgrade, if that then finds the object alive and with no Suspect flag.
	Unsteady(o rcatomic.Object) bool
	// Stop and Restart surround a verdict for which upgrades may have to wait.
	Stop()
	Restart()
}

// Finding is the outcome of Try.
type Finding struct {
	Traced, Freed int
	// Dead says that the candidate was garbage, or had died already.
	Dead bool
	// Unsettled says that it may be garbage although it was not freed.
	Unsettled bool
}

type phase int

const (
	idle phase = iota
	taking
	examining
	judging
	sweeping
)

// Collector runs one trial at a time, and several may work on one heap at once.
// The zero value is ready. Its methods need the caller's lock unless they say
// otherwise.
type Collector struct {
	phase      phase
	result     Result
	candidates []rcatomic.Object
	cursor     int
	trial      trial
}

// Try gives one candidate, which has the Buffered flag, a trial of its own from
// start to end. It visits no more than reach objects.
func (c *Collector) Try(host Host, root rcatomic.Object, reach int, out *Output) (f Finding) {
	switch w, taken := take(root, out); {
	case taken:
	case !w.Alive():
		return Finding{Dead: true}
	default:
		return Finding{Unsettled: w&(rcatomic.Suspect|rcatomic.Tried) != 0}
	}
	t := &c.trial
	if f.Traced, f.Dead = t.quick.try(host, root, reach, out); f.Dead {
		f.Freed = f.Traced
		return f
	}
	t.objects = append(t.objects[:0], root)
	t.examine(host, reach)
	f.Traced += len(t.objects)
	if t.watched {
		host.Stop()
		t.condemn(host)
		host.Restart()
	} else if len(t.named) != 0 {
		t.condemn(host)
	}
	f.Freed = t.sweep(out)
	f.Dead, f.Unsettled = f.Freed != 0, f.Freed == 0 && t.doubtful
	return f
}

// Start begins a collection of the candidates in the buffers, each of which has
// the Buffered flag. They share one trial, which goes as far as they reach, so
// major only shows in the Result. Start touches no object.
func (c *Collector) Start(major bool, buffers ...*rootbuf.Buffer[rcatomic.Object]) {
	if c.phase != idle {
		panic("cycle: Start during a collection")
	}
	c.candidates, c.cursor, c.trial.objects = c.candidates[:0], 0, c.trial.objects[:0]
	for _, b := range buffers {
		c.candidates = b.Drain(c.candidates)
	}
	c.result, c.phase = Result{Major: major}, taking
}

// Step does about budget units of work, one for each candidate or object. The
// trace is never split, so a large one goes over. Step appends to out and
// returns the budget that is left.
func (c *Collector) Step(budget int, out *Output) (Status, int) {
	for t := &c.trial; c.phase != idle; {
		switch {
		case c.phase == judging:
			return NeedsVerdict, max(budget, 0)
		case budget <= 0:
			return Working, 0
		case c.phase == taking:
			c.takeNext(out)
			budget--
		case c.phase == examining:
			t.examine(nil, math.MaxInt)
			t.guardNamed()
			budget -= len(t.objects)
			c.result.Traced += uint64(len(t.objects))
			c.phase = judging
		default:
			c.result.DeadRoots += uint64(t.deadRoots())
			c.result.Freed += uint64(t.sweep(out))
			*t, c.candidates, c.phase = trial{}, nil, idle
		}
	}
	return Finished, max(budget, 0)
}

func (c *Collector) takeNext(out *Output) {
	if c.cursor == len(c.candidates) {
		c.phase = examining
		return
	}
	root := c.candidates[c.cursor]
	c.cursor++
	c.result.Roots++
	if w, taken := take(root, out); taken {
		c.trial.objects = append(c.trial.objects, root)
	} else if !w.Alive() {
		c.result.DeadRoots++
	}
}

// Verdict condemns what the trial found dead. If an upgrade has reached any of
// it, the next step traces again instead.
func (c *Collector) Verdict() {
	if c.phase != judging {
		panic("cycle: Verdict was not asked for")
	}
	t := &c.trial
	if c.phase = sweeping; !t.condemn(nil) {
		t.unguardNamed()
		t.objects, c.phase = t.objects[:t.roots], examining
	}
}

// Result describes the current or the last collection that Start began.
func (c *Collector) Result() Result { return c.result }

// Upgrade adds a strong count to o, on which the caller has a weak one, unless
// o has died or is condemned. Any goroutine may call it at any time, on any
// Collector.
func (c *Collector) Upgrade(o rcatomic.Object) bool {
	for {
		if w, ok := o.Header().Upgrade(); ok || !w.Alive() {
			return ok
		}
		runtime.Gosched() // its verdict is being given
	}
}

// Shed removes the dead from a buffer of candidates without tracing anything,
// so that their memory can go. The caller must be the buffer's writer too.
func (c *Collector) Shed(buffer *rootbuf.Buffer[rcatomic.Object], out *Output) {
	var batch [64]rcatomic.Object
	for left := buffer.Len(); left > 0; left -= len(batch) {
		buffer.Push(Alive(buffer.Take(batch[:0], min(left, len(batch))), out)...)
	}
}

// Alive returns the candidates that have not died, in place, and dismisses the others.
func Alive(candidates []rcatomic.Object, out *Output) []rcatomic.Object {
	rcatomic.Prefetch(candidates, 1)
	alive := candidates[:0]
	for _, o := range candidates {
		if o.Header().Load().Alive() {
			alive = append(alive, o)
		} else {
			Dismiss(o, out)
		}
	}
	return alive
}

// Dismiss clears the Buffered flag of a candidate that gets no trial, and reports
// whether it is alive. The flag may have been all that held its memory.
func Dismiss(o rcatomic.Object, out *Output) (alive bool) {
	_, w := o.Header().Flag(0, rcatomic.Buffered)
	if w.Unused() {
		out.Unused = append(out.Unused, o)
	}
	return w.Alive()
}

// take makes a candidate the root of a trial, or else dismisses it. Giving up a
// hold makes a Held object a candidate again.
func take(o rcatomic.Object, out *Output) (w rcatomic.Word, taken bool) {
	for {
		w = o.Header().Load()
		next := w &^ rcatomic.Buffered
		if taken = w.Alive() && w&(untraced|rcatomic.Suspect|rcatomic.Tried) == 0; taken {
			next |= rcatomic.Tried
		}
		if o.Header().CompareAndSwap(w, next) {
			if next.Unused() {
				out.Unused = append(out.Unused, o)
			}
			return w, taken
		}
	}
}

// Visited reports whether a strong decrement on o has to wait.
func Visited(o rcatomic.Object) bool { return o.Header().Load()&rcatomic.Tried != 0 }

// CandidateFlag returns the flag that a decrement on o has to set: Buffered, or
// none if o need not become a candidate. Whoever sets it puts o in a root buffer.
func CandidateFlag(o rcatomic.Object, _ rcatomic.Word) rcatomic.Word {
	if o.Kind().Acyclic() {
		return 0
	}
	return rcatomic.Buffered
}

// Deferred returns zero: a collection that Start began leaves no candidate for later.
func (c *Collector) Deferred() int { return 0 }

// Interrupt does nothing: a host need not announce decrements between steps.
func (c *Collector) Interrupt() {}

// Lapse does nothing, since no candidate is deferred.
func (c *Collector) Lapse(int) {}
