package heap_test

import (
	"runtime"
	"sync"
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

// The first release is still waiting when a later scope releases too.
func TestScopeRunsNoHookOfAnotherGoroutinesEarlierRelease(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		h, self := testHeap(t, Config{}), goroutineName()
		tally := tallyHooks(t, h, func(n *node) { assert.False(t, n.ID == 1 && goroutineName() == self) })
		first, second := retainedNode(t, h, 1), retainedNode(t, h, 2)
		leave := parkScope(t, h, nil)
		mustReturn(t, "Release", first.Release)
		do(t, h, func(*Scope) {
			second.Release()
			leave()
		})
		time.Sleep(time.Second)
		assert.Equal(t, onceEach(2), tally.snapshot())
	})
}

func TestHookOfOneHeapMayCollectAndCloseAnother(t *testing.T) {
	eachModeInABubble(t, Config{}, func(t *testing.T, parent *Heap) {
		for _, mode := range everyMode {
			child := testHeap(t, Config{Mode: mode})
			tally := tallyHooks(t, child, func(*node) { time.Sleep(200 * time.Millisecond) })
			r := retainedRing(t, child, 2)
			inHookOf(t, parent, func() {
				r.Release()
				child.Collect()
				assert.Equal(t, onceEach(2), tally.snapshot(), mode)
				assert.NoError(t, child.Close(), mode)
			})
			assert.True(t, child.Stats().Closed, mode)
		}
	})
}

func TestCloseKnowsItsOwnHookBeneathThatOfAnotherHeap(t *testing.T) {
	eachMode(t, func(t *testing.T, h *Heap) {
		other := testHeap(t, configOf(h))
		var err error
		mustReturn(t, "Close", func() {
			inHookOf(t, h, func() { inHookOf(t, other, func() { err = h.Close() }) })
		})
		assert.ErrorContains(t, err, "release hook")
	})
}

// errand is an object whose hook runs the function in errands.
type errand struct{ ID uint64 }

var (
	errands    sync.Map
	lastErrand atomic.Uint64
)

// inHookOf runs fn in a release hook of h, on the caller's goroutine.
func inHookOf(t *testing.T, h *Heap, fn func()) {
	t.Helper()
	_ = OnRelease(h, func(e *errand) { // refused from the second time on
		fn, _ := errands.LoadAndDelete(e.ID)
		fn.(func())()
	})
	id := lastErrand.Inc()
	errands.Store(id, fn)
	do(t, h, func(s *Scope) { Alloc[errand](s).ID = id })
	_, waiting := errands.Load(id)
	require.False(t, waiting, "the hook has not run")
}

func TestCollectBesideABlockedHookWaitsFiveSecondsOrNotAtAll(t *testing.T) {
	for shape, build := range map[string]func(*Scope) *node{
		"counted": Alloc[node],
		"cycle":   func(s *Scope) *node { return ring(s, 1, 1) }, // whose hook runs on the heap's goroutine, if any
	} {
		t.Run(shape, func(t *testing.T) {
			eachModeInABubble(t, Config{}, func(t *testing.T, h *Heap) {
				entered, resume := make(chan struct{}), make(chan struct{})
				defer close(resume)
				require.NoError(t, OnRelease(h, func(*node) { close(entered); <-resume }))
				r := retained(t, h, build)
				go func() {
					r.Release()
					h.Collect()
				}()
				<-entered

				leave := parkScope(t, h, nil)
				assert.Zero(t, h.Collect().Duration, "with another's scope open")
				leave()
				do(t, h, func(*Scope) { assert.Zero(t, h.Collect().Duration, "with its own scope open") })
				assert.InDelta(t, stuckTime, h.Collect().Duration, float64(10*time.Millisecond), "with no scope open")
			})
		})
	}
}

func TestCollectWaitsAsLongAsHooksKeepReturning(t *testing.T) {
	for name, hook := range map[string]func(*Heap){
		"plain":      func(*Heap) { time.Sleep(stuckTime / 2) },
		"in a scope": func(h *Heap) { _ = h.Do(func(*Scope) error { time.Sleep(stuckTime / 2); return nil }) },
	} {
		t.Run(name, func(t *testing.T) {
			eachModeInABubble(t, Config{}, func(t *testing.T, h *Heap) {
				tally := tallyHooks(t, h, func(*node) { hook(h) })
				go retainedChain(t, h, 6).Release()
				synctest.Wait()
				h.Collect()
				assert.Equal(t, onceEach(6), tally.snapshot())
			})
		})
	}
}
