package release

import (
	"github.com/rcheap/rcheap/heap/internal/cell"
	"github.com/rcheap/rcheap/heap/internal/count"
	"github.com/rcheap/rcheap/heap/internal/epoch"
	"github.com/rcheap/rcheap/heap/internal/tally"
)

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
