package heap

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// steppedCollection is a collection that a test drives one unit of work at a time.
type steppedCollection struct{ h *Heap }

// steppedHeap poisons what it frees and collects only when told to.
func steppedHeap(t *testing.T) *Heap {
	tuning := tinyTuning
	tuning.batch = 1000
	return tunedHeap(t, Config{Mode: Manual, Debug: true}, tuning)
}

func beginStepping(h *Heap, major bool) steppedCollection {
	h.tracer.mu.Lock()
	defer h.tracer.mu.Unlock()
	h.startCollection(byCall, major, everyMutator)
	return steppedCollection{h}
}

// advance takes up to n steps, and reports whether the collection goes on.
func (c steppedCollection) advance(n int) bool {
	for ; n > 0 && c.h.tracer.collecting.Load(); n-- {
		m := c.h.claimAny(false)
		c.h.tracer.mu.Lock()
		m.takeTurn(1)
		m.release()
	}
	return c.h.tracer.collecting.Load()
}

func (c steppedCollection) finish() { c.advance(1 << 30) }

// atEveryStep runs test for 0, 1, 2... steps, until it reports that its
// collection ended within them.
func atEveryStep(t *testing.T, test func(t *testing.T, h *Heap, steps int) (more bool)) {
	t.Helper()
	steps := 0
	for more := true; more; steps++ {
		more = false
		t.Run(fmt.Sprint(steps), func(t *testing.T) { more = test(t, steppedHeap(t), steps) })
	}
	assert.Greater(t, steps, 4, "the collection was not stepped")
}

// watchedRing drops a ring of three, and returns an object with a weak field for
// each member.
func watchedRing(t *testing.T, h *Heap) (watcher Ref[[3]WeakField[node]], weaks [3]Weak[node]) {
	head := retainedRing(t, h, 3)
	watcher = retained(t, h, func(s *Scope) *[3]WeakField[node] {
		fields := Alloc[[3]WeakField[node]](s)
		for i, n := 0, head.Get(s); i < 3; i, n = i+1, n.Next.Load(s) {
			fields[i].Store(s, n)
			weaks[i] = weakTo(s, n)
		}
		return fields
	})
	h.Collect() // so that the head is the only candidate
	head.Release()
	t.Cleanup(func() {
		watcher.Release()
		h.Collect()
		assert.Zero(t, liveCount(h))
	})
	return watcher, weaks
}

func TestUpgradeAtAnyStepSavesTheWholeCycleOrFails(t *testing.T) {
	for member := range 3 {
		outcomes := map[bool]int{}
		atEveryStep(t, func(t *testing.T, h *Heap, steps int) bool {
			_, weaks := watchedRing(t, h)
			c := beginStepping(h, false)
			more := c.advance(steps)
			r, ok := weaks[member].Upgrade()
			defer r.Release()
			outcomes[ok]++
			for _, w := range weaks {
				assert.True(t, ok || !canUpgrade(w), "the members go at one instant")
			}
			c.finish()
			require.NoError(t, h.Verify())
			if ok {
				assert.ElementsMatch(t, []uint64{1, 2, 3}, idsOf(t, h, r))
				assert.Equal(t, 4, liveCount(h))
			} else {
				assert.Equal(t, 1, liveCount(h))
			}
			for _, w := range weaks {
				assert.Equal(t, ok, canUpgrade(w))
			}
			return more
		})
		assert.Len(t, outcomes, 2, "some upgrades come before the verdict and some after")
	}
}

func TestFieldUpgradeAtAnyStepKeepsTheCycleForItsScope(t *testing.T) {
	for member := range 3 {
		atEveryStep(t, func(t *testing.T, h *Heap, steps int) bool {
			watcher, _ := watchedRing(t, h)
			c := beginStepping(h, true)
			more := c.advance(steps)
			do(t, h, func(s *Scope) {
				n := watcher.Get(s)[member].Upgrade(s)
				c.finish()
				for i := range 3 {
					assert.Equal(t, n != nil, watcher.Get(s)[i].Upgrade(s) != nil)
				}
				if n != nil {
					assert.ElementsMatch(t, []uint64{1, 2, 3}, idsFrom(s, n))
				}
			})
			return more
		})
	}
}

// The upgrade's own count is gone again before the verdict.
func TestUpgradeAtAnyStepMayRewireTheCycleAndLetGo(t *testing.T) {
	for member := range 3 {
		atEveryStep(t, func(t *testing.T, h *Heap, steps int) bool {
			watcher, _ := watchedRing(t, h)
			holder := retainedNode(t, h, 100)
			defer holder.Release()
			c := beginStepping(h, false)
			more := c.advance(steps)
			want := []uint64{100}
			do(t, h, func(s *Scope) {
				if n := watcher.Get(s)[member].Upgrade(s); n != nil {
					saved := n.Next.Swap(s, ring(s, 50, 2))
					holder.Get(s).Next.Store(s, saved)
					saved.Next.Store(s, nil)
					saved.Prev.Store(s, nil)
					want = append(want, saved.ID)
				}
			})
			c.finish()
			require.NoError(t, h.Verify())
			h.Collect()
			assert.Equal(t, want, idsOf(t, h, holder))
			assert.Equal(t, 1+len(want), liveCount(h))
			return more
		})
	}
}

