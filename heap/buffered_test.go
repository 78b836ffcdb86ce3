package heap_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	. "github.com/rcheap/rcheap/heap"
)

func TestCellIsNotReusedWhileARootBufferNamesIt(t *testing.T) {
	h := testHeap(t, Config{Mode: Inline})
	var cell uintptr
	holder := retained(t, h, func(s *Scope) *node {
		n, child := Alloc[node](s), Alloc[node](s)
		n.Next.Store(s, child)
		n.Prev.Store(s, child)
		cell = uintptr(objectOf(child))
		return n
	})
	defer holder.Release()
	do(t, h, func(s *Scope) { holder.Get(s).Next.Store(s, nil) })
	require.EqualValues(t, 1, h.Stats().RootsBuffered)
	do(t, h, func(s *Scope) { holder.Get(s).Prev.Store(s, nil) })
	require.Equal(t, 1, liveCount(h))
	reused := false
	do(t, h, func(s *Scope) {
		for range 4096 { // more than the mutator has in stock
			reused = uintptr(objectOf(Alloc[node](s))) == cell || reused
		}
	})
	assert.False(t, reused)
}
