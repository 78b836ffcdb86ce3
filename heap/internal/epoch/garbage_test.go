//go:build !race

package epoch

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

// The race detector makes a sync.Pool drop what it is given.
func TestQueueThatGrowsAndEmptiesAgainMakesNoGarbage(t *testing.T) {
	var q Queue[int]
	items := make([]int, 20*chunkLen)
	assert.Zero(t, testing.AllocsPerRun(100, func() {
		q.Put(items, 1)
		items = q.Take(items[:0], 2, len(items))
	}))
	assert.Len(t, items, 20*chunkLen)
}
