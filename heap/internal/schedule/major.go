package schedule

import (
	"github.com/rcheap/rcheap/heap/internal/goroutine"
	"github.com/rcheap/rcheap/heap/internal/major"
	"github.com/rcheap/rcheap/heap/internal/tally"
)

// FinishMajor sees the major collection under way through, if there is one.
func (w *Worker) FinishMajor() {
	if m := w.s.Domain.Major.Load(); m != nil {
		w.seeThrough(m)
	}
}

// Doubtful reports whether there may be a dead cycle that only a major collection can find.
func (s *Scheduler) Doubtful() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.Book.Total(tally.Deferred) != s.certain
}

// CollectMajor runs a major collection from start to end. It has nothing to trace unless
// the heap is Doubtful. Afterwards, undisturbed tells whether anything ran beside it: a
// mark that races with the reuse of a cell can take garbage for alive.
func (w *Worker) CollectMajor(why tally.Trigger, undisturbed func() bool) {
	s := w.s
	var roots major.Roots
	if s.Doubtful() {
		roots = s.Roots
	}
	for s.mu.Lock(); s.Domain.Major.Load() != nil; s.mu.Lock() {
		s.mu.Unlock()
		w.FinishMajor()
	}
	before := s.covered
	if s.startMajor(why, roots); roots == nil {
		s.covered = before
	}
	covered, m := s.covered, s.Domain.Major.Load()
	s.mu.Unlock()
	if w.seeThrough(m); roots != nil && undisturbed() {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.certain = covered
	}
}

func (w *Worker) seeThrough(m *major.Collection) {
	s := w.s
	if s.StopThroughout {
		s.Stop.raise()
		defer s.Stop.lower()
	}
	for wait := (goroutine.Backoff{}); s.Domain.Major.Load() == m; {
		if w.workOnMajor(m, 4*s.Slice) == major.Waiting {
			wait.Yield()
		}
	}
}

func (w *Worker) workOnMajor(m *major.Collection, budget int) (status major.Status) {
	s, c := w.s, w.counter
	w.watch.Begin()
	start := s.Book.Now()
	for ; budget > 0 && status != major.Waiting && status != major.Finished; budget -= s.Slice {
		// In one stretch of work, so that the next collection cannot condemn the same objects.
		c.Enter()
		status = m.Work(&w.major, min(budget, s.Slice), &w.out)
		if w.counts[tally.Traced].Add(w.major.Traced); w.major.Unsettled {
			w.counts[tally.Deferred].Add(1)
		}
		if out := &w.out; len(out.Dead)+len(out.Buried)+len(out.Strong)+len(out.Weak) != 0 {
			c.Horizon = w.releaser.Horizon()
			w.sweep(out)
		}
		c.Leave()
		switch {
		case status != major.NeedsVerdict:
		case s.StopThroughout:
			m.Verdict()
		default:
			s.Stop.raise()
			m.Verdict()
			s.Stop.lower()
		}
	}
	spent := s.Book.Since(start)
	w.counts[tally.MajorNanoseconds].Add(uint64(spent))
	if s.spent.Add(spent); status == major.Finished {
		w.finishMajor(m)
	}
	w.Buffer()
	return status
}
