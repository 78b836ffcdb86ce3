package heap

import (
	"iter"
	"sync"

	"go.uber.org/atomic"
)

// takeLimit bounds how long the queue's lock is held.
const takeLimit = 1024

// waitQueue holds one mutator's sealed decrements in the order of their stamps.
// Any goroutine may take those that are due.
type waitQueue struct {
	oldest atomic.Uint64 // the first stamp, or zero if the queue is empty

	mu sync.Mutex
	// Each batch is a marker that holds its stamp, then its decrements.
	items []decrement
	head  int
}

func (q *waitQueue) empty() bool { return q.oldest.Load() == 0 }

func (q *waitQueue) hasDue(epoch uint64) bool { return q.oldest.Load()-1 < epoch-1 }

func (q *waitQueue) put(batch []decrement, stamp uint64, kind decrementKind) {
	marker := decrement(stamp<<kindBits) | decrement(kind)
	q.mu.Lock()
	defer q.mu.Unlock()
	if len(q.items) == 0 {
		q.oldest.Store(stamp)
	}
	q.items = append(append(q.items, marker), batch...)
}

// take moves some decrements with stamps below epoch to dst, and reports whether
// all of them were put as own, with stamps from ownFrom on. Zero stands for none.
func (q *waitQueue) take(dst []decrement, epoch, ownFrom uint64) (_ []decrement, own bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	own = ownFrom != 0
	var marker decrement
	for ; q.head < len(q.items); q.head++ {
		item := q.items[q.head]
		if item.kind() >= batchMarker {
			if uint64(item>>kindBits) >= epoch {
				break
			}
			marker = item
			own = own && item.kind() == ownBatchMarker && uint64(item>>kindBits) >= ownFrom
			continue
		}
		if len(dst) == takeLimit {
			q.head--
			q.items[q.head] = marker // the rest of the batch keeps its stamp
			break
		}
		dst = append(dst, item)
	}
	if q.head == len(q.items) {
		q.items, q.head = emptied(q.items), 0
		q.oldest.Store(0)
		return dst, own
	}
	q.oldest.Store(uint64(q.items[q.head] >> kindBits))
	if q.head > len(q.items)/2 {
		q.items, q.head = q.items[:copy(q.items, q.items[q.head:])], 0
	}
	return dst, own
}

// all yields every decrement.
func (q *waitQueue) all() iter.Seq[decrement] {
	return func(yield func(decrement) bool) {
		q.mu.Lock()
		defer q.mu.Unlock()
		for _, item := range q.items[q.head:] {
			if item.kind() < batchMarker && !yield(item) {
				return
			}
		}
	}
}
