package heap_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rcheap/rcheap/heap"
)

// These are too large for a trial. A tree's nodes and its arrays lie in different spans, which a
// major collection frees at different times.
func TestCyclesNamesTheBackPointerOfWhatAMajorCollectionFrees(t *testing.T) {
	for name, c := range map[string]struct {
		build cycleMaker
		field string
	}{
		"a tree of Lists":  {listTreeOf(30_000, 7), "A"},
		"a tree of Arrays": {arrayTreeOf(30_001, 4), "A"},
		"one wide level":   {arrayTreeOf(50_001, 50_000), "A"},
		"a list":           {twoWayList(30_000), "Prev"},
	} {
		t.Run(name, func(t *testing.T) {
			for _, member := range []int{0, 29_999} {
				h := explainedHeap(t, heap.Manual)
				dropThrough(t, h, c.build, member)
				h.Collect()
				cycles := h.Cycles()
				require.NotEmpty(t, cycles)
				assert.Equal(t, c.field, cycles[0].Field, cycles)
				assert.InDelta(t, 1, cycles[0].Avoidable, 0.05, cycles)
			}
		})
	}
}
