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
	"go.uber.org/goleak"

	. "github.com/rcheap/rcheap/heap"
)

func TestCloseRefusesNewScopesAndWaitsForOpenOnes(t *testing.T) {
	eachMode(t, func(t *testing.T, h *Heap) {
		m := h.Mutator()
		r := retainedRing(t, h, 3)
		var closed atomic.Bool
		leave := parkScope(t, h, func(s *Scope) func() {
			return func() {
				assert.False(t, closed.Load())
				clone := r.Clone()
				r.Release()
				assert.Equal(t, []uint64{1, 2, 3}, idsFrom(s, clone.Get(s)))
				clone.Release()
				assert.Len(t, idsFrom(s, chainOf(s, 10_000)), 10_000)
				h.Collect()
			}
		})
		var closers sync.WaitGroup
		for range 2 {
			closers.Go(func() {
				assert.NoError(t, h.Close())
				closed.Store(true)
			})
		}
		waitUntil(t, "Close has begun", func() bool { return h.Stats().Closed })
		never := func(*Scope) error { t.Error("a scope was opened"); return nil }
		assert.ErrorIs(t, h.Do(never), ErrClosed)
		assert.ErrorIs(t, m.Do(never), ErrClosed)
		leave()
		mustReturn(t, "Close", closers.Wait)
	})
}

func TestCloseInsideAScopeIsRefused(t *testing.T) {
	h, other := testHeap(t, Config{}), testHeap(t, Config{})
	mustReturn(t, "Close", func() {
		do(t, h, func(*Scope) {
			assert.ErrorContains(t, h.Close(), "inside a scope")
			do(t, other, func(*Scope) { assert.ErrorContains(t, h.Close(), "inside a scope") })
			assert.NoError(t, other.Close(), "a scope of another heap is no obstacle")
		})
	})
	assert.False(t, h.Stats().Closed)
	overwriteFreed(t, h)
}

func TestDeferredCloseWorksWhileAScopeUnwinds(t *testing.T) {
	for name, unwind := range map[string]func(){"panic": func() { panic("failed") }, "Goexit": runtime.Goexit} {
		h := testHeap(t, Config{})
		mustReturn(t, "Close", func() {
			panicText(func() {
				defer func() { assert.NoError(t, h.Close(), name) }()
				do(t, h, func(*Scope) { unwind() })
			})
		})
		assert.True(t, h.Stats().Closed, name)
	}
}

func TestEverythingIsHarmlessAfterClose(t *testing.T) {
	eachConfig(t, func(t *testing.T, h *Heap) {
		m := h.Mutator()
		r := retainedRing(t, h, 3)
		w := r.Downgrade()
		require.Error(t, h.Close())

		next := testHeap(t, configOf(h))
		fresh := retainedNode(t, next, 7)
		defer fresh.Release()
		assert.False(t, canUpgrade(w))
		assert.Zero(t, r.Clone())
		assert.Zero(t, r.Downgrade())
		for range 2 {
			r.Release()
			w.Release()
		}
		refusedInScope(t, next, "closed", func(s *Scope) { r.Get(s) })
		assert.Equal(t, []uint64{7}, idsOf(t, next, fresh))

		nothing := func(*Scope) error { return nil }
		for _, err := range []error{h.Do(nothing), m.Do(nothing), h.Mutator().Do(nothing), h.Verify(), Register[int](h), OnRelease(h, func(*int) {})} {
			assert.ErrorIs(t, err, ErrClosed)
		}
		m.Close()
		h.SetThreshold(5)
		assert.Zero(t, h.Collect().Freed)
		assert.Empty(t, h.Types())
		assert.NoError(t, h.Close())
		stats := h.Stats()
		assert.EqualValues(t, 3, stats.Allocated)
		assert.EqualValues(t, 3, stats.Freed)
		assert.Zero(t, stats.LiveBytes)
		assert.Zero(t, stats.MappedBytes)
	})
}

func TestCloseReportsHeldRefsByType(t *testing.T) {
	eachMode(t, func(t *testing.T, h *Heap) {
		retainedRing(t, h, 5).Clone()
		retained(t, h, func(s *Scope) *String { return NewString(s, "kept") })
		retainedNode(t, h, 1).Release()
		var leak *LeakError
		err := h.Close()
		require.ErrorAs(t, err, &leak)
		assert.Same(t, leak, err)
		assert.Equal(t, map[string]int{"heap_test.node": 2, "heap.String": 1}, leak.Refs)
		assert.ErrorContains(t, err, "2 heap_test.node, 1 heap.String")
		assert.ErrorContains(t, err, "Config.Debug")
	})
}

