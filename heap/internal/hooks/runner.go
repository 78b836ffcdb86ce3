package hooks

import (
	"fmt"
	"iter"
	"slices"
	"strings"
	"sync"
	"time"

	"go.uber.org/atomic"

	"github.com/rcheap/rcheap/heap/internal/goroutine"
	"github.com/rcheap/rcheap/rcatomic"
)

// maxRunners bounds the stack that a chain of hooks takes when each releases the
// next. Further batches are queued.
const maxRunners = 64

// Runner runs hooks. In Background mode a goroutine works off its queue and
// then exits; otherwise whoever has run a batch does.
type Runner struct {
	background bool
	hookOf     func(rcatomic.Object) Func
	called     atomic.Uint64 // calls that have ended
	backlog    atomic.Int64  // calls in the queue
	stuckAt    atomic.Uint64 // one more than called was when a wait last saw no progress
	running    atomic.Int32  // the length of turns

	mu      goroutine.Mutex
	changed sync.Cond
	queue   []*Batch
	working bool   // the goroutine exists
	turns   []turn // one for each call of work under way, in order
	begun   uint64 // the number of the last
	panics  int
	reports []string // of the first few
}

type turn struct {
	number uint64
	runner goroutine.ID // zero until it has begun
}

// NewRunner returns a Runner that finds the hook of an object with hookOf.
func NewRunner(background bool, hookOf func(rcatomic.Object) Func) *Runner {
	r := &Runner{background: background, hookOf: hookOf}
	r.changed.L = &r.mu
	return r
}

// Called returns the number of calls that have ended.
func (r *Runner) Called() uint64 { return r.called.Load() }

// Running reports whether any hook is running, or about to.
func (r *Runner) Running() bool { return r.running.Load() != 0 }

// RunsOn reports whether a goroutine is in a hook.
func (r *Runner) RunsOn(id goroutine.ID) bool {
	if !r.Running() {
		return false
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.runsOn(id)
}

// RunsOnAll reports whether each goroutine is in a hook at the moment at which it is yielded.
func (r *Runner) RunsOnAll(ids iter.Seq[goroutine.ID]) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	for id := range ids {
		if !r.runsOn(id) {
			return false
		}
	}
	return true
}

func (r *Runner) runsOn(id goroutine.ID) bool {
	return slices.ContainsFunc(r.turns, func(t turn) bool { return t.runner == id })
}

// enqueue and push need mu.
func (r *Runner) enqueue(b *Batch) {
	r.push(b)
	r.startWorker()
}

func (r *Runner) push(b *Batch) (backlog int64) {
	r.queue = append(r.queue, b)
	return r.backlog.Add(b.size())
}

// Postponed reports whether hooks wait for Start.
func (r *Runner) Postponed() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.needsWorker()
}

// Start has the hooks run that a Tray has postponed.
func (r *Runner) Start() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.startWorker()
}

// maxBacklog is how many queued calls cost a goroutine that makes more of them a
// millisecond.
const maxBacklog = 1 << 13

// Behind reports whether Throttle may have to wait.
func (r *Runner) Behind() bool { return r.backlog.Load() >= maxBacklog && r.background }

// Throttle slows a maker of hooks while the heap's goroutine is behind, unless a hook is
// stuck. The wait is bounded because a hook may need a lock that the caller holds.
func (r *Runner) Throttle() {
	const longest = 200 * time.Millisecond
	backlog, called := r.backlog.Load(), r.called.Load()
	if r.stuckAt.Load() == called+1 || r.RunsOn(goroutine.Self()) {
		return
	}
	time.Sleep(min(time.Duration(backlog/maxBacklog)*time.Millisecond, longest))
	if r.called.Load() == called {
		r.stuckAt.Store(called + 1)
	}
}

func (r *Runner) needsWorker() bool { return r.background && !r.working && len(r.queue) > 0 }

func (r *Runner) startWorker() {
	if r.needsWorker() {
		r.working = true
		go r.work(nil, true, r.begin())
	}
}

// begin counts a goroutine as running, and returns the turn that it has to pass
// to work. It needs mu.
func (r *Runner) begin() uint64 {
	r.running.Inc()
	r.begun++
	r.turns = append(r.turns, turn{number: r.begun})
	return r.begun
}

