// Package rootbuf provides lock-free buffers of candidate roots. Each has one
// writer and is drained by another goroutine.
//
// Programs that only want a heap import package heap instead.
package rootbuf

import (
	"math"

	"go.uber.org/atomic"
)

const (
	chunkLen = 64
	// maxSpare bounds the memory that a burst leaves behind.
	maxSpare = 16
)

type chunk[T any] struct {
	items [chunkLen]T
	next  atomic.Pointer[chunk[T]]
}

// Buffer is an unbounded first-in, first-out queue. The zero value is empty.
//
// One goroutine at a time may Push and one at a time may Drain, concurrently.
// Neither ever waits for the other. What a writer pushed stays when it leaves.
// Drained chunks are reused, so a steady state does not allocate.
type Buffer[T any] struct {
	// The store to pushed publishes the items and links written before it.
	pushed, drained atomic.Uint64

	tail *chunk[T] // the writer's: the chunk of the last item pushed
	head *chunk[T] // the drainer's: the chunk of the last item drained

	first atomic.Pointer[chunk[T]] // passes the first chunk to the drainer

	// The drainer pushes chunks on this stack and the writer pops them. With a
	// single popper, a chunk cannot leave and return between a load and a CAS.
	spare  atomic.Pointer[chunk[T]]
	spares atomic.Int64
}

// Push appends items.
func (b *Buffer[T]) Push(items ...T) {
	n := b.pushed.Load()
	for _, item := range items {
		if n%chunkLen == 0 {
			b.extend()
		}
		b.tail.items[n%chunkLen] = item
		n++
	}
	b.pushed.Store(n)
}

// Drain removes all items pushed so far and appends them to dst.
func (b *Buffer[T]) Drain(dst []T) []T { return b.Take(dst, math.MaxInt) }

// Take is Drain for no more than the oldest limit items.
func (b *Buffer[T]) Take(dst []T, limit int) []T {
	n := b.drained.Load()
	end := min(b.pushed.Load(), n+uint64(max(limit, 0)))
	for n < end {
		at := n % chunkLen
		if at == 0 {
			b.advance()
		}
		count := min(chunkLen-at, end-n)
		dst = append(dst, b.head.items[at:at+count]...)
		n += count
	}
	b.drained.Store(n)
	return dst
}

// Len returns the number of items waiting. Any goroutine may call it.
func (b *Buffer[T]) Len() int {
	drained := b.drained.Load() // first, so that the difference is never negative
	return int(b.pushed.Load() - drained)
}

func (b *Buffer[T]) extend() {
	c := b.takeSpare()
	if b.tail == nil {
		b.first.Store(c)
	} else {
		b.tail.next.Store(c)
	}
	b.tail = c
}

func (b *Buffer[T]) takeSpare() *chunk[T] {
	for {
		c := b.spare.Load()
		if c == nil {
			return new(chunk[T])
		}
		if b.spare.CompareAndSwap(c, c.next.Load()) {
			b.spares.Dec()
			c.next.Store(nil)
			return c
		}
	}
}

// advance moves to the next chunk. An item in it has been pushed, so the
// writer is done with the one left behind.
func (b *Buffer[T]) advance() {
	done := b.head
	if done == nil {
		b.head = b.first.Swap(nil)
		return
	}
	b.head = done.next.Load()
	if b.spares.Load() >= maxSpare {
		return
	}
	b.spares.Inc()
	for {
		top := b.spare.Load()
		done.next.Store(top)
		if b.spare.CompareAndSwap(top, done) {
			return
		}
	}
}
