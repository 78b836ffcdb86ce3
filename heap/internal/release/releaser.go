package release

import (
	"golang.org/x/sys/cpu"

	"github.com/rcheap/rcheap/heap/internal/cell"
	"github.com/rcheap/rcheap/heap/internal/count"
	"github.com/rcheap/rcheap/heap/internal/epoch"
	"github.com/rcheap/rcheap/heap/internal/goroutine"
	"github.com/rcheap/rcheap/heap/internal/tally"
)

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
	heldUp  int
	debt    debt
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
	r.PutAside()
	return true
}

// PutAside says that a call ends, and leaves what is in the log to a later one.
func (r *Releaser) PutAside() { r.stale = len(r.counter.Log) != 0 }

// Settle unpins and does what the log calls for. The call has published a number of
// objects since it last settled, for which it does more.
func (r *Releaser) Settle(wasScope bool, published int) {
	p := r.policy
	owed := r.debt.owed(published, r.counts.Kept(), p.Arena)
	if p.Batched() {
		r.settleBatch(p.Slice + owed)
	} else {
		r.settlePromptly(wasScope)
	}
	if owed != 0 && p.Domain.Backlog.Len() != 0 {
		r.WorkOffBacklog(owed)
	}
	r.debt.note(p.Domain.Backlog.Len() != 0 || r.Waiting.HasDue(r.counter.Horizon.Due), p.Arena)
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

// Stall has the goroutine yield when its call ends, to one that Go may have preempted.
func (r *Releaser) Stall() { r.stalls = maxStalls }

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
			if oldest := r.policy.Shared.Oldest(); oldest != r.oldest {
				r.oldest, r.heldUp = oldest, 0
			} else if r.heldUp++; r.heldUp%stalledCalls == 0 {
				r.Stall()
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

// Horizon returns one for trials. In a batch the last is good enough, and otherwise the stamps
// of the call itself have to lie behind it.
func (r *Releaser) Horizon() epoch.Horizon {
	if r.policy.Batched() {
		return r.policy.sharedHorizon()
	}
	r.clock.Advance()
	return r.clock.Horizon()
}
