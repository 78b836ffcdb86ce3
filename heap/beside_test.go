package heap_test

import (
	"runtime"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/atomic"

	. "github.com/rcheap/rcheap/heap"
)

// hammer has each of some goroutines call fn without a pause until stop.
func hammer(goroutines int, fn func()) (stop func()) {
	var quit atomic.Bool
	var started, group sync.WaitGroup
	started.Add(goroutines)
	for range goroutines {
		group.Go(func() {
			fn()
			for started.Done(); !quit.Load(); {
				fn()
			}
		})
	}
	started.Wait()
	return func() {
		quit.Store(true)
		group.Wait()
	}
}

func TestCallsOnHandlesAreNoScopes(t *testing.T) {
	eachMode(t, func(t *testing.T, h *Heap) {
		other := retainedNode(t, h, 1)
		defer other.Release()
		watcher := other.Downgrade()
		defer watcher.Release()
		defer hammer(1, func() {
			other.Clone().Release()
			canUpgrade(watcher)
		})()
		for range sized(1600) {
			require.Zero(t, h.Stats().OpenScopes)

			single := retainedNode(t, h, 2)
			w := single.Downgrade()
			single.Release()
			require.False(t, canUpgrade(w), "the release was prompt")
			w.Release()
		}
		for range sized(160) {
			retainedRing(t, h, 2).Release()
			h.Collect()
			require.Equal(t, 1, liveCount(h))
		}
	})
}

func TestCloneThatRacesTheReleaseOfItsRefWorksOrPanics(t *testing.T) {
	h := testHeap(t, Config{Mode: Manual})
	for range sized(8000) {
		r := retainedNode(t, h, 7)
		var clone Ref[node]
		var text string
		var group sync.WaitGroup
		group.Go(func() { text = panicText(func() { clone = r.Clone() }) })
		group.Go(r.Release)
		group.Wait()
		if clone == (Ref[node]{}) {
			require.Contains(t, text, "released")
		} else {
			overwriteFreed(t, h)
			require.Equal(t, []uint64{7}, idsOf(t, h, clone))
			clone.Release()
		}
		require.Zero(t, liveCount(h))
	}
}

// With more goroutines than processors, some are always preempted within a call.
func TestGoroutinesThatNeverPauseStarveNeitherCollectNorClose(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(2))
	for name, call := range map[string]func(*Heap, Weak[node]){
		"Do":      func(h *Heap, _ Weak[node]) { _ = h.Do(func(*Scope) error { return nil }) },
		"Upgrade": func(_ *Heap, w Weak[node]) { canUpgrade(w) },
	} {
		t.Run(name, func(t *testing.T) {
			h := testHeap(t, Config{})
			var w Weak[node]
			do(t, h, func(s *Scope) { w = weakTo(s, Static(s, Alloc[node](s))) })
			defer hammer(32, func() { call(h, w) })()
			mustReturn(t, "Collect", func() { h.Collect() })
			mustReturn(t, "Close", func() { _ = h.Close() })
			assert.Zero(t, h.Stats().MappedBytes)
		})
	}
}
