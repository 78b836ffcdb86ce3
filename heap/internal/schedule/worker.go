package schedule

import (
	"golang.org/x/sys/cpu"

	"github.com/rcheap/rcheap/cycle"
	"github.com/rcheap/rcheap/heap/internal/cell"
	"github.com/rcheap/rcheap/heap/internal/count"
	"github.com/rcheap/rcheap/heap/internal/goroutine"
	"github.com/rcheap/rcheap/heap/internal/major"
	"github.com/rcheap/rcheap/heap/internal/release"
	"github.com/rcheap/rcheap/heap/internal/tally"
	"github.com/rcheap/rcheap/rcatomic"
	"github.com/rcheap/rcheap/rootbuf"
)

const (
	// A mutator tries its candidates once it has published minorBytes, however few they are. Garbage that has
	// left the processor's cache takes a few microseconds a KiB to collect, and one call pays for it all.
	minorBytes = 32 << 10
	// It does a unit of a major collection's mark for each bytesPerMark by which it grows the heap,
	// and one of the rest for each byte: a dead object takes six, and must go faster than it came.
	bytesPerMark = 4
	// It also does a few for each object that it publishes and each decrement, which a collection makes slower.
	unitsPerWork = 2
	// It asks the pacer after deferring this many candidates, if growth has not made it.
	askDeferred = 1 << 16
)

// Worker is one mutator's part.
type Worker struct {
	s        *Scheduler
	counter  *count.Counter
	releaser *release.Releaser
	counts   *tally.Counters
	watch    *tally.Stopwatch

	home          int    // the tracer that it tries first
	keptAtMinor   uint64 // a value of counts.Kept
	heldAtPace    uint64 // another, less the bytes that counting had freed
	appliedAtPace uint64
	assisted      uint64 // the number of the last major collection that it has met
	owed          int    // to that one
	deferredAtAsk uint64
	thrift        thrift
	batch         []rcatomic.Object
	out           cycle.Output
	major         major.Worker

	_      cpu.CacheLinePad
	roots  rootbuf.Buffer[rcatomic.Object]
	taking goroutine.Mutex // makes its holder the buffer's one drainer
}

// Init ties the Worker to the rest of its mutator, which has a number.
func (w *Worker) Init(s *Scheduler, number int, c *count.Counter, r *release.Releaser, counts *tally.Counters, watch *tally.Stopwatch) {
	w.s, w.home, w.counter, w.releaser, w.counts, w.watch = s, number%len(s.tracers), c, r, counts, watch
	w.thrift = newThrift(s.Reach)
}

// Buffer moves the Counter's candidates to the root buffer, and returns their number.
func (w *Worker) Buffer() int {
	c := w.counter
	n := len(c.Candidates)
	if n != 0 {
		w.s.buffered.Add(int64(n))
		w.roots.Push(c.Candidates...)
		c.Candidates = cell.Emptied(c.Candidates)
	}
	return n
}

// Pace starts a collection if one is due, and does a part of those under way in proportion
// to the objects that the mutator has published. Garbage is thus collected by those who
// make it, while it is still in their cache, and cannot outrun them.
func (w *Worker) Pace(published int) {
	s, c := w.s, w.counter
	fresh := w.Buffer()
	if s.Manual {
		w.shed(2*fresh + published/4)
		return
	}
	kept, applied := w.counts.Kept(), w.counts[tally.Applied].Load()
	held, work := kept-w.counts[tally.FreedByCount+1].Load(), published+int(applied-w.appliedAtPace)
	grown := int(held - w.heldAtPace)
	w.thrift.earn(work)
	w.heldAtPace, w.appliedAtPace, c.Skip = held, applied, max(c.Skip-published, 0)
	budget := s.Slice + 4*(published+min(fresh, s.Slice))

	threshold, adaptive := s.Threshold()
	own := w.roots.Len()
	switch {
	case !adaptive:
		c.Skip = 0
	case own == 0:
		w.keptAtMinor = kept
	case own >= threshold || own*s.Domain.Clock.Pins() >= 2*threshold*len(s.tracers): // or its share, in a crowd
		w.collectOwn(tally.ByRoots, budget)
	case kept-w.keptAtMinor >= minorBytes:
		w.collectOwn(tally.ByBytes, budget)
	}
	used, deferred := s.Arena.Used(), w.counts[tally.Deferred].Load()
	if !s.Collecting() && (used < s.lowBytes.Load() || used >= s.highBytes.Load() || deferred-w.deferredAtAsk >= askDeferred) {
		w.deferredAtAsk = deferred
		w.ask()
	}
	if adaptive { // each mutator sees to its own, so more than this lie with some that are not in use
		threshold *= 2 * len(s.tracers)
	}
	if s.Buffered() >= threshold && s.due.CompareAndSwap(0, int64(s.Buffered())) {
		w.counts[tally.ByRoots.Minor()].Add(1)
	}
	if s.Collecting() {
		w.Assist(budget, w.majorShare(grown, work))
	}
}

