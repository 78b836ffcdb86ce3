package tune

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestQuantilesInterpolateWithinABucket(t *testing.T) {
	b := buckets{1: 0, 2: 50, 4: 100, 8: 100, math.Inf(1): 100}
	assert.Equal(t, []float64{1.5, 2, 3, 4}, []float64{b.quantile(0.25), b.quantile(0.5), b.quantile(0.75), b.quantile(1)})
	assert.Equal(t, 8.0, buckets{8: 0, math.Inf(1): 1}.quantile(0.5))
	assert.Zero(t, buckets{8: 0, math.Inf(1): 0}.quantile(0.5))
}