func TestReferenceThatMovesAtAnyStepIsNotLost(t *testing.T) {
	atEveryStep(t, func(t *testing.T, h *Heap, steps int) bool {
		holder := retained(t, h, func(s *Scope) *node {
			n := numbered(s, 100)
			n.Next.Store(s, ring(s, 1, 3))
			weakTo(s, n.Next.Load(s)).Release()
			return n
		})
		c := beginStepping(h, false)
		more := c.advance(steps)
		// The holder's edge walks round the ring, one member at each step.
		for going := true; going; going = c.advance(1) {
			do(t, h, func(s *Scope) {
				edge := &holder.Get(s).Next
				edge.Store(s, edge.Load(s).Next.Load(s))
			})
		}
		assert.Equal(t, 4, liveCount(h))
		require.NoError(t, h.Verify())
		holder.Release()
		h.Collect()
		assert.Zero(t, liveCount(h))
		return more
	})
}

func TestReleaseAtAnyStepIsPrompt(t *testing.T) {
	atEveryStep(t, func(t *testing.T, h *Heap, steps int) bool {
		head := retained(t, h, func(s *Scope) *node {
			n := chainOf(s, 4)
			weakTo(s, n.Next.Load(s)).Release()
			return n
		})
		more := beginStepping(h, false).advance(steps)
		head.Release()
		assert.Zero(t, liveCount(h))
		return more
	})
}

func TestWaitingDecrementOfAnOverwrittenEdgeReachesNoFreedMemory(t *testing.T) {
	for name, target := range map[string]func(s *Scope, owner *node) *node{
		"leaf":   func(s *Scope, _ *node) *node { return Alloc[node](s) },
		"member": func(s *Scope, owner *node) *node { return owner.Next.Load(s) },
		"cycle":  func(s *Scope, _ *node) *node { return ring(s, 0, 1) },
	} {
		for _, gap := range []int{0, 1, 2, 3, 5} { // steps between the overwrite and the owner's death
			t.Run(fmt.Sprint(name, "/", gap), func(t *testing.T) {
				atEveryStep(t, func(t *testing.T, h *Heap, steps int) bool {
					return overwriteThenDropOwner(t, h, target, steps, gap)
				})
			})
		}
	}
}

func overwriteThenDropOwner(t *testing.T, h *Heap, target func(*Scope, *node) *node, steps, gap int) bool {
	// The owner is the second of a ring, and lives by the holder's edge to the first.
	holder := retained(t, h, func(s *Scope) *node {
		n, first := Alloc[node](s), ring(s, 1, 3)
		owner := first.Next.Load(s)
		owner.Prev.Store(s, target(s, owner))
		n.Next.Store(s, first)
		weakTo(s, owner).Release()
		return n
	})
	m := h.Mutator()
	defer m.Close()
	c := beginStepping(h, false)
	more := c.advance(steps)

	h.grace.batched.Store(true) // so the decrement stays in the Mutator's log
	require.NoError(t, m.Do(func(s *Scope) error {
		holder.Get(s).Next.Load(s).Next.Load(s).Prev.Store(s, nil)
		return nil
	}))
	h.grace.batched.Store(false)
	c.advance(gap)
	holder.Release()
	c.finish()
	beginStepping(h, true).finish()
	require.EqualValues(t, 1, h.Stats().WaitingDecrements)
	require.NoError(t, h.Verify())

	h.Collect()
	assert.Zero(t, liveCount(h))
	return more
}

// oldRingWithAYoungMember returns the only Ref to a ring in which every other
// member is old and no candidate.
func oldRingWithAYoungMember(t *testing.T, h *Heap) Ref[node] {
	holder := retained(t, h, func(s *Scope) *node {
		n := Alloc[node](s)
		n.Next.Store(s, ring(s, 1, 10))
		return n
	})
	for round := 0; h.Stats().Promoted < 10; round++ {
		require.Less(t, round, 10, "the ring was never promoted")
		retained(t, h, func(s *Scope) *node { return holder.Get(s).Next.Load(s) }).Release()
		h.Collect()
	}
	young := retained(t, h, func(s *Scope) *node {
		n, old := Alloc[node](s), holder.Get(s).Next.Load(s)
		n.Next.Store(s, old.Next.Swap(s, n))
		return n
	})
	holder.Release()
	h.Collect()
	require.Equal(t, 11, liveCount(h))
	return young
}

func TestMajorCollectionFreesAMixedCycleWhoseOnlyCandidateIsYoung(t *testing.T) {
	h := steppedHeap(t)
	oldRingWithAYoungMember(t, h).Release()
	require.EqualValues(t, 1, h.Stats().RootsBuffered)
	for range 2 {
		beginStepping(h, false).finish()
	}
	require.Equal(t, 11, liveCount(h), "a minor collection stops at old objects")
	beginStepping(h, true).finish()
	assert.Zero(t, liveCount(h))
}

func TestBackgroundFreesAMixedCycleWithNoCall(t *testing.T) {
	h := testHeap(t, Config{})
	oldRingWithAYoungMember(t, h).Release()
	waitForLive(t, h, 0)
}

func TestInlineFreesAMixedCycleAsTheHeapGrows(t *testing.T) {
	h := testHeap(t, Config{Mode: Inline})
	young := oldRingWithAYoungMember(t, h)
	w := young.Downgrade()
	defer w.Release()
	young.Release()
	for range 32 {
		defer retained(t, h, func(s *Scope) *Array[byte] { return NewArray[byte](s, 1<<20) }).Release()
	}
	assert.False(t, canUpgrade(w))
}
