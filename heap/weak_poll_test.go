package heap_test

import (
	"runtime"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	. "github.com/rcheap/rcheap/heap"
)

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
