package heap_test

import (
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	. "github.com/rcheap/rcheap/heap"
)

func TestLastReferenceFreesBeforeTheCallReturns(t *testing.T) {
	for name, drop := range map[string]func(t *testing.T, h *Heap, r Ref[node]){
		"Release":         func(_ *testing.T, _ *Heap, r Ref[node]) { r.Release() },
		"Release of each": func(_ *testing.T, _ *Heap, r Ref[node]) { defer r.Clone().Release(); r.Release() },
		"Release in a Do": func(t *testing.T, h *Heap, r Ref[node]) { do(t, h, func(*Scope) { r.Release() }) },
		"Release in a nested scope": func(t *testing.T, h *Heap, r Ref[node]) {
			do(t, h, func(s *Scope) { nest(t, s, func(*Scope) { r.Release() }) })
		},
		"Release in a Mutator's Do": func(t *testing.T, h *Heap, r Ref[node]) {
			m := h.Mutator()
			defer m.Close()
			require.NoError(t, m.Do(func(*Scope) error { r.Release(); return nil }))
			assert.Zero(t, liveCount(h))
		},
		"Store": func(t *testing.T, h *Heap, r Ref[node]) {
			do(t, h, func(s *Scope) { r.Get(s).Next.Store(s, nil) })
			assert.Equal(t, 1, liveCount(h))
			r.Release()
		},
	} {
		t.Run(name, func(t *testing.T) {
			eachMode(t, func(t *testing.T, h *Heap) {
				var hooks atomic.Int64
				require.NoError(t, OnRelease(h, func(*node) { hooks.Add(1) }))
				for round := range 200 {
					drop(t, h, retained(t, h, func(s *Scope) *node { return chainOf(s, 5) }))
					require.Zero(t, liveCount(h), "round %d", round)
					require.EqualValues(t, 5*(round+1), hooks.Load())
				}
				assert.Zero(t, h.Stats().FreedByCollector)
			})
		})
	}
}

// The heap's own goroutine and a collection under way are no overlapping scopes.
func TestReleaseIsPromptWhileCollectionsRun(t *testing.T) {
	for name, tuning := range map[string]Tuning{"default": DefaultTuning, "tiny": tinyTuning} {
		for _, mode := range []Mode{Background, Inline} {
			t.Run(mode.String()+"/"+name, func(t *testing.T) {
				h := tunedHeap(t, Config{Mode: mode, Threshold: 2}, tuning)
				root := retainedNode(t, h, 0)
				defer root.Release()
				for round := range sized(20_000) {
					var w Weak[node]
					do(t, h, func(s *Scope) {
						root.Get(s).Next.Store(s, chainOf(s, 4))
						w = weakTo(s, root.Get(s).Next.Load(s).Next.Load(s)) // which makes it a candidate
						root.Get(s).Prev.Store(s, ring(s, 0, 2))
					})
					do(t, h, func(s *Scope) { root.Get(s).Next.Store(s, nil) })
					require.False(t, canUpgrade(w), "round %d", round)
					w.Release()
				}
				assert.NotZero(t, h.Stats().Collections)
			})
		}
	}
}

func TestScopesThatTakeTurnsOnSeveralGoroutinesReleasePromptly(t *testing.T) {
	eachMode(t, func(t *testing.T, h *Heap) {
		root := retainedNode(t, h, 0)
		defer root.Release()
		var turn sync.Mutex
		var group sync.WaitGroup
		for range 8 {
			group.Go(func() {
				for range 200 {
					turn.Lock()
					do(t, h, func(s *Scope) { root.Get(s).Next.Store(s, chainOf(s, 3)) })
					assert.Equal(t, 4, liveCount(h))
					turn.Unlock()
					runtime.Gosched()
				}
			})
		}
		group.Wait()
	})
}

// overlapScopes replaces root's Next many times while another scope is open.
func overlapScopes(t *testing.T, h *Heap, root Ref[node]) {
	leave := parkScope(t, h, nil)
	for range 1000 {
		do(t, h, func(s *Scope) { root.Get(s).Next.Store(s, Alloc[node](s)) })
	}
	leave()
}

func TestReleasesArePromptAgainAfterCollect(t *testing.T) {
	eachMode(t, func(t *testing.T, h *Heap) {
		root := retainedNode(t, h, 0)
		overlapScopes(t, h, root)
		h.Collect()
		assert.Equal(t, 2, liveCount(h))
		root.Release()
		assert.Zero(t, liveCount(h))
	})
}

func TestReleasesArePromptAgainAfterABatchThatEndedWithNothingDropped(t *testing.T) {
	for name, endBatching := range map[string]func(*Heap){
		"Collect": func(h *Heap) { h.Collect() },
		"idle":    func(*Heap) { time.Sleep(time.Minute) },
	} {
		t.Run(name, func(t *testing.T) {
			inABubble(t, Config{}, func(t *testing.T, h *Heap) {
				r := retainedChain(t, h, 10*DefaultTuning.Slice)
				startBatching(t, h)
				do(t, h, func(s *Scope) { // a full batch, which leaves the log empty
					for range DefaultTuning.Batch {
						Retain(s, Alloc[uint8](s)).Release()
					}
				})
				do(t, h, func(s *Scope) { NewArray[byte](s, 1<<20) })
				endBatching(h)
				r.Release()
				assert.Zero(t, liveCount(h))
			})
		})
	}
}

