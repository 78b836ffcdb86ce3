package heap

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"go.uber.org/atomic"
)

// maxRunners bounds the stack that a chain of hooks takes when each releases the
// next. Further batches are queued.
const maxRunners = 64

// hookRunner runs hooks. In Background mode a goroutine works off its queue and
// then exits; otherwise whoever has run a batch does.
type hookRunner struct {
	background bool
	registered atomic.Bool
	called     atomic.Uint64 // calls that have ended
	backlog    atomic.Int64  // calls in the queue
	stuckAt    atomic.Uint64 // one more than called was when a wait last saw no progress
	running    atomic.Int32  // goroutines that run a batch; changed under mu

	mu      sync.Mutex
	changed sync.Cond
	queue   []*hookBatch
	working bool     // the goroutine exists
	turns   []uint64 // a number for each call of work under way, in order
	begun   uint64   // the last such number
	panics  int
	reports []string // of the first few
}

func (r *hookRunner) init(background bool) {
	r.background, r.changed.L = background, &r.mu
}

// enqueue needs mu.
func (r *hookRunner) enqueue(b *hookBatch) {
	r.queue = append(r.queue, b)
	r.backlog.Add(b.size())
	r.startWorker()
}

func (b *hookBatch) size() int64 {
	n := int64(len(b.calls) - b.next)
	for _, part := range b.full {
		n += part.size()
	}
	return n
}

// maxBacklog is how many queued calls cost a goroutine that makes more of them a
// millisecond.
const maxBacklog = 1 << 13

// throttle slows the caller while the heap's goroutine is behind, unless a hook is
// stuck. The wait is bounded because a hook may need a lock that the caller holds.
func (r *hookRunner) throttle() {
	backlog, called := r.backlog.Load(), r.called.Load()
	if backlog < maxBacklog || !r.background || r.stuckAt.Load() == called+1 || insideHook() {
		return
	}
	time.Sleep(min(time.Duration(backlog/maxBacklog)*time.Millisecond, patience))
	if r.called.Load() == called {
		r.stuckAt.Store(called + 1)
	}
}

func (r *hookRunner) startWorker() {
	if r.background && !r.working && len(r.queue) > 0 {
		r.working = true
		go r.work(nil, true, r.begin())
	}
}

// begin counts a goroutine as running, and returns the turn that it has to pass
// to work. It needs mu.
func (r *hookRunner) begin() uint64 {
	r.running.Inc()
	r.begun++
	r.turns = append(r.turns, r.begun)
	return r.begun
}

// run runs a batch from handOverHooks.
func (r *hookRunner) run(b *hookBatch) {
	if b != nil {
		r.work(b, false, b.turn)
	}
}

// work runs b, then the queue if that is this goroutine's job.
func (r *hookRunner) work(b *hookBatch, worker bool, turn uint64) {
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

func (r *hookRunner) retire(worker bool, turn uint64) {
	r.running.Dec()
	i := slices.Index(r.turns, turn)
	r.turns = slices.Delete(r.turns, i, i+1)
	r.working = r.working && !worker
	r.startWorker()
	r.changed.Broadcast()
}

func (r *hookRunner) callAll(b *hookBatch) {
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
	clear(b.calls)
	*b = hookBatch{calls: emptied(b.calls), words: emptied(b.words)}
	spareBatches.Put(b)
}

func (r *hookRunner) call(hook hookFunc, words []uint64) {
	defer func() {
		if value := recover(); value != nil {
			r.mu.Lock()
			defer r.mu.Unlock()
			if r.panics++; len(r.reports) < 10 {
				r.reports = append(r.reports, fmt.Sprint(value))
			}
		}
	}()
	callInHook(hook, words)
}

// callInHook is on a goroutine's stack exactly while it runs a hook.
//
//go:noinline
func callInHook(hook hookFunc, words []uint64) { hook(words) }

// stuckTime is how long await waits for other goroutines' hooks while none returns.
// Such a hook may be waiting for the caller.
const stuckTime = 5 * time.Second

// await works off the queue if no goroutine has that job. For as long as patient
// holds, it then waits for that goroutine and for the hooks that others have begun.
func (r *hookRunner) await(patient func() bool) {
	r.mu.Lock()
	last := r.begun
	r.mu.Unlock()
	called, progressed := r.called.Load(), time.Now()
	for wait := (backoff{}); ; wait.pause() {
		if now := r.called.Load(); now != called {
			called, progressed = now, time.Now()
		}
		r.mu.Lock()
		busy := r.working || len(r.turns) > 0 && r.turns[0] <= last && time.Since(progressed) < stuckTime
		if len(r.queue) > 0 && !r.background {
			r.workAndUnlock()
		} else {
			r.mu.Unlock()
		}
		if !busy || !patient() {
			return
		}
	}
}

func (r *hookRunner) workAndUnlock() {
	turn := r.begin()
	r.mu.Unlock()
	r.work(nil, false, turn)
}

// finish returns once no hook is running or queued.
func (r *hookRunner) finish() {
	r.mu.Lock()
	for r.running.Load() != 0 {
		r.changed.Wait()
	}
	r.workAndUnlock()
}

func (r *hookRunner) err() error {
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
