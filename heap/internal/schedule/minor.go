package schedule

import (
	"sync"
	"time"

	"golang.org/x/sys/cpu"

	"github.com/rcheap/rcheap/cycle"
	"github.com/rcheap/rcheap/heap/internal/cell"
	"github.com/rcheap/rcheap/heap/internal/epoch"
	"github.com/rcheap/rcheap/heap/internal/tally"
	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

const (
	// batchLen is how many candidates leave a root buffer at a time.
	batchLen = 128
	// ahead is how many structures are fetched while as many others are tried, and maxExtent
	// how much of each.
	ahead     = 4
	maxExtent = 1024
	// shortExtent is that of structures which take less time to try than to look ahead in.
	shortExtent = 128
)

// tracer is what a trial needs. There are a few for the whole heap, so that their tables
// do not grow with the number of mutators.
type tracer struct {
	mu        sync.Mutex
	hold      *epoch.Hold
	collector cycle.Collector
	batch     []rcatomic.Object
	out       cycle.Output
	// extent is the bytes from a candidate on where the rest of its structure lies, if
	// it is like those before.
	extent  uintptr
	worker  *Worker
	stopped time.Duration
	_       cpu.CacheLinePad
}

// Unsteady is part of cycle.Host.
func (t *tracer) Unsteady(o rcatomic.Object) bool { return t.worker.counter.Unsteady(o) }

// Stop is part of cycle.Host. The verdict's own flags stop just the upgrades that it concerns.
func (t *tracer) Stop() { t.stopped = t.worker.s.Book.Now() }

// Restart is part of cycle.Host.
func (t *tracer) Restart() {
	if s := t.worker.s; !s.StopThroughout {
		s.Book.NoteStop(s.Book.Since(t.stopped), 0)
	}
}

// withTracer reports whether a tracer was free to run trials with.
func (w *Worker) withTracer(trials func(*tracer)) bool {
	s, t := w.s, w.lockTracer()
	if t == nil {
		w.releaser.Stall() // or candidates pile up for as long as the tracers' goroutines are preempted
		return false
	}
	defer t.mu.Unlock()
	if w.watch.Begin(); s.StopThroughout {
		s.Stop.raise()
		defer s.Stop.lower()
	}
	start := s.Book.Now()
	t.worker = w
	trials(t)
	t.worker = nil
	w.counts[tally.MinorNanoseconds].Add(uint64(s.Book.Since(start)))
	return true
}

func (w *Worker) lockTracer() *tracer {
	for i, all := 0, w.s.tracers; i < len(all); i++ {
		if t := &all[(w.home+i)%len(all)]; t.mu.TryLock() {
			return t
		}
	}
	return nil
}

// collectOwn is a minor collection of the mutator's own candidates.
func (w *Worker) collectOwn(why tally.Trigger, budget int) {
	w.withTracer(func(t *tracer) {
		w.counts[why.Minor()].Add(1)
		w.keptAtMinor = w.counts.Kept()
		w.takeFrom(w, t, w.roots.Len(), budget)
		if w.thrift.broke() {
			w.counter.Skip = w.thrift.recover()
		}
	})
}

// collectDue does a part of a collection of all buffers.
func (w *Worker) collectDue(budget int) bool {
	s := w.s
	return w.withTracer(func(t *tracer) {
		due := s.due.Load()
		left, budget := w.takeFrom(w, t, int(due), budget)
		for other := range s.Workers {
			if left <= 0 || budget <= 0 {
				break
			}
			left, budget = w.takeFrom(other, t, left, budget)
		}
		if budget > 0 {
			left = 0 // others have taken the rest
		}
		for now := s.due.Load(); !s.due.CompareAndSwap(now, max(now-due+int64(left), 0)); {
			now = s.due.Load()
		}
		if w.thrift.broke() {
			w.thrift.recover()
		}
	})
}

// takeFrom deals with up to a number of a Worker's candidates, and returns what is left of
// that and of the budget.
func (w *Worker) takeFrom(owner *Worker, t *tracer, candidates, budget int) (_, _ int) {
	s, c := w.s, w.counter
	for candidates > 0 && budget > 0 && owner.roots.Len() > 0 {
		owner.taking.Lock()
		t.batch = owner.roots.Take(t.batch[:0], min(candidates, batchLen))
		owner.taking.Unlock()

		c.Enter()
		c.Horizon = w.releaser.Horizon()
		// The hold keeps the counts of all that the trials or any scope can see meanwhile.
		t.hold.Set(c.Horizon.Scopes)
		done, work := w.try(t, budget)
		t.hold.Set(0)
		w.roots.Push(t.batch[done:]...)
		s.buffered.Sub(int64(done))
		w.sweep(&t.out)
		c.Leave()
		w.Buffer()
		candidates, budget = candidates-done, budget-work
	}
	return candidates, budget
}

// try gives the candidates of the batch their trials until the budget is spent.
func (w *Worker) try(t *tracer, budget int) (done, work int) {
	batch, watcher := t.batch, w.counter.Watcher
	rcatomic.Prefetch(batch[:min(ahead, len(batch))], t.extent)
	cycles := 0
	for ; done < len(batch) && work < budget; done++ {
		root := batch[done]
		if next := done + ahead; done%ahead == 0 && next < len(batch) {
			rcatomic.Prefetch(batch[next:min(next+ahead, len(batch))], t.extent)
		}
		if next := done + ahead/2; next < len(batch) && t.extent > shortExtent {
			typemap.FetchFew(batch[next]) // what was added to its structure later lies elsewhere
		}
		var f cycle.Finding
		if w.thrift.broke() || watcher != nil && watcher.Member(root) {
			f.Unsettled = cycle.Dismiss(root, &t.out)
			f.Dead = !f.Unsettled
		} else {
			f = t.collector.Try(t, root, w.thrift.next(), &t.out)
			w.thrift.record(f.Traced, f.Freed)
		}
		switch work += 1 + f.Traced; {
		case f.Freed != 0:
			cycles++
		case f.Dead:
			w.counts[tally.DeadRoots].Add(1)
		case f.Unsettled:
			w.counts[tally.Deferred].Add(1)
		}
	}
	if dead := t.out.Dead; len(dead) != 0 {
		t.extent = min(uintptr(len(dead)/cycles)*cellSize(dead[0]), maxExtent)
	}
	w.counts[tally.Roots].Add(uint64(done))
	w.counts[tally.DeadRoots].Add(uint64(cycles))
	w.counts[tally.Traced].Add(uint64(work - done))
	return done, work
}

func cellSize(o rcatomic.Object) uintptr { return cell.ClassOf(o.Kind()).Size() }
