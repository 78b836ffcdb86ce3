// Package release decides when a mutator's dropped references begin their grace period,
// and who applies them after it.
//
// While scopes seldom overlap, each call settles its own as it ends. What an open scope
// holds up goes to one shared queue, at which every scope looks as it ends. With a
// background goroutine as backstop, overlapping scopes switch the heap to batches,
// which each mutator keeps to itself, until the heap goes idle.
package release

import (
	"math"

	"go.uber.org/atomic"
	"golang.org/x/sys/cpu"

	"github.com/rcheap/rcheap/heap/internal/cell"
	"github.com/rcheap/rcheap/heap/internal/count"
	"github.com/rcheap/rcheap/heap/internal/epoch"
	"github.com/rcheap/rcheap/heap/internal/goroutine"
	"github.com/rcheap/rcheap/heap/internal/tally"
)

const (
	// Unlimited is the budget of a caller that finishes whatever it begins.
	Unlimited = math.MaxInt / 2

	// quick is how many decrements a call applies before that counts as a delay.
	quick = 256
	// takeLen is how many decrements leave a queue at a time.
	takeLen = 512

	// A batch ends once its mutator has published batchBytes, or its share of
	// totalBatchBytes, so that garbage which waits stays small.
	batchBytes      = 64 << 10
	totalBatchBytes = 8 << 20

	// pinsPerScan is how many pins a batch pays for looking at. With more, batches
	// share their horizons.
	pinsPerScan = 32

	// maxStalls is how many batches in a row may find the same one still waiting before
	// their goroutine should yield.
	maxStalls = 4
)

// Policy is what the Releasers of one heap share.
type Policy struct {
	Domain *count.Domain
	// Background says that a goroutine will finish what calls leave.
	Background bool
	// Limited says that memory is short, so that nothing may wait longer than it must.
	Limited bool
	// Batch is how many decrements share one grace period once scopes have overlapped
	// Overlaps times. Slice is the work that a call does for others.
	Batch, Slice int
	Overlaps     uint32

	batched atomic.Bool
	_       cpu.CacheLinePad
	Shared  epoch.Queue[count.Decrement]
	_       cpu.CacheLinePad

	overlaps    atomic.Uint32
	scans       atomic.Uint64
	due, scopes atomic.Uint64 // an earlier horizon
}

// Batched reports whether releases are batched.
func (p *Policy) Batched() bool { return p.batched.Load() }

// StopBatching makes releases prompt again.
func (p *Policy) StopBatching() {
	if p.overlaps.Store(0); p.batched.Load() {
		p.Domain.Crediting.Store(false)
		p.batched.Store(false)
	}
}

func (p *Policy) noteOverlap() {
	if p.Background && p.overlaps.Inc() >= p.Overlaps {
		p.batched.Store(true)
		p.Domain.Crediting.Store(!p.Limited)
	}
}

// Wanted reports whether a scope that has just unpinned has to call Help. Whoever
// queues looks at the pins afterwards, so one of the two sees the other.
func (p *Policy) Wanted() bool { return p.Shared.Oldest() != 0 && !p.Batched() }

func (p *Policy) sharedHorizon() epoch.Horizon {
	clock := p.Domain.Clock
	if turns := uint64(clock.Pins() / pinsPerScan); turns > 1 && p.scans.Inc()%turns != 0 && p.due.Load() != 0 {
		return epoch.Horizon{Due: p.due.Load(), Scopes: p.scopes.Load()}
	}
	h := clock.Horizon()
	if clock.Pins() > pinsPerScan {
		p.scopes.Store(h.Scopes)
		p.due.Store(h.Due)
	}
	return h
}

