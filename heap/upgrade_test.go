package heap_test

import (
	"runtime"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	. "github.com/rcheap/rcheap/heap"
	"github.com/rcheap/rcheap/rcatomic"
)

func TestUpgradeFailsForGoodOnceTheTargetIsGone(t *testing.T) {
	eachConfig(t, func(t *testing.T, h *Heap) {
		target := retainedNode(t, h, 7)
		w := target.Downgrade()
		defer w.Release()
		watcher := retained(t, h, func(s *Scope) *node {
			n := Alloc[node](s)
			n.Parent.Store(s, target.Get(s))
			return n
		})
		defer watcher.Release()

		upgraded, ok := w.Upgrade()
		require.True(t, ok)
		target.Release()
		assert.Equal(t, []uint64{7}, idsOf(t, h, upgraded))
		upgraded.Release()
		for range 3 {
			defer retainedRing(t, h, 100).Release()
			upgraded, ok = w.Upgrade()
			assert.False(t, ok)
			assert.Zero(t, upgraded)
			do(t, h, func(s *Scope) { assert.Nil(t, watcher.Get(s).Parent.Upgrade(s)) })
		}
	})
}

func TestUpgradedFieldKeepsItsTargetForTheScope(t *testing.T) {
	eachConfig(t, func(t *testing.T, h *Heap) {
		watcher, target := retainedNode(t, h, 0), retainedRing(t, h, 3)
		defer watcher.Release()
		do(t, h, func(s *Scope) { watcher.Get(s).Parent.Store(s, target.Get(s)) })
		earlier := parkScope(t, h, nil)
		target.Release() // the scope below begins after this, so only its upgrade protects it
		leave := parkScope(t, h, func(s *Scope) func() {
			n := watcher.Get(s).Parent.Upgrade(s)
			return func() { assert.Equal(t, []uint64{1, 2, 3}, idsFrom(s, n)) }
		})
		earlier()
		h.Collect()
		overwriteFreed(t, h)
		leave()
		h.Collect()
		assert.Equal(t, 1, liveCount(h))
	})
}

func TestWeakFieldDoesNotKeepAYoungTarget(t *testing.T) {
	eachConfig(t, func(t *testing.T, h *Heap) {
		shared := retainedNode(t, h, 0)
		defer shared.Release()
		published := retained(t, h, func(s *Scope) *node {
			shared.Get(s).Parent.Store(s, numbered(s, 1))
			assert.EqualValues(t, 1, shared.Get(s).Parent.Upgrade(s).ID)
			n := Alloc[node](s)
			n.Parent.Store(s, numbered(s, 2))
			return n
		})
		defer published.Release()
		assert.Equal(t, 2, liveCount(h))
		do(t, h, func(s *Scope) {
			assert.Nil(t, shared.Get(s).Parent.Upgrade(s))
			assert.Nil(t, published.Get(s).Parent.Upgrade(s))
		})
	})
}

func TestUpgradesThatRaceWithTheLastReleaseGetAWholeObjectOrNothing(t *testing.T) {
	for name, build := range map[string]func(*Scope) *node{
		"chain": func(s *Scope) *node { return chainOf(s, 3) },
		"ring":  func(s *Scope) *node { return ring(s, 1, 3) },
	} {
		t.Run(name, func(t *testing.T) {
			eachConfig(t, func(t *testing.T, h *Heap) {
				tally := tallyHooks(t, h, nil)
				for round := 1; round <= sized(160); round++ {
					r := retained(t, h, build)
					w := r.Downgrade()
					var group sync.WaitGroup
					for range 8 {
						group.Go(func() { upgradeRepeatedly(t, h, w) })
					}
					runtime.Gosched()
					r.Release()
					h.Collect()
					group.Wait()
					h.Collect()
					require.False(t, canUpgrade(w))
					w.Release()
					require.Equal(t, map[uint64]int{1: round, 2: round, 3: round}, tally.snapshot())
				}
			})
		})
	}
}

func upgradeRepeatedly(t *testing.T, h *Heap, w Weak[node]) {
	failed := false
	for range 6 {
		r, ok := w.Upgrade()
		if ok {
			assert.False(t, failed, "an upgrade worked after one had failed")
			assert.Equal(t, []uint64{1, 2, 3}, idsOf(t, h, r))
			r.Release()
		}
		failed = failed || !ok
		runtime.Gosched()
	}
}

