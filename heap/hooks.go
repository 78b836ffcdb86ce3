package heap

import (
	"fmt"
	"strings"
	"sync"

	"go.uber.org/atomic"

	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

// OnRelease arranges for hook to run exactly once for each T that is freed, or
// that is left at Close. It must come before the first Alloc of T, and a type
// has one hook. That for Record runs for records of every layout.
//
// The hook gets a copy of the object, good until it returns, in which every
// Field and WeakField is nil. So it cannot revive the object. It runs outside
// any stop and any lock of the heap, and may use the heap. In Background mode
// it runs on the goroutine that dropped the last reference or on the heap's
// own. A panic in it is recovered, and Close reports it.
func OnRelease[T any](h *Heap, hook func(*T)) error {
	key := typemap.KeyOf[T]()
	name := typemap.Name(key.GoType())
	if _, err := allocatable(key); err != nil && key != recordKey {
		return err
	}
	if hook == nil {
		return fmt.Errorf("rcheap: the release hook for %s is nil", name)
	}
	if h.stage.Load() != running {
		return ErrClosed
	}
	h.types.mu.Lock()
	defer h.types.mu.Unlock()
	if _, used := h.types.kinds.Load(key); used {
		return fmt.Errorf("rcheap: %s has been allocated already; call OnRelease before its first Alloc", name)
	}
	if _, taken := h.types.hooks.LoadOrStore(key, func(words []uint64) { hook(fieldsIn[T](words)) }); taken {
		return fmt.Errorf("rcheap: %s has a release hook already; do both jobs in one hook", name)
	}
	h.hooks.registered.Store(true)
	return nil
}

// hookFunc is a hook on the copy of a whole cell.
type hookFunc func(words []uint64)

// hookBatch holds copies of dead objects, one after another.
type hookBatch struct {
	calls []hookCall
	words []uint64
	next  int // the first call that has not begun
	// full holds the earlier parts of a large batch, which would otherwise be
	// copied again and again as it grew.
	full []*hookBatch
}

const maxBatchWords = 1 << 13

type hookCall struct {
	hook       hookFunc
	start, end int
}

var spareBatches = sync.Pool{New: func() any { return new(hookBatch) }}

func (h *Heap) copyForHook(b *hookBatch, o rcatomic.Object) *hookBatch {
	if b == nil {
		b, _ = spareBatches.Get().(*hookBatch)
	} else if len(b.words) >= maxBatchWords {
		full := *b
		*b = hookBatch{full: append(b.full, &full)}
		full.full = nil
	}
	t := typemap.Of(o.Kind())
	hook, _ := h.types.hooks.Load(t.Key)
	start := len(b.words)
	b.words = appendWithoutReferences(b.words, o, t)
	b.calls = append(b.calls, hookCall{hook, start, len(b.words)})
	return b
}

func (m *mutator) queueHook(o rcatomic.Object) {
	if m.owning || !m.heap.hooks.background {
		m.hooks = m.heap.copyForHook(m.hooks, o)
	} else {
		m.foreignHooks = m.heap.copyForHook(m.foreignHooks, o)
	}
}

// handOverHooks queues the hooks that are not this goroutine's to run, and
// returns the others, which the caller passes to run once it holds nothing.
func (m *mutator) handOverHooks() *hookBatch {
	r := &m.heap.hooks
	own := m.hooks
	r.mu.Lock()
	defer r.mu.Unlock()
	if m.foreignHooks != nil {
		r.enqueue(m.foreignHooks)
	}
	m.hooks, m.foreignHooks = nil, nil
	if own == nil {
		return nil
	}
	if r.running.Load() >= maxRunners {
		r.enqueue(own)
		return nil
	}
	r.running.Inc()
	return own
}

// maxRunners bounds the stack that a chain of hooks takes when each releases the
// next. Further batches are queued.
const maxRunners = 64

// hookRunner runs hooks. In Background mode a goroutine works off its queue and
// then exits; otherwise whoever has run a batch does.
type hookRunner struct {
	background bool
	registered atomic.Bool
	called     atomic.Uint64 // batches that have ended
	running    atomic.Int32  // goroutines that run a batch; changed under mu

	mu      sync.Mutex
	changed sync.Cond
	queue   []*hookBatch
	working bool // the goroutine exists
	panics  int
	reports []string // of the first few
}

func (r *hookRunner) init(background bool) {
	r.background, r.changed.L = background, &r.mu
}

// enqueue needs mu.
func (r *hookRunner) enqueue(b *hookBatch) {
	r.queue = append(r.queue, b)
	r.startWorker()
}

func (r *hookRunner) startWorker() {
	if r.background && !r.working && len(r.queue) > 0 {
		r.working = true
		r.running.Inc()
		go r.work(nil, true)
	}
}

// run runs a batch from handOverHooks.
func (r *hookRunner) run(b *hookBatch) {
	if b != nil {
		r.work(b, false)
	}
}

// work runs b, then the queue if that is this goroutine's job. The caller has
// counted it as running.
func (r *hookRunner) work(b *hookBatch, worker bool) {
	defer func() {
		if b != nil { // a hook called runtime.Goexit
			r.mu.Lock()
			r.queue = append(r.queue, b)
			r.retire(worker)
			r.mu.Unlock()
		}
	}()
	for {
		if b != nil {
			r.callAll(b)
		}
		r.mu.Lock()
		if b = nil; len(r.queue) == 0 || r.background && !worker {
			r.retire(worker)
			r.mu.Unlock()
			return
		}
		b, r.queue[0], r.queue = r.queue[0], nil, r.queue[1:]
		r.mu.Unlock()
	}
}

func (r *hookRunner) retire(worker bool) {
	r.running.Dec()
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
	}
	r.called.Inc()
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

// await works off the queue or, in Background mode, waits for that for as long as
// patient holds.
func (r *hookRunner) await(patient func() bool) {
	for wait := (backoff{}); ; wait.pause() {
		r.mu.Lock()
		working, stranded := r.working, len(r.queue) > 0 && !r.background
		if stranded {
			r.running.Inc()
		}
		r.mu.Unlock()
		if stranded {
			r.work(nil, false)
		}
		if !working || !patient() {
			return
		}
	}
}

// finish returns once no hook is running or queued.
func (r *hookRunner) finish() {
	r.mu.Lock()
	for r.running.Load() != 0 {
		r.changed.Wait()
	}
	r.running.Inc()
	r.mu.Unlock()
	r.work(nil, false)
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