// Releaser is one mutator's part. Only Waiting may be used by others.
type Releaser struct {
	policy  *Policy
	clock   *epoch.Clock
	counter *count.Counter
	counts  *tally.Counters
	watch   *tally.Stopwatch
	own     *bool // set while what dies was dropped by this call

	stale   bool   // the log has outlived a call, so may be another goroutine's
	room    int    // decrements until the batch is full
	fullAt  uint64 // the value of counts.Kept at which it is
	seen    uint64 // the epoch after the last batch
	oldest  uint64 // the first stamp in Waiting then
	stalls  int
	due     []count.Decrement
	_       cpu.CacheLinePad
	Waiting epoch.Queue[count.Decrement]
}

// Init ties the Releaser to the rest of its mutator.
func (r *Releaser) Init(p *Policy, c *count.Counter, counts *tally.Counters, watch *tally.Stopwatch, own *bool) {
	r.policy, r.clock, r.counter, r.counts, r.watch, r.own = p, p.Domain.Clock, c, counts, watch, own
}

// Postpone reports whether a log may be left for a later call to settle.
func (r *Releaser) Postpone() bool {
	if len(r.counter.Log) >= r.room || r.counts.Kept() >= r.fullAt || !r.policy.Batched() {
		return false
	}
	r.stale = true
	return true
}

// Settle unpins and does what the log calls for. The call has published a number of
// objects since it last settled, for which it does more.
func (r *Releaser) Settle(wasScope bool, published int) {
	if r.policy.Batched() {
		r.settleBatch(r.policy.Slice + 2*published)
	} else {
		r.settlePromptly(wasScope)
	}
	if published != 0 && r.policy.Domain.Backlog.Len() != 0 {
		r.WorkOffBacklog(2 * published) // garbage must not outrun those who make it
	}
}

func (r *Releaser) settleBatch(budget int) {
	p, c := r.policy, r.counter
	r.watch.Begin()
	c.Enter()
	budget += 2 * len(c.Log)
	r.Seal()
	// Epochs that others begin serve as well, and fewer epochs need fewer stamps.
	if now := r.clock.Now(); now == r.seen || p.Limited {
		r.clock.AdvanceFrom(now)
	}
	r.seen = r.clock.Now()
	c.Horizon = p.sharedHorizon()
	r.Drain(&r.Waiting, c.Horizon.Due, budget+p.Batch)
	c.Leave()

	// Under a limit, a late stamp would let a scope that needs room hold up garbage that
	// is older than itself.
	if r.room = p.Batch; p.Limited {
		r.room = 0
	}
	r.fullAt = r.counts.Kept() + uint64(min(batchBytes, totalBatchBytes/r.clock.Pins()))
	if oldest := r.Waiting.Oldest(); oldest == 0 || oldest != r.oldest {
		r.oldest, r.stalls = oldest, 0
	} else {
		r.stalls++
	}
}

// Stalled reports, now and then, that some scope has long held up the batches.
func (r *Releaser) Stalled() bool {
	if r.stalls < maxStalls {
		return false
	}
	r.stalls = 0
	return true
}

// Seal begins the grace period of the log in the mutator's own queue.
func (r *Releaser) Seal() { r.seal(&r.Waiting, r.clock.Now()) }

// Share begins it in the shared one.
func (r *Releaser) Share() {
	if len(r.counter.Log) != 0 {
		r.seal(&r.policy.Shared, r.clock.Advance())
	}
}

func (r *Releaser) seal(q *epoch.Queue[count.Decrement], stamp uint64) {
	if c := r.counter; len(c.Log) != 0 {
		q.Put(c.Log, stamp)
		c.Log = cell.Emptied(c.Log)
	}
	r.stale = false
}

// Delegate gives one decrement to the background goroutine.
func (r *Releaser) Delegate(d count.Decrement) {
	r.counts[tally.Logged].Add(1)
	r.policy.Shared.Put([]count.Decrement{d}, r.clock.Advance())
}

