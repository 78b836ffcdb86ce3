package heap

import (
	"fmt"
	"sync"

	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

// OnRelease arranges for hook to run exactly once for each T that is freed, or
// that is left at Close. It must come before the first Alloc of T, and a type
// has one hook. That for Record runs for records of every layout.
//
// The hook gets a copy of the object, good until it returns, in which every
// Field and WeakField is nil and every List is empty. So it cannot revive the object. It runs outside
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
	next  int    // the first call that has not begun
	turn  uint64 // of the goroutine that it was handed to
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
	own.turn = r.begin()
	return own
}