// Run runs a batch from HandOver.
func (r *Runner) Run(b *Batch) {
	if b != nil {
		r.work(b, false, b.turn)
	}
}

// work runs b, then the queue if that is this goroutine's job.
func (r *Runner) work(b *Batch, worker bool, turn uint64) {
	r.mu.Lock()
	r.turns[r.indexOf(turn)].runner = goroutine.Self()
	r.mu.Unlock()
	defer func() {
		if b != nil { // a hook called runtime.Goexit
			r.mu.Lock()
			r.enqueue(b)
			r.retire(worker, turn)
			r.mu.Unlock()
		}
	}()
	for {
		if b != nil {
			r.callAll(b)
		}
		r.mu.Lock()
		if b = nil; len(r.queue) == 0 || r.background && !worker {
			r.retire(worker, turn)
			r.mu.Unlock()
			return
		}
		b, r.queue[0], r.queue = r.queue[0], nil, r.queue[1:]
		r.backlog.Sub(b.size())
		r.mu.Unlock()
	}
}

func (r *Runner) indexOf(number uint64) int {
	return slices.IndexFunc(r.turns, func(t turn) bool { return t.number == number })
}

func (r *Runner) retire(worker bool, turn uint64) {
	r.running.Dec()
	i := r.indexOf(turn)
	r.turns = slices.Delete(r.turns, i, i+1)
	r.working = r.working && !worker
	r.startWorker()
	r.changed.Broadcast()
}

func (r *Runner) callAll(b *Batch) {
	for len(b.full) > 0 {
		r.callAll(b.full[0])
		b.full[0], b.full = nil, b.full[1:]
	}
	for b.next < len(b.calls) {
		call := b.calls[b.next]
		b.next++
		r.call(call.hook, b.words[call.start:call.end])
		r.called.Inc()
	}
	b.recycle()
}

func (r *Runner) call(hook Func, words []uint64) {
	defer func() {
		if value := recover(); value != nil {
			r.mu.Lock()
			defer r.mu.Unlock()
			if r.panics++; len(r.reports) < 10 {
				r.reports = append(r.reports, fmt.Sprint(value))
			}
		}
	}()
	hook(words)
}

// stuckTime is how long Await waits while no hook returns. Nothing else can tell a slow
// hook from one that waits for the caller.
const stuckTime = 5 * time.Second

// Await works off the queue if no goroutine has that job. For as long as patient holds,
// it then waits for the hooks that are queued or have begun.
func (r *Runner) Await(patient func() bool) {
	r.mu.Lock()
	r.startWorker()
	last := r.begun
	r.mu.Unlock()
	called, progressed := r.called.Load(), time.Now()
	for wait := (goroutine.Backoff{}); ; wait.Sleep() {
		if now := r.called.Load(); now != called {
			called, progressed = now, time.Now()
		}
		r.mu.Lock()
		busy := r.working || len(r.turns) > 0 && r.turns[0].number <= last
		if len(r.queue) > 0 && !r.background {
			r.workAndUnlock()
		} else {
			r.mu.Unlock()
		}
		if !busy || !patient() || time.Since(progressed) >= stuckTime {
			return
		}
	}
}

// RunLast takes each object off a list and runs its hook on the caller's goroutine.
func (r *Runner) RunLast(objects *[]rcatomic.Object) {
	for len(*objects) > 0 {
		tray := Tray{Runner: r, Own: true}
		for range min(len(*objects), 64) {
			tray.Queue((*objects)[0])
			*objects = (*objects)[1:]
		}
		r.Run(tray.HandOver())
	}
	r.Finish()
}

func (r *Runner) workAndUnlock() {
	turn := r.begin()
	r.mu.Unlock()
	r.work(nil, false, turn)
}

// Finish returns once no hook is running or queued.
func (r *Runner) Finish() {
	r.mu.Lock()
	for r.startWorker(); r.running.Load() != 0; {
		r.changed.Wait()
	}
	r.workAndUnlock()
}

// Err reports the hooks that have panicked.
func (r *Runner) Err() error {
	r.mu.Lock()
	defer r.mu.Unlock()
	switch r.panics {
	case 0:
		return nil
	case 1:
		return fmt.Errorf("rcheap: 1 release hook panicked: %s", r.reports[0])
	}
	return fmt.Errorf("rcheap: %d release hooks panicked: %s", r.panics, strings.Join(r.reports, "; "))
}