// settlePromptly applies the log and all that follows from it, unless an open scope holds
// it up. It waits for trials and calls on handles, which are short.
func (r *Releaser) settlePromptly(wasScope bool) {
	c := r.counter
	if c.Enter(); r.stale {
		r.Share()
	}
	var wait goroutine.Backoff
	for stamp := uint64(0); len(c.Log) != 0; {
		if stamp == 0 {
			stamp = r.clock.Advance()
		}
		switch c.Horizon = r.clock.Horizon(); {
		case c.Horizon.Due > stamp:
			r.due, c.Log, stamp = c.Log, r.due[:0], 0
			*r.own = true
			r.apply(Unlimited)
			*r.own = false
		case c.Horizon.Open != 0:
			if r.seal(&r.policy.Shared, stamp); wasScope {
				r.policy.noteOverlap()
			}
		default:
			r.pause(&wait)
		}
	}
	c.Leave()
}

func (r *Releaser) pause(wait *goroutine.Backoff) {
	r.watch.Begin()
	r.counter.Leave()
	wait.Yield()
	r.counter.Enter()
}

// Help applies what is due in the shared queue. With a background goroutine it does only
// a slice, and otherwise leaves nothing that no open scope holds up.
func (r *Releaser) Help(wasScope bool) {
	p, c := r.policy, r.counter
	c.Enter()
	for wait := (goroutine.Backoff{}); ; r.pause(&wait) {
		r.Share()
		c.Horizon = r.clock.Horizon()
		r.Drain(&p.Shared, c.Horizon.Due, p.Slice)
		if p.Background || len(c.Log) == 0 && (p.Shared.Oldest() == 0 || r.clock.Horizon().Open != 0 && !p.Shared.HasDue(r.clock.Horizon().Scopes)) {
			break
		}
	}
	r.Share()
	if c.Leave(); wasScope && c.Horizon.Open != 0 && p.Shared.Oldest() != 0 {
		p.noteOverlap()
	}
}

// Drain applies decrements with stamps below a horizon, between the Counter's Enter and
// Leave. It returns what is left of the budget.
func (r *Releaser) Drain(q *epoch.Queue[count.Decrement], horizon uint64, budget int) int {
	if !r.policy.Background {
		budget = Unlimited
	}
	for budget > 0 && q.HasDue(horizon) {
		r.watch.Begin()
		r.due = q.Take(r.due[:0], horizon, min(budget, takeLen))
		if budget = r.apply(budget); budget > 0 && q.HasDue(horizon) {
			r.counter.Enter()
		}
	}
	return budget
}

func (r *Releaser) apply(budget int) int {
	first := min(budget, quick)
	budget += r.counter.Apply(r.due, first) - first
	budget = r.Finish(budget)
	r.counts[tally.Applied].Add(uint64(len(r.due)))
	r.due = cell.Emptied(r.due)
	return budget
}

// Finish goes on with what the Counter has Unfinished, and leaves what is beyond the budget
// to the background goroutine, if there is one. It returns the rest of the budget.
func (r *Releaser) Finish(budget int) int {
	c := r.counter
	for c.Unfinished() && (budget > 0 || !r.policy.Background) {
		r.watch.Begin()
		slice := r.policy.Slice
		if r.policy.Background {
			slice = min(slice, budget)
		}
		if budget += c.Run(slice) - slice; c.Unfinished() {
			c.Leave()
			c.Enter()
		}
	}
	if c.Unfinished() {
		c.HandOver()
	}
	c.Done()
	return budget
}

// WorkOffBacklog does a part of the cascades that calls have left.
func (r *Releaser) WorkOffBacklog(budget int) {
	c := r.counter
	c.Enter()
	c.Horizon = r.policy.sharedHorizon()
	for budget > 0 && c.TakeOver() {
		budget = r.Finish(budget)
	}
	c.Leave()
}

// Horizon returns one for trials. In a batch the last is good enough, and otherwise the stamps
// of the call itself have to lie behind it.
func (r *Releaser) Horizon() epoch.Horizon {
	if r.policy.Batched() {
		return r.policy.sharedHorizon()
	}
	r.clock.Advance()
	return r.clock.Horizon()
}
