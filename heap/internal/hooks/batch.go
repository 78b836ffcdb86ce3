// Package hooks runs release hooks, on copies of dead objects and outside every lock.
package hooks

import (
	"sync"

	"github.com/rcheap/rcheap/heap/internal/cell"
	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

// Func is a hook on the copy of a whole cell.
type Func func(words []uint64)

// Batch holds copies of dead objects, one after another.
type Batch struct {
	calls []call
	words []uint64
	next  int    // the first call that has not begun
	turn  uint64 // of the goroutine that it was handed to
	// full holds the earlier parts of a large batch, which would otherwise be
	// copied again and again as it grew.
	full []*Batch
}

const maxBatchWords = 1 << 12

type call struct {
	hook       Func
	start, end int
}

var spareBatches = sync.Pool{New: func() any { return new(Batch) }}

// add returns b, or a new batch for nil, with a call for o.
func (b *Batch) add(hook Func, o rcatomic.Object) *Batch {
	if b == nil {
		b, _ = spareBatches.Get().(*Batch)
	} else if len(b.words) >= maxBatchWords {
		full := *b
		*b = Batch{full: append(b.full, &full)}
		full.full = nil
	}
	start := len(b.words)
	b.words = typemap.AppendBlank(b.words, o)
	b.calls = append(b.calls, call{hook, start, len(b.words)})
	return b
}

func (b *Batch) size() int64 {
	n := int64(len(b.calls) - b.next)
	for _, part := range b.full {
		n += part.size()
	}
	return n
}

func (b *Batch) recycle() {
	clear(b.calls)
	*b = Batch{calls: cell.Emptied(b.calls), words: cell.Emptied(b.words)}
	spareBatches.Put(b)
}

// Tray gathers one mutator's hooks until it is given up.
type Tray struct {
	Runner *Runner
	// Own is set while what dies was dropped by the call under way. With a background
	// goroutine, only those hooks run on the caller's.
	Own bool

	own, foreign *Batch
}

// Queue takes a copy of an object that has just died.
func (t *Tray) Queue(o rcatomic.Object) {
	if hook := t.Runner.hookOf(o); t.Own || !t.Runner.background {
		t.own = t.own.add(hook, o)
	} else {
		t.foreign = t.foreign.add(hook, o)
	}
}

// Empty reports whether HandOver has nothing to do.
func (t *Tray) Empty() bool { return t.own == nil && t.foreign == nil }

// Postpone queues the hooks that are not this goroutine's to run, and leaves them for Runner.Start
// unless there are very many.
//
// A goroutine that a busy one starts stays in that one's run queue for milliseconds. For so long Go
// does not let the busy one spin on a sync.Mutex, and puts it to sleep at every collision.
func (t *Tray) Postpone() {
	if t.foreign == nil {
		return
	}
	r := t.Runner
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.push(t.foreign) >= maxBacklog/2 {
		r.startWorker()
	}
	t.foreign = nil
}

// HandOver queues the hooks that are not this goroutine's to run, and returns the others,
// which the caller passes to Run once it holds nothing.
func (t *Tray) HandOver() *Batch {
	if t.Empty() {
		return nil
	}
	r, own := t.Runner, t.own
	r.mu.Lock()
	defer r.mu.Unlock()
	if t.foreign != nil {
		r.enqueue(t.foreign)
	}
	t.own, t.foreign = nil, nil
	if own == nil {
		return nil
	}
	if len(r.turns) >= maxRunners {
		r.enqueue(own)
		return nil
	}
	own.turn = r.begin()
	return own
}
