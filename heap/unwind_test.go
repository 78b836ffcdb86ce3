package heap_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	. "github.com/rcheap/rcheap/heap"
)

func TestRefusalIsAnErrorThoughADeferredCallNestsAScope(t *testing.T) {
	eachLimitedHeap(t, 1<<20, func(t *testing.T, h *Heap) {
		for size, want := range map[int]error{1: nil, 2 << 20: ErrLimit} {
			var outer, inner error
			require.NotPanics(t, func() {
				outer = h.Do(func(s *Scope) error {
					defer func() {
						inner = s.Do(func(s *Scope) error {
							NewArray[byte](s, size)
							return nil
						})
					}()
					NewArray[byte](s, 2<<20)
					return nil
				})
			})
			assert.ErrorIs(t, outer, ErrLimit)
			assert.ErrorIs(t, inner, want)
		}
	})
}
