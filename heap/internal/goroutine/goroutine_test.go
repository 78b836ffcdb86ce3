package goroutine

import (
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// selfAtDepth makes the stack grow, and so move.
func selfAtDepth(depth int) ID {
	if depth == 0 {
		return Self()
	}
	return selfAtDepth(depth - 1)
}

func TestGoroutinesKeepTheirIDsAndShareNone(t *testing.T) {
	ids := make([]ID, 200)
	var started, ended sync.WaitGroup
	started.Add(len(ids))
	for i := range ids {
		ended.Go(func() {
			ids[i] = Self()
			started.Done()
			started.Wait()
			assert.Equal(t, ids[i], selfAtDepth(2000))
		})
	}
	ended.Wait()
	ids = append(ids, Self(), 0)
	slices.Sort(ids)
	assert.Len(t, slices.Compact(ids), 202)
}

func TestOnlySleepSleepsAndForAMillisecondAtMost(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var yielder, sleeper Backoff
		var last time.Duration
		for range 2000 {
			start := time.Now()
			yielder.Yield()
			require.Zero(t, time.Since(start))
			sleeper.Sleep()
			require.GreaterOrEqual(t, time.Since(start), last)
			last = time.Since(start)
		}
		assert.Equal(t, time.Millisecond, last)
	})
}
