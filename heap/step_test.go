package heap_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	. "github.com/rcheap/rcheap/heap"
)

// steppedCollection is a major collection that a test drives a little at a time.
type steppedCollection struct{ h *Heap }

// A heap with these poisons what it frees, and collects only when told to. Its trials settle
// next to nothing, and a call does the least of a major collection that gets anywhere.
var (
	steppedConfig = Config{Mode: Inline, Threshold: 1 << 30, Debug: true}
	steppedTuning = Tuning{System: DefaultTuning.System, Slice: 8, Reach: 1, Batch: 2, Overlaps: 1, Hub: 1}
)

func steppedHeap(t *testing.T) *Heap { return tunedHeap(t, steppedConfig, steppedTuning) }

// deferACandidate gives a major collection a reason to trace the heap.
func deferACandidate(t *testing.T, h *Heap) {
	t.Helper()
	r := retained(t, h, func(s *Scope) *Field[node] { // no Ref may hold the node itself
		owner := Alloc[Field[node]](s)
		owner.Store(s, Alloc[node](s))
		return owner
	})
	do(t, h, func(s *Scope) {
		n := r.Get(s).Load(s)
		n.Next.Store(s, n)
		n.Next.Store(s, nil)
	})
	r.Release()
	require.NotZero(t, h.Stats().RootsDeferred)
}

func beginStepping(t *testing.T, h *Heap) steppedCollection {
	t.Helper()
	deferACandidate(t, h)
	h.StartIdleCollections()
	require.True(t, h.Collecting())
	return steppedCollection{h}
}

// advance takes up to n steps, and reports whether the collection goes on.
func (c steppedCollection) advance(n int) bool {
	threshold := 0
	if stats := c.h.Stats(); !stats.Adaptive {
		threshold = stats.Threshold
	}
	for ; n > 0 && c.h.Collecting(); n-- {
		c.h.SetThreshold(threshold) // after which even an empty scope does its share
		_ = c.h.Do(func(*Scope) error { return nil })
	}
	return c.h.Collecting()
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
			c := beginStepping(t, h)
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
			c := beginStepping(t, h)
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
			c := beginStepping(t, h)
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
		c := beginStepping(t, h)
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
		more := beginStepping(t, h).advance(steps)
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
	c := beginStepping(t, h)
	more := c.advance(steps)

	// The decrement stays with this scope, while the collection and the owner's release go on.
	leave := parkScope(t, h, func(s *Scope) func() {
		holder.Get(s).Next.Load(s).Next.Load(s).Prev.Store(s, nil)
		return nil
	})
	c.advance(gap)
	holder.Release()
	c.advance(gap)
	leave()
	c.finish()
	require.NoError(t, h.Verify())

	h.Collect()
	assert.Zero(t, liveCount(h))
	return more
}

// heldRing returns the only Ref to a node whose Next is a ring, of which the second member is a
// candidate.
func heldRing(t *testing.T, h *Heap, length int) Ref[node] {
	return retained(t, h, func(s *Scope) *node {
		n := numbered(s, 100)
		n.Next.Store(s, ring(s, 1, length))
		weakTo(s, n.Next.Load(s).Next.Load(s)).Release()
		return n
	})
}

func TestObjectMadeStaticAtAnyStepSurvives(t *testing.T) {
	atEveryStep(t, func(t *testing.T, h *Heap, steps int) bool {
		holder := heldRing(t, h, 3)
		c := beginStepping(t, h)
		more := c.advance(steps)
		var n *node
		do(t, h, func(s *Scope) { n = Static(s, holder.Get(s).Next.Load(s).Next.Load(s)) })
		holder.Release()
		c.finish()
		h.Collect()
		do(t, h, func(s *Scope) { assert.Equal(t, []uint64{2, 3, 1}, idsFrom(s, n)) })
		return more
	})
}

func TestEdgeThatMovesOutOfADyingCycleAtAnyStepKeepsItsHub(t *testing.T) {
	atEveryStep(t, func(t *testing.T, h *Heap, steps int) bool {
		keeper, holder := retainedNode(t, h, 200), heldRing(t, h, 4)
		do(t, h, func(s *Scope) {
			first, hub := holder.Get(s).Next.Load(s), numbered(s, 9)
			first.Prev.Store(s, hub)
			first.Next.Load(s).Prev.Store(s, hub)
		})
		c := beginStepping(t, h)
		more := c.advance(steps)
		do(t, h, func(s *Scope) { keeper.Get(s).Next.Store(s, holder.Get(s).Next.Load(s).Next.Load(s).Prev.Swap(s, nil)) })
		holder.Release()
		c.finish()
		require.NoError(t, h.Verify())
		h.Collect()
		assert.Equal(t, []uint64{200, 9}, idsOf(t, h, keeper))
		keeper.Release()
		h.Collect()
		assert.Zero(t, liveCount(h))
		return more
	})
}

// No header shows the move, neither while the scope is open nor afterwards.
func TestCycleThatAnOpenScopeMovesAtAnyStepIsNotLost(t *testing.T) {
	for _, stay := range []int{0, 1, 3, 1 << 30} { // steps for which the ring hangs from the scope alone
		atEveryStep(t, func(t *testing.T, h *Heap, steps int) bool {
			first, holder, last := retainedNode(t, h, 200), heldRing(t, h, 3), retainedNode(t, h, 300)
			c := beginStepping(t, h)
			more := c.advance(steps)
			do(t, h, func(s *Scope) {
				moved := holder.Get(s).Next.Swap(s, nil)
				c.advance(stay)
				[]Ref[node]{first, last}[steps%2].Get(s).Next.Store(s, moved)
			})
			c.finish()
			require.NoError(t, h.Verify())
			assert.Equal(t, 6, liveCount(h))
			for _, r := range []Ref[node]{first, holder, last} {
				r.Release()
			}
			h.Collect()
			assert.Zero(t, liveCount(h))
			return more
		})
	}
}

func TestListThatGrowsAtAnyStepKeepsItsElements(t *testing.T) {
	atEveryStep(t, func(t *testing.T, h *Heap, steps int) bool {
		list := retained(t, h, func(s *Scope) *List[Field[node]] {
			l := Alloc[List[Field[node]]](s)
			for id := range uint64(4) {
				l.Append(s).Store(s, ring(s, id, 1))
			}
			return l
		})
		c := beginStepping(t, h)
		more := c.advance(steps)
		do(t, h, func(s *Scope) { list.Get(s).Append(s) })
		c.finish()
		require.NoError(t, h.Verify())
		assert.Equal(t, 6, liveCount(h))
		do(t, h, func(s *Scope) {
			for id := range 4 {
				assert.Equal(t, []uint64{uint64(id)}, idsFrom(s, list.Get(s).At(s, id).Load(s)))
			}
		})
		list.Release()
		h.Collect()
		assert.Zero(t, liveCount(h))
		return more
	})
}
