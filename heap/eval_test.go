package heap_test

import (
	"io"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	. "github.com/rcheap/rcheap/heap"
)

func TestEvalReturnsWhatItsFunctionDoesAndEndsTheScope(t *testing.T) {
	eachConfig(t, func(t *testing.T, h *Heap) {
		id, err := Eval(h, func(s *Scope) (uint64, error) { return ring(s, 7, 3).ID, io.EOF })
		assert.EqualValues(t, 7, id)
		assert.Same(t, io.EOF, err)
		assert.PanicsWithValue(t, "boom", func() {
			_, _ = Eval(h, func(s *Scope) (int, error) { ring(s, 1, 3); panic("boom") })
		})
		assert.Zero(t, liveCount(h))
		assert.Zero(t, h.Stats().OpenScopes)
	})
}

func TestEvalGivesTheZeroResultIfRefusedOrClosed(t *testing.T) {
	h := testHeap(t, Config{Limit: 1 << 20})
	large := func(s *Scope) (int, error) { return NewArray[byte](s, 2<<20).Len(), nil }
	n, err := Eval(h, large)
	assert.Zero(t, n)
	assert.ErrorIs(t, err, ErrLimit)
	require.NoError(t, h.Close())
	n, err = Eval(h, large)
	assert.Zero(t, n)
	assert.ErrorIs(t, err, ErrClosed)
}