func TestParentOfManyWeakChildrenDiesOnTime(t *testing.T) {
	const count = 100_000 // more than the header has room for
	h := testHeap(t, Config{})
	parent := retainedNode(t, h, 7)
	children := retained(t, h, func(s *Scope) *Array[WeakField[node]] {
		a := NewArray[WeakField[node]](s, count)
		for i := range count {
			a.At(i).Store(s, parent.Get(s))
		}
		return a
	})
	countUpgrades := func() (n int) {
		do(t, h, func(s *Scope) {
			for i := range count {
				if p := children.Get(s).At(i).Upgrade(s); p != nil && p.ID == 7 {
					n++
				}
			}
		})
		return n
	}
	assert.Equal(t, count, countUpgrades())
	require.NoError(t, h.Verify())
	parent.Release()
	assert.Equal(t, 1, liveCount(h))
	overwriteFreed(t, h)
	assert.Zero(t, countUpgrades())
	require.NoError(t, h.Verify())
	children.Release()
	h.Collect()
	assert.Zero(t, h.Stats().UsedBytes, "the last weak reference frees the parent's memory")
}

func TestStrongCountAtItsTopTouchesNoOtherBits(t *testing.T) {
	h := testHeap(t, Config{Mode: Manual})
	r := retainedNode(t, h, 7)
	w := r.Downgrade()
	defer w.Release()
	var header *rcatomic.Header
	do(t, h, func(s *Scope) { header = objectOf(r.Get(s)).Header() })
	before := header.Load()
	require.True(t, header.CompareAndSwap(before, before|(rcatomic.MaxStrong-2)))

	refs := []Ref[node]{r}
	for range 4 {
		upgraded, ok := w.Upgrade()
		require.True(t, ok)
		refs = append(refs, r.Clone(), upgraded, retained(t, h, func(s *Scope) *node {
			n := Alloc[node](s)
			n.Next.Store(s, r.Get(s))
			return n
		}))
		require.Equal(t, before&^rcatomic.MaxStrong, header.Load()&^rcatomic.MaxStrong)
	}
	assert.EqualValues(t, uint32(rcatomic.MaxStrong), header.Load().Strong())
	for _, r := range refs {
		r.Release()
	}
	h.Collect()
	assert.True(t, canUpgrade(w), "a count that has lost track keeps its object")
}

// watchedNode returns a node, and another whose Parent it is.
func watchedNode(t *testing.T, h *Heap) (target, watcher Ref[node]) {
	target = retained(t, h, Alloc[node])
	return target, retained(t, h, func(s *Scope) *node {
		n := Alloc[node](s)
		n.Parent.Store(s, target.Get(s))
		return n
	})
}

func TestUpgradeOfAWeakFieldChangesNoCount(t *testing.T) {
	eachMode(t, func(t *testing.T, h *Heap) {
		target, watcher := watchedNode(t, h)
		before := h.Stats()
		do(t, h, func(s *Scope) { assert.Same(t, target.Get(s), watcher.Get(s).Parent.Upgrade(s)) })
		after := h.Stats()
		assert.Equal(t, before.CountOps, after.CountOps)
		assert.Equal(t, before.Upgrades+1, after.Upgrades)
		target.Release()
		assert.EqualValues(t, 1, h.Stats().LiveObjects, "nor does it put off a prompt release")
		watcher.Release()
	})
}

// If this hangs, upgrades keep the object alive for ever.
func TestObjectThatIsUpgradedAllTheTimeStillDies(t *testing.T) {
	for _, batched := range []bool{false, true} {
		h := testHeap(t, Config{})
		for range 5 {
			target, watcher := watchedNode(t, h)
			if batched {
				leave := parkScope(t, h, func(*Scope) func() { return func() {} })
				for range 2 * DefaultTuning.Overlaps {
					do(t, h, func(s *Scope) { Retain(s, Alloc[node](s)).Release() })
				}
				leave()
			}
			const releaseAt = 1000
			var releaser sync.WaitGroup
			for polls, alive := 1, true; alive; polls++ {
				if polls == releaseAt {
					releaser.Go(target.Release)
				}
				do(t, h, func(s *Scope) { alive = watcher.Get(s).Parent.Upgrade(s) != nil })
				if require.True(t, alive || polls >= releaseAt); polls%releaseAt == 0 {
					runtime.Gosched()
				}
			}
			releaser.Wait()
			watcher.Release()
		}
	}
}
