package heap_test

import (
	"fmt"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	. "github.com/rcheap/rcheap/heap"
)

func eachLimitedHeap(t *testing.T, limit int64, test func(t *testing.T, h *Heap)) {
	t.Helper()
	for _, config := range []Config{{Mode: Background}, {Mode: Inline}, {Mode: Manual}, {Debug: true}} {
		config.Limit = limit
		t.Run(fmt.Sprint(config.Mode, "/debug=", config.Debug), func(t *testing.T) { test(t, testHeap(t, config)) })
	}
}

// fillHeap retains arrays until one is refused.
func fillHeap(t *testing.T, h *Heap, size int) (release func(), refusal error) {
	t.Helper()
	var refs []Ref[Array[byte]]
	for refusal == nil {
		require.Less(t, len(refs), 1<<20, "nothing was refused")
		refusal = h.Do(func(s *Scope) error {
			refs = append(refs, Retain(s, NewArray[byte](s, size)))
			return nil
		})
	}
	return func() {
		for _, r := range refs {
			r.Release()
		}
	}, refusal
}

func TestHeapFillsToItsLimitAndStaysUsable(t *testing.T) {
	const limit = 2 << 20
	eachLimitedHeap(t, limit, func(t *testing.T, h *Heap) {
		for _, size := range []int{500, 30_000, 600_000, 1000} {
			release, err := fillHeap(t, h, size)
			require.ErrorIs(t, err, ErrLimit)
			assert.ErrorContains(t, err, "Config.Limit")
			stats := h.Stats()
			assert.LessOrEqual(t, stats.LiveBytes, uint64(limit))
			assert.Greater(t, stats.LiveBytes+stats.LiveBytes/stats.LiveObjects, uint64(limit), "one more of %d bytes would fit", size)
			require.NoError(t, h.Verify())
			release()
		}
	})
}

func TestTinyLimitsAreExact(t *testing.T) {
	for limit, want := range map[int64]int{1: 0, 47: 0, 48: 1, 4800: 100} {
		h := testHeap(t, Config{Limit: limit})
		fitted := 0
		require.ErrorIs(t, h.Do(func(s *Scope) error {
			for ; ; fitted++ {
				Alloc[node](s)
			}
		}), ErrLimit)
		assert.Equal(t, want, fitted, "limit %d", limit)
	}
}

func TestRefusalUnwindsTheScopeAndKeepsItsStores(t *testing.T) {
	eachLimitedHeap(t, 1<<20, func(t *testing.T, h *Heap) {
		root := retainedNode(t, h, 1)
		defer root.Release()
		deferred := false
		require.ErrorIs(t, h.Do(func(s *Scope) error {
			defer func() { deferred = true }()
			root.Get(s).Next.Store(s, numbered(s, 2))
			chainOf(s, 1<<20)
			return nil
		}), ErrLimit)
		assert.True(t, deferred)
		assert.Equal(t, 2, liveCount(h))
		assert.Equal(t, []uint64{1, 2}, idsOf(t, h, root))
	})
}

func TestRefusalEndsOnlyTheInnermostDo(t *testing.T) {
	eachLimitedHeap(t, 1<<20, func(t *testing.T, h *Heap) {
		tooMuch := func(s *Scope) error { chainOf(s, 1<<20); return nil }
		do(t, h, func(s *Scope) {
			young := ring(s, 1, 3)
			assert.ErrorIs(t, s.Do(tooMuch), ErrLimit)
			assert.ErrorIs(t, h.Do(tooMuch), ErrLimit)
			chainOf(s, 15_000)
			assert.Equal(t, []uint64{1, 2, 3}, idsFrom(s, young))
		})
	})
}

func TestRefusalThroughAnEnclosingScopeIsAnError(t *testing.T) {
	eachLimitedHeap(t, 1<<20, func(t *testing.T, h *Heap) {
		assert.ErrorIs(t, h.Do(func(outer *Scope) error {
			return outer.Do(func(*Scope) error { NewArray[byte](outer, 2<<20); return nil })
		}), ErrLimit)
		assert.ErrorIs(t, h.Do(func(outer *Scope) error {
			return h.Do(func(*Scope) error { NewArray[byte](outer, 2<<20); return nil })
		}), ErrLimit)
	})
}

func TestPanicDuringARefusalGoesOn(t *testing.T) {
	h := testHeap(t, Config{Limit: 1 << 20})
	assert.PanicsWithValue(t, "cleanup failed", func() {
		_ = h.Do(func(s *Scope) error {
			defer panic("cleanup failed")
			NewArray[byte](s, 2<<20)
			return nil
		})
	})
	assert.Same(t, errFromScope, h.Do(func(s *Scope) error {
		panicText(func() { NewArray[byte](s, 2<<20) })
		return errFromScope
	}))
}

func TestGarbageNeverCausesARefusal(t *testing.T) {
	const limit = 4 << 20
	eachLimitedHeap(t, limit, func(t *testing.T, h *Heap) {
		h.SetThreshold(1 << 30)
		for range 3 {
			for range sized(1600) {
				retainedRing(t, h, 50).Release()
			}
			for range 4 {
				dropCycleWithBytes(t, h, limit*7/8)
			}
		}
	})
}