func TestWeaksAndUncollectedGarbageAreNoLeak(t *testing.T) {
	eachConfig(t, func(t *testing.T, h *Heap) {
		r := retainedRing(t, h, 5)
		r.Downgrade()
		parked := parkScope(t, h, nil)
		r.Release()
		parked()
		assert.NoError(t, h.Close())
	})
}

func TestCloseReportsLeaksAndPanicsTogether(t *testing.T) {
	h := testHeap(t, Config{})
	require.NoError(t, OnRelease(h, func(*node) { panic("at the very end") }))
	retainedNode(t, h, 1)
	err := h.Close()
	var leak *LeakError
	assert.ErrorAs(t, err, &leak)
	assert.ErrorContains(t, err, "at the very end")
}

func TestCloseWhileGoroutinesWrite(t *testing.T) {
	before := goleak.IgnoreCurrent()
	for round := range sized(96) {
		h := testHeap(t, Config{Mode: everyMode[round%3], Threshold: 8})
		var made, released atomic.Int64
		require.NoError(t, OnRelease(h, func(*node) { released.Add(1) }))
		var root *table
		var w Weak[table]
		do(t, h, func(s *Scope) {
			root = Static(s, NewArray[Field[node]](s, 8))
			w = weakTo(s, root)
		})
		var group sync.WaitGroup
		for worker := range 8 {
			enter := h.Do
			if worker%2 == 0 {
				enter = h.Mutator().Do
			}
			group.Go(func() {
				var err error
				for i := 0; err == nil; i++ {
					err = enter(func(s *Scope) error {
						root.At(i%8).Store(s, ring(s, 0, 2))
						made.Add(2)
						return nil
					})
					switch canUpgrade(w); {
					case i%64 != 63:
					case worker == 0:
						h.Collect()
					case worker == 1:
						h.Types()
						h.Stats()
					case worker == 2:
						if err := h.Verify(); err != nil {
							assert.ErrorIs(t, err, ErrClosed)
						}
					}
					if i%16 == 0 {
						runtime.Gosched()
					}
				}
				assert.ErrorIs(t, err, ErrClosed)
			})
		}
		waitUntil(t, "the writers are at work", func() bool { return made.Load() > int64(20*round) })
		mustReturn(t, "Close", func() { assert.NoError(t, h.Close()) })
		assert.Equal(t, made.Load(), released.Load(), "hooks run by the time Close returns")
		mustReturn(t, "the writers", group.Wait)
	}
	goleak.VerifyNone(t, before)
}

func TestCloseDeferredInsideAScopeIsRefusedHoweverTheScopeEnds(t *testing.T) {
	for name, end := range map[string]func(){"return": func() {}, "panic": func() { panic("failed") }, "Goexit": runtime.Goexit} {
		t.Run(name, func(t *testing.T) {
			eachMode(t, func(t *testing.T, h *Heap) {
				nested := func(fn func(*Scope) error) error { return h.Do(func(s *Scope) error { return s.Do(fn) }) }
				twice := func(fn func(*Scope) error) error { return h.Do(func(*Scope) error { return h.Do(fn) }) }
				for _, enter := range []func(func(*Scope) error) error{h.Do, h.Mutator().Do, nested, twice} {
					var err error
					mustReturn(t, "Close", func() {
						panicText(func() {
							_ = enter(func(*Scope) error {
								defer func() { err = h.Close() }()
								end()
								return nil
							})
						})
					})
					assert.ErrorContains(t, err, "inside a scope")
					assert.False(t, h.Stats().Closed)
				}
			})
		})
	}
}

func TestCloseTellsItsOwnScopeFromThoseOfOtherHeapsAndGoroutines(t *testing.T) {
	eachModeInABubble(t, Config{}, func(t *testing.T, h *Heap) {
		other := testHeap(t, Config{})
		parkScope(t, other, nil)
		leave := parkScope(t, h, nil)
		do(t, h, func(*Scope) {
			atDepth(10_000, func() { assert.ErrorContains(t, h.Close(), "inside a scope") })
		})
		time.AfterFunc(time.Second, leave)
		start := time.Now()
		do(t, other, func(*Scope) { assert.NoError(t, h.Close()) })
		assert.GreaterOrEqual(t, time.Since(start), time.Second, "Close waited for the other goroutine's scope")
	})
}

// Each of three cycles has a hook that releases the next, and the first hook is slow.
func TestCloseCollectsWhatASlowHookReleases(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		h, err := New(Config{})
		require.NoError(t, err)
		var refs [4]Ref[node]
		require.NoError(t, OnRelease(h, func(n *node) {
			if n.ID == 0 {
				time.Sleep(6 * time.Second)
			}
			refs[n.ID+1].Release()
		}))
		do(t, h, func(s *Scope) {
			for i := range 3 {
				refs[i] = Retain(s, ring(s, uint64(i), 1))
			}
		})
		refs[0].Release()
		assert.NoError(t, h.Close())
	})
}