func TestBatchedReleaseHappensWithNoFurtherCall(t *testing.T) {
	h := testHeap(t, Config{})
	root := retainedNode(t, h, 0)
	overlapScopes(t, h, root)
	root.Release()
	waitForLive(t, h, 0)
}

func TestHooksOfABatchRunWithinMillisecondsWithNoFurtherCall(t *testing.T) {
	inABubble(t, Config{}, func(t *testing.T, h *Heap) {
		var calls atomic.Uint64
		require.NoError(t, OnRelease(h, func(*node) { calls.Add(1) }))
		startBatching(t, h)
		const dropped = 1000
		for range dropped {
			retainedNode(t, h, 1).Release()
		}
		for range 3 * DefaultTuning.Batch { // so that the calls free all of those, and leave none to a tick
			do(t, h, func(s *Scope) { Retain(s, Alloc[uint8](s)).Release() })
		}
		synctest.Wait()
		require.Zero(t, calls.Load(), "a call has started a goroutine for the hooks")
		time.Sleep(30 * time.Millisecond)
		assert.EqualValues(t, dropped, calls.Load())
	})
}

func TestBatchedReleaseIsNotHeldUpByBusyReaders(t *testing.T) {
	h := testHeap(t, Config{})
	root := retainedNode(t, h, 0)
	// Two readers take turns, so that some scope is open at every moment.
	leave := parkScope(t, h, nil)
	overlapScopes(t, h, root)
	root.Release()
	waitUntil(t, "the objects are freed", func() bool {
		next := parkScope(t, h, nil)
		leave()
		leave = next
		return liveCount(h) == 0
	})
}

func TestMuchReferencedObjectDiesWithNoFurtherCall(t *testing.T) {
	h := tunedHeap(t, Config{}, tinyTuning)
	hub := retainedNode(t, h, 1)
	spokes := retained(t, h, func(s *Scope) *table { return NewArray[Field[node]](s, 200) })
	leave := parkScope(t, h, nil)
	for i := range 2000 {
		if i == 1000 {
			leave()
		}
		do(t, h, func(s *Scope) { spokes.Get(s).At(i%200).Store(s, hub.Get(s)) })
	}
	hub.Release()
	spokes.Release()
	waitForLive(t, h, 0)
}

func TestReleaseLaterLeavesTheWorkToTheHeapsGoroutine(t *testing.T) {
	inABubble(t, Config{}, func(t *testing.T, h *Heap) {
		const length = 50_000
		self := goroutineName()
		require.NoError(t, OnRelease(h, func(*bead) { assert.NotEqual(t, self, goroutineName()) }))
		for _, call := range []func(func()){
			func(release func()) { release() },
			func(release func()) { do(t, h, func(*Scope) { release() }) },
		} {
			time.Sleep(time.Minute) // the heap's goroutine falls asleep
			r := retainedChain(t, h, length)
			call(r.ReleaseLater)
			assert.Greater(t, liveCount(h), length-2*DefaultTuning.Slice)
			assert.Zero(t, h.Stats().HeldRefs)
			time.Sleep(50 * time.Millisecond)
			assert.Zero(t, liveCount(h))

			call(retained(t, h, Alloc[bead]).ReleaseLater)
			h.Collect()
			assert.Zero(t, liveCount(h))
		}
	})
}

func TestReleaseLaterIsReleaseWithNoGoroutineToLeaveItTo(t *testing.T) {
	for _, mode := range []Mode{Inline, Manual} {
		h := testHeap(t, Config{Mode: mode})
		retainedChain(t, h, 50_000).ReleaseLater()
		assert.Zero(t, liveCount(h), mode)
	}
}

func TestReleaseLaterKeepsTheRulesOfRelease(t *testing.T) {
	eachModeInABubble(t, Config{Debug: true}, func(t *testing.T, h *Heap) {
		Ref[node]{}.ReleaseLater()
		r := retainedRing(t, h, 3)
		do(t, h, func(s *Scope) {
			borrowed := r.Get(s)
			r.ReleaseLater()
			time.Sleep(time.Second)
			h.Collect()
			assert.Equal(t, []uint64{1, 2, 3}, idsFrom(s, borrowed))
		})
		refused(t, h, "second Release", r.ReleaseLater)
		refused(t, h, "second Release", r.Release)
		h.Collect()
		assert.Zero(t, liveCount(h))

		retainedChain(t, h, 10).ReleaseLater()
		assert.NoError(t, h.Close(), "it is no leak")
		r.ReleaseLater()
	})
}

func TestReleaseDeepInAStackIsLikeAnyOther(t *testing.T) {
	eachMode(t, func(t *testing.T, h *Heap) {
		tally := tallyHooks(t, h, nil)
		inside, outside := retainedNode(t, h, 1), retainedNode(t, h, 2)
		do(t, h, func(*Scope) {
			atDepth(10_000, inside.Release)
			assert.Empty(t, tally.snapshot())
		})
		assert.Equal(t, onceEach(1), tally.snapshot())
		atDepth(10_000, outside.Release)
		assert.Equal(t, onceEach(2), tally.snapshot())
	})
}
