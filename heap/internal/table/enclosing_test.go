package table_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/rcheap/rcheap/heap"
)

func TestResultOfLoadOrStoreLastsAsLongAsItsScope(t *testing.T) {
	for name, present := range map[string]bool{"loaded": true, "stored": false} {
		t.Run(name, func(t *testing.T) {
			forEachConfig(t, func(t *testing.T, h *heap.Heap) {
				do(t, h, func(outer *heap.Scope) {
					var actual *int
					assert.NoError(t, outer.Do(func(inner *heap.Scope) error {
						m := heap.NewMap[int, int](inner)
						if present {
							m.Store(inner, 1, number(inner, 7))
						}
						actual, _ = m.LoadOrStore(outer, 1, number(inner, 7))
						return nil
					}))
					number(outer, 8) // takes the cell, if that is free
					assert.Equal(t, 7, *actual)
				})
			})
		})
	}
}