func TestGarbageOfOtherGoroutinesNeverCausesARefusal(t *testing.T) {
	for name, drop := range map[string]func(*Scope, *Field[bulkyCycle], *bulkyCycle){
		"by Release": func(s *Scope, _ *Field[bulkyCycle], c *bulkyCycle) { Retain(s, c).Release() },
		"by Store":   func(s *Scope, slot *Field[bulkyCycle], c *bulkyCycle) { slot.Store(s, c) },
	} {
		t.Run(name, func(t *testing.T) {
			eachLimitedHeap(t, 4<<20, func(t *testing.T, h *Heap) {
				slot := retained(t, h, Alloc[Field[bulkyCycle]])
				defer slot.Release()
				var group sync.WaitGroup
				for range 4 {
					group.Go(func() {
						var err error
						for i := 0; i < sized(1600) && err == nil; i++ {
							err = h.Do(func(s *Scope) error {
								drop(s, slot.Get(s), newBulkyCycle(s, 1000+i%7*3000))
								return nil
							})
						}
						assert.NoError(t, err)
					})
				}
				group.Wait()
			})
		})
	}
}

func TestFreeCellsOfIdleMutatorsNeverCauseARefusal(t *testing.T) {
	const limit = 1 << 20
	eachLimitedHeap(t, limit, func(t *testing.T, h *Heap) {
		for range 8 {
			m := h.Mutator()
			defer m.Close()
			require.NoError(t, m.Do(func(s *Scope) error { chainOf(s, limit/48*7/8); return nil }))
		}
	})
}

// The blocked scope owns one object. What its mutator freed earlier is not in use.
func TestFreeCellsOfBlockedScopesNeverCauseARefusal(t *testing.T) {
	const limit = 1 << 20
	eachLimitedHeap(t, limit, func(t *testing.T, h *Heap) {
		parkScope(t, h, func(s *Scope) func() {
			nest(t, s, func(inner *Scope) { chainOf(inner, limit/48*3/4) })
			Alloc[node](s)
			return nil
		})
		assert.NoError(t, h.Do(func(s *Scope) error { chainOf(s, limit/48/2); return nil }))
	})
}

func TestRefsThatHooksReleaseMakeRoom(t *testing.T) {
	const limit = 2 << 20
	for _, mode := range []Mode{Background, Inline} {
		t.Run(mode.String(), func(t *testing.T) {
			h := testHeap(t, Config{Mode: mode, Limit: limit, Threshold: 1 << 30})
			var owned sync.Map
			require.NoError(t, OnRelease(h, func(n *node) {
				r, _ := owned.LoadAndDelete(n.ID)
				r.(Ref[Array[byte]]).Release()
			}))
			for id := range uint64(100) {
				do(t, h, func(s *Scope) {
					owned.Store(id, Retain(s, NewArray[byte](s, limit/32)))
					Retain(s, ring(s, id, 1)).Release()
				})
			}
			h.Collect()
		})
	}
}

func TestRefsThatHooksReleaseMakeRoomWhileReleasesAreBatched(t *testing.T) {
	const limit = 8 << 20
	inABubble(t, Config{Limit: limit}, func(t *testing.T, h *Heap) {
		var owned [100]Ref[Array[byte]]
		require.NoError(t, OnRelease(h, func(n *node) { owned[n.ID].Release() }))
		startBatching(t, h)
		for id := range owned {
			do(t, h, func(s *Scope) { owned[id] = Retain(s, NewArray[byte](s, limit/16)) })
			retainedNode(t, h, uint64(id)).Release()
		}
		h.Collect()
	})
}

func TestDeadHubCausesNoRefusal(t *testing.T) {
	type hub struct{ Bulk Field[Array[byte]] }
	h := testHeap(t, Config{Mode: Inline, Limit: 8 << 20})
	spokes := make([]Ref[Field[hub]], 4*DefaultTuning.Hub)
	do(t, h, func(s *Scope) {
		centre := Alloc[hub](s)
		centre.Bulk.Store(s, NewArray[byte](s, 5<<20))
		for i := range spokes {
			spoke := Alloc[Field[hub]](s)
			spoke.Store(s, centre)
			spokes[i] = Retain(s, spoke)
		}
	})
	startBatching(t, h)
	for _, r := range spokes {
		r.Release()
	}
	do(t, h, func(s *Scope) { NewArray[byte](s, 5<<20) })
}

func TestManyOpenScopesLeaveTheRoomToObjects(t *testing.T) {
	h := testHeap(t, Config{Limit: 16 << 20})
	for range 300 {
		parkScope(t, h, func(s *Scope) func() {
			for size := range 8 {
				NewArray[uint64](s, size)
			}
			return nil
		})
	}
	do(t, h, func(s *Scope) { NewArray[byte](s, 12<<20) })
}

// Such a scope logs no decrement, so nothing else ends its epoch.
func TestAllocationCollectsACycleThatCancellingStoresHaveJustMade(t *testing.T) {
	type owner struct {
		Next Field[owner]
		Bulk Field[Array[byte]]
	}
	eachLimitedHeap(t, 16<<20, func(t *testing.T, h *Heap) {
		root := retained(t, h, func(s *Scope) *owner {
			root, o := Alloc[owner](s), Alloc[owner](s)
			o.Bulk.Store(s, NewArray[byte](s, 10<<20))
			root.Next.Store(s, o)
			return root
		})
		defer root.Release()
		do(t, h, func(s *Scope) {
			o := root.Get(s).Next.Swap(s, nil)
			o.Next.Store(s, o)
		})
		do(t, h, func(s *Scope) { NewArray[byte](s, 10<<20) })
	})
}
