package heap_test

import (
	"runtime"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/atomic"

	. "github.com/rcheap/rcheap/heap"
)

// The sizes of these tests follow the heap's bounds on hooks.
const (
	maxBacklog  = 1 << 13         // hooks that may wait before their producers are slowed
	maxRounds   = 100             // of one Collect that make no progress
	freeTracing = 1 << 20         // visits that those rounds may always make
	stuckTime   = 5 * time.Second // that Collect waits for some hook to return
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

func TestCollectWaitsForHooksThatAnotherGoroutineHasBegun(t *testing.T) {
	for _, mode := range everyMode {
		synctest.Test(t, func(t *testing.T) {
			h := testHeap(t, Config{Mode: mode})
			begun := make(chan struct{})
			var ended atomic.Bool
			require.NoError(t, OnRelease(h, func(*node) {
				close(begun)
				time.Sleep(time.Second)
				ended.Store(true)
			}))
			go retainedNode(t, h, 1).Release()
			<-begun
			h.Collect()
			assert.True(t, ended.Load(), mode)
		})
	}
}

func TestHookMayWaitForAGoroutineThatCollects(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		h := testHeap(t, Config{Mode: Manual})
		var collected atomic.Bool
		require.NoError(t, OnRelease(h, func(*node) {
			go func() {
				h.Collect()
				collected.Store(true)
			}()
			time.Sleep(2 * stuckTime)
			assert.True(t, collected.Load())
		}))
		retainedNode(t, h, 1).Release()
	})
}

func TestCollectFollowsALongChainOfHooks(t *testing.T) {
	eachMode(t, func(t *testing.T, h *Heap) {
		cycles := make([]Ref[node], 3*maxRounds+1) // the last is the zero Ref
		require.NoError(t, OnRelease(h, func(n *node) { cycles[n.ID+1].Release() }))
		for i := range uint64(3 * maxRounds) {
			cycles[i] = retained(t, h, func(s *Scope) *node { return ring(s, i, 1) })
		}
		cycles[0].Release()
		h.Collect()
		assert.Zero(t, liveCount(h))
	})
}

func TestCloseFinishesAlthoughHooksEndItsGoroutine(t *testing.T) {
	eachMode(t, func(t *testing.T, h *Heap) {
		var ran atomic.Int64
		require.NoError(t, OnRelease(h, func(*node) {
			ran.Inc()
			runtime.Goexit()
		}))
		retainedRing(t, h, 3) // leaked
		retainedRing(t, h, 2).Release()
		mustReturn(t, "Close", func() { _ = h.Close() })
		assert.EqualValues(t, 5, ran.Load())
		assert.Zero(t, h.Stats().MappedBytes)
	})
}

func TestHookSeesEveryListEmpty(t *testing.T) {
	type owner struct {
		ID    int
		Items List[int]
	}
	h := testHeap(t, Config{Mode: Inline})
	var seen []int
	require.NoError(t, OnRelease(h, func(o *owner) { seen = []int{o.ID, o.Items.Len()} }))
	do(t, h, func(s *Scope) {
		o := Alloc[owner](s)
		o.ID, *o.Items.Append(s) = 7, 8
	})
	assert.Equal(t, []int{7, 0}, seen)
}
