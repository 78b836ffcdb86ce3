package heap_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	. "github.com/rcheap/rcheap/heap"
)

func staticNode(t *testing.T, h *Heap) (n *node) {
	do(t, h, func(s *Scope) { n = Static(s, Static(s, numbered(s, 1))) })
	return n
}

func TestStaticObjectKeepsWhatItPointsAt(t *testing.T) {
	eachConfig(t, func(t *testing.T, h *Heap) {
		n := staticNode(t, h)
		do(t, h, func(s *Scope) {
			assert.Nil(t, Static[node](s, nil))
			member := numbered(s, 2)
			member.Next.Store(s, n)
			n.Next.Store(s, member)
			Retain(s, member).Release()
		})
		h.Collect()
		overwriteFreed(t, h)
		assert.EqualValues(t, 1, h.Stats().StaticObjects)
		do(t, h, func(s *Scope) {
			assert.Equal(t, []uint64{1, 2}, idsFrom(s, n))
			n.Next.Store(s, nil)
		})
		assert.Equal(t, 1, liveCount(h))
	})
}

func TestStaticObjectIsNeverCountedOrTraced(t *testing.T) {
	h := testHeap(t, Config{Mode: Manual})
	n := staticNode(t, h)
	owner := retainedNode(t, h, 0)
	before, header := h.Stats().CountOps, objectOf(n).Header().Load()
	for range 10 {
		do(t, h, func(s *Scope) { owner.Get(s).Next.Store(s, n) })
	}
	assert.Equal(t, before, h.Stats().CountOps, "by fields")
	retained(t, h, func(*Scope) *node { return n }).Release()
	assert.Equal(t, before, h.Stats().CountOps, "by a Ref")
	assert.Equal(t, header, objectOf(n).Header().Load())

	do(t, h, func(s *Scope) { owner.Get(s).Prev.Store(s, owner.Get(s)) })
	owner.Release()
	report := h.Collect()
	assert.EqualValues(t, 1, report.Traced)
	assert.EqualValues(t, 1, report.Freed)
}

func TestStaticObjectIsNoLeak(t *testing.T) {
	eachConfig(t, func(t *testing.T, h *Heap) {
		r := retainedRing(t, h, 3)
		do(t, h, func(s *Scope) { Static(s, r.Get(s)) })
		w := r.Downgrade()
		r.Release()
		h.Collect()
		_, ok := w.Upgrade()
		assert.True(t, ok)
		assert.Equal(t, 3, liveCount(h))
		require.NoError(t, h.Verify())
		assert.NoError(t, h.Close())
	})
}
