package heap_test

import (
	"runtime"
	"runtime/debug"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	. "github.com/rcheap/rcheap/heap"
)

// goHeapBytes returns what is live on Go's heap.
func goHeapBytes() int {
	runtime.GC()
	runtime.GC() // for what a sync.Pool keeps
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return int(stats.HeapAlloc)
}

// burst opens many scopes at once, each with a few small objects.
func burst(t *testing.T, h *Heap, scopes int) (end func()) {
	var leaves []func()
	for range scopes {
		leaves = append(leaves, parkScope(t, h, func(s *Scope) func() {
			for _, size := range []int{8, 20, 40, 70, 100, 150, 200, 300} {
				*NewArray[byte](s, size).At(0) = 1
			}
			return nil
		}))
	}
	return func() {
		for _, leave := range leaves {
			leave()
		}
	}
}

func TestOpenScopeWithAFewObjectsTakesLittleMemory(t *testing.T) {
	const scopes = 1000
	eachMode(t, func(t *testing.T, h *Heap) {
		before := goHeapBytes()
		defer burst(t, h, scopes)()
		each := int(h.Stats().MappedBytes) / scopes
		if !underRace { // where Go's heap holds the mapped memory too
			each += (goHeapBytes() - before) / scopes
		}
		assert.LessOrEqual(t, each, 64<<10)
	})
}

// What the heap keeps on Go's heap for each scope is also what every later release looks at.
func TestHeapRecoversFromABurstOfScopesUnderLightLoad(t *testing.T) {
	const scopes = 1000
	eachModeInABubble(t, Config{}, func(t *testing.T, h *Heap) {
		root := retainedNode(t, h, 0)
		defer root.Release()
		before := goHeapBytes()
		end := burst(t, h, scopes)
		peak, peakGo := h.Stats(), goHeapBytes()-before
		end()
		for range 3000 {
			do(t, h, func(s *Scope) { root.Get(s).Next.Store(s, Alloc[node](s)) })
			time.Sleep(time.Millisecond)
		}
		after := h.Stats()
		assert.Less(t, after.UsedBytes, peak.UsedBytes/8)
		if configOf(h).Mode == Background { // the others keep some free pages until Collect
			assert.Less(t, after.MappedBytes, peak.MappedBytes/4)
		}
		if !underRace {
			assert.Less(t, goHeapBytes()-before, peakGo/4)
		}
	})
}

func TestTableOfRefsShrinksAndStillKnowsAReleasedRef(t *testing.T) {
	count := 1 << 18
	eachMode(t, func(t *testing.T, h *Heap) {
		r, refs := retainedNode(t, h, 1), make([]Ref[node], count)
		defer r.Release()
		cloneAll := func() {
			for i := range refs {
				refs[i] = r.Clone()
			}
		}
		releaseAll := func() {
			for _, clone := range refs {
				clone.Release()
			}
		}
		before := goHeapBytes()
		cloneAll()
		peak, stale := goHeapBytes()-before, []Ref[node]{refs[0], refs[count/2], refs[count-1]}
		releaseAll()
		h.Collect()
		assert.Less(t, goHeapBytes()-before, peak/8)

		for _, then := range []func(){cloneAll, releaseAll} {
			for _, released := range stale {
				refused(t, h, "second Release", released.Release)
				refusedInScope(t, h, "released", func(s *Scope) { released.Get(s) })
			}
			then()
		}
	})
}

func TestClosedHeapKeepsNoTableOfRefs(t *testing.T) {
	h := testHeap(t, Config{})
	r := retainedNode(t, h, 1)
	before := goHeapBytes()
	for range 1 << 17 {
		r.Clone()
	}
	peak := goHeapBytes() - before
	require.Error(t, h.Close())
	assert.Less(t, goHeapBytes()-before, peak/8)
	runtime.KeepAlive(h)
}

func TestHeapsGoroutineSleepsAgainAfterABurst(t *testing.T) {
	inABubble(t, Config{}, func(t *testing.T, h *Heap) {
		burst(t, h, 4*runtime.GOMAXPROCS(0)+50)()
		time.Sleep(time.Minute)
		assert.True(t, h.Asleep())
	})
}

func TestBallastFollowsTheHeapsSizeAndEndsWithIt(t *testing.T) {
	if underRace {
		t.Skip("Go's heap holds the mapped memory there")
	}
	defer debug.SetGCPercent(debug.SetGCPercent(100))
	synctest.Test(t, func(t *testing.T) {
		before := goHeapBytes()
		h, err := New(Config{})
		require.NoError(t, err)
		ballast := func() int {
			time.Sleep(time.Second)
			return goHeapBytes() - before
		}
		grow := func() (r Ref[Array[byte]]) {
			do(t, h, func(s *Scope) { r = Retain(s, NewArray[byte](s, 16*(before+16<<20))) })
			assert.InDelta(t, 16<<20, ballast(), 8<<20)
			return r
		}
		grow().Release()
		assert.Less(t, ballast(), 4<<20)
		grow()
		require.Error(t, h.Close())
		assert.Less(t, ballast(), 4<<20)
		runtime.KeepAlive(h)
	})
}
