package epoch

import (
	"iter"
	"sync"

	"go.uber.org/atomic"

	"github.com/rcheap/rcheap/heap/internal/tally"
)

const chunkLen = 256

// spares holds the empty chunks of all queues. A queue grows whenever a scope is held up. If that made
// garbage, it would start Go's collector, which holds up scopes.
var spares sync.Pool

// chunk holds batches of items. The stamps of a queue mostly rise.
type chunk[T any] struct {
	items   []T
	batches []batch
	next    *chunk[T]
}

type batch struct {
	stamp uint64
	end   int
}

// Queue holds stamped items in the order of their coming. Any goroutine may take
// those that are due. The zero value is empty.
type Queue[T any] struct {
	oldest atomic.Uint64 // the first stamp, or zero if the queue is empty

	Mutex       tally.Mutex
	head, tail  *chunk[T]
	item, batch int // how much of head has been taken
}

// Oldest returns the first stamp, or zero if the queue is empty.
func (q *Queue[T]) Oldest() uint64 { return q.oldest.Load() }

// HasDue reports whether the first stamp is below a horizon.
func (q *Queue[T]) HasDue(horizon uint64) bool { return q.oldest.Load()-1 < horizon-1 }

// Put adds items with a stamp.
func (q *Queue[T]) Put(items []T, stamp uint64) {
	q.Mutex.Lock()
	defer q.Mutex.Unlock()
	for len(items) > 0 {
		if q.tail == nil || len(q.tail.items) == chunkLen {
			q.extend(stamp)
		}
		c := q.tail
		n := min(len(items), chunkLen-len(c.items))
		c.items, items = append(c.items, items[:n]...), items[n:]
		c.batches = append(c.batches, batch{stamp, len(c.items)})
	}
}

func (q *Queue[T]) extend(stamp uint64) {
	c, ok := spares.Get().(*chunk[T])
	if !ok {
		c = &chunk[T]{items: make([]T, 0, chunkLen)}
	}
	if q.tail == nil {
		q.head = c
		q.oldest.Store(stamp)
	} else {
		q.tail.next = c
	}
	q.tail = c
}

// Take moves up to limit items with stamps below a horizon to dst.
func (q *Queue[T]) Take(dst []T, horizon uint64, limit int) []T {
	q.Mutex.Lock()
	defer q.Mutex.Unlock()
	for q.head != nil {
		c := q.head
		b := c.batches[q.batch]
		if b.stamp >= horizon || limit <= 0 {
			q.oldest.Store(b.stamp)
			return dst
		}
		n := min(b.end-q.item, limit)
		dst, limit = append(dst, c.items[q.item:q.item+n]...), limit-n
		if q.item += n; q.item == b.end {
			q.batch++
		}
		if q.batch == len(c.batches) {
			q.head, q.item, q.batch = c.next, 0, 0
			*c = chunk[T]{items: c.items[:0], batches: c.batches[:0]}
			spares.Put(c)
		}
	}
	q.tail = nil
	q.oldest.Store(0)
	return dst
}

// All yields every item, and keeps others from the queue meanwhile.
func (q *Queue[T]) All() iter.Seq[T] {
	return func(yield func(T) bool) {
		q.Mutex.Lock()
		defer q.Mutex.Unlock()
		for c, from := q.head, q.item; c != nil; c, from = c.next, 0 {
			for _, item := range c.items[from:] {
				if !yield(item) {
					return
				}
			}
		}
	}
}
