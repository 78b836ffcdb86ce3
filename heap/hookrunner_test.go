package heap

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/atomic"
)

func TestCloseFromTheHookOfALeftoverObjectIsAnErrorAndNoDeadlock(t *testing.T) {
	eachMode(t, func(t *testing.T, h *Heap) {
		var fromHook error
		require.NoError(t, OnRelease(h, func(*node) { fromHook = h.Close() }))
		do(t, h, func(s *Scope) { Static(s, Alloc[node](s)) })
		mustReturn(t, "Close", func() { assert.NoError(t, h.Close()) })
		assert.ErrorContains(t, fromHook, "release hook")
	})
}

// The clock moves only while the producer sleeps, so left alone it would be the
// whole run ahead of the hooks.
func TestSlowHooksHoldBackTheirProducer(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		h := testHeap(t, Config{Threshold: 4})
		var ran atomic.Int64
		require.NoError(t, OnRelease(h, func(*node) {
			if ran.Inc()%64 == 0 {
				time.Sleep(64 * time.Microsecond)
			}
		}))
		const length, total = 64, 8 * maxBacklog
		var lead int64
		for made := int64(length); made <= total; made += length {
			retainedRing(t, h, length).Release()
			lead = max(lead, made-ran.Load())
		}
		assert.Less(t, lead, int64(total/2))
		h.Collect()
		assert.EqualValues(t, total, ran.Load())
	})
}

func TestEndlessHooksDoNotMakeCollectRetraceALargeGraphEndlessly(t *testing.T) {
	type loop struct{ Next Field[loop] }
	h := testHeap(t, Config{Mode: Manual})
	holder := retained(t, h, func(s *Scope) *node {
		n := Alloc[node](s)
		n.Next.Store(s, ring(s, 1, freeTracing/32))
		return n
	})
	defer holder.Release()
	disturb := func() { // drops a cycle with a hook, and makes the live ring a candidate
		do(t, h, func(s *Scope) {
			l := Alloc[loop](s)
			l.Next.Store(s, l)
			Retain(s, l).Release()
			Retain(s, holder.Get(s).Next.Load(s)).Release()
		})
	}
	rounds, endless := 0, true
	require.NoError(t, OnRelease(h, func(*loop) {
		if rounds++; endless {
			disturb()
		}
	}))
	disturb()
	h.Collect()
	endless = false
	assert.Greater(t, rounds, 3)
	assert.Less(t, rounds, maxRounds/2)
}
