package snapshot

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rcheap/rcheap/rcatomic"
)

func TestTapeGivesEachReaderAllItsNumbersAcrossChunks(t *testing.T) {
	var numbers tape
	for i := range uint64(tapeChunk) {
		numbers.put(i, math.MaxUint64>>(i%64))
	}
	for range 2 {
		r := numbers.reader()
		for i := range uint64(tapeChunk) {
			require.Equal(t, [2]uint64{i, math.MaxUint64 >> (i % 64)}, [2]uint64{r.next(), r.next()})
		}
	}
}

func TestZigzagLosesNothingAndKeepsSmallNumbersInAByte(t *testing.T) {
	for _, n := range []int64{0, 1, -1, math.MaxInt64, math.MinInt64} {
		assert.Equal(t, n, unzigzag(zigzag(n)))
	}
	assert.Less(t, max(zigzag(-64), zigzag(63)), uint64(128))
}

func TestQueueKeepsItsOrderAndLetsGoOfSpentChunks(t *testing.T) {
	for _, batch := range []rcatomic.Object{1, queueChunk, queueChunk + 1} {
		var q queue
		for first := rcatomic.Object(0); first < 3*queueChunk; first += batch {
			for i := range batch {
				q.push(first + i)
			}
			for i := range batch {
				require.Equal(t, first+i, q.pop())
			}
		}
		assert.LessOrEqual(t, len(q.chunks), 1)
	}
}