// majorShare returns the budget that the mutator owes the major collection under way, for some bytes of growth and
// some work of its own. One that changes little saves that up, since the least that it can do is a whole span.
func (w *Worker) majorShare(grown, work int) (budget int) {
	m, least := w.s.Domain.Major.Load(), w.s.Slice/4
	switch {
	case m == nil:
		return 0
	case m.Number != w.assisted: // most of that came before the collection
		w.assisted, w.owed, grown = m.Number, 0, 0
	case m.Marking():
		grown /= bytesPerMark
	}
	if !w.s.Background { // nobody else would finish it
		return least + max(grown, 0)
	}
	if w.owed += min(unitsPerWork*work, least) + grown; w.owed < least {
		w.owed = max(w.owed, 0)
		return 0
	}
	budget, w.owed = w.owed, 0
	return budget
}

// Assist does a part of the collections under way, and reports whether it got anywhere.
func (w *Worker) Assist(minorBudget, majorBudget int) (progress bool) {
	if w.s.due.Load() > 0 {
		progress = w.collectDue(minorBudget)
	}
	if m := w.s.Domain.Major.Load(); m != nil && majorBudget > 0 {
		if w.s.StopThroughout {
			w.seeThrough(m)
			return true
		}
		progress = w.workOnMajor(m, majorBudget) != major.Waiting || progress
	}
	return progress
}

// CollectAll gives every candidate in every buffer its trial now.
func (w *Worker) CollectAll() {
	for wait := (goroutine.Backoff{}); ; wait.Yield() {
		w.Buffer()
		if w.s.due.Store(int64(w.s.Buffered())); w.s.due.Load() == 0 || w.collectDue(release.Unlimited) {
			return
		}
	}
}

// sweep frees what a collector has found, between the Counter's Enter and Leave.
func (w *Worker) sweep(out *cycle.Output) {
	budget := w.s.Slice + 4*(len(out.Dead)+len(out.Buried)+len(out.Strong))
	w.counter.Sweep(out, budget)
	w.releaser.Finish(w.s.Slice)
}

// shed keeps a root buffer that nothing drains from holding the memory of dead objects. It
// goes round the buffer, a number of candidates at a time.
func (w *Worker) shed(candidates int) {
	if candidates = min(candidates, w.roots.Len()); candidates == 0 || !w.taking.TryLock() {
		return
	}
	defer w.taking.Unlock()
	for ; candidates > 0; candidates -= len(w.batch) {
		w.batch = w.roots.Take(w.batch[:0], min(candidates, batchLen))
		if len(w.batch) == 0 {
			break
		}
		alive := cycle.Alive(w.batch, &w.out)
		w.roots.Push(alive...)
		w.s.buffered.Sub(int64(len(w.batch) - len(alive)))
	}
	if len(w.out.Unused) != 0 {
		w.counter.Enter()
		w.sweep(&w.out)
		w.counter.Leave()
	}
}

// Inherit takes over the candidates of a Worker that is to retire, unless they are many.
func (w *Worker) Inherit(other *Worker) bool {
	if other.Buffer(); other.roots.Len() > w.s.Slice || !other.taking.TryLock() {
		return false
	}
	defer other.taking.Unlock()
	w.roots.Push(other.roots.Drain(nil)...)
	return true
}
