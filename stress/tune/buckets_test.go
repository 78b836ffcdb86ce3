package tune

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rcheap/rcheap/heap"
)

func TestQuantilesInterpolateWithinABucket(t *testing.T) {
	b := buckets{1: 0, 2: 50, 4: 100, 8: 100, math.Inf(1): 100}
	assert.Equal(t, []float64{1.5, 2, 3, 4}, []float64{b.quantile(0.25), b.quantile(0.5), b.quantile(0.75), b.quantile(1)})
	assert.Equal(t, 8.0, buckets{8: 0, math.Inf(1): 1}.quantile(0.5))
	assert.Zero(t, buckets{8: 0, math.Inf(1): 0}.quantile(0.5))
}

func TestBucketsHoldWhatAHeapsHistogramGained(t *testing.T) {
	h, err := heap.New(heap.Config{Mode: heap.Manual, StopThroughout: true})
	require.NoError(t, err)
	defer func() { assert.NoError(t, h.Close()) }()
	pause := func() *heap.Histogram {
		l := &loops{h: h}
		l.left.Store(1)
		require.NoError(t, l.Step(0))
		h.Collect()
		return new(h.Stats().PauseTimes)
	}
	first, second := pause(), pause()
	require.Positive(t, first.Count())
	assert.EqualValues(t, second.Count()-first.Count(), bucketsBetween(first, second).count())
	assert.InEpsilon(t, second.Quantile(1).Seconds(), bucketsBetween(new(heap.Histogram), second).quantile(1), 0.25)
}
