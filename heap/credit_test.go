package heap

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// inBatch runs a scope as a busy heap would, and leaves its decrements in the log.
func inBatch(t *testing.T, m *Mutator, fn func(*Scope)) {
	t.Helper()
	m.heap.grace.batched.Store(true)
	defer m.heap.grace.batched.Store(false)
	require.NoError(t, m.Do(func(s *Scope) error {
		fn(s)
		return nil
	}))
}

// applyBatch applies a Mutator's log as a busy heap would, earning credits.
func applyBatch(t *testing.T, m *Mutator) {
	t.Helper()
	h, own := m.heap, m.own
	h.grace.batched.Store(true)
	defer h.grace.batched.Store(false)
	require.True(t, own.tryClaim(false))
	own.seal()
	epoch, _ := h.horizon()
	own.drain(&own.waiting, epoch)
	own.release()
}

// pointedAtTwice returns the only Ref to a node whose Next and Prev share a target.
func pointedAtTwice(t *testing.T, h *Heap) Ref[node] {
	t.Helper()
	return retained(t, h, func(s *Scope) *node {
		n, hub := numbered(s, 100), numbered(s, 1)
		n.Next.Store(s, hub)
		n.Prev.Store(s, hub)
		return n
	})
}

func TestDecrementInItsGracePeriodCancelsNoIncrement(t *testing.T) {
	h := steppedHeap(t)
	holder := pointedAtTwice(t, h)
	defer holder.Release()
	m := h.Mutator()
	defer m.Close()
	do(t, h, func(s *Scope) {
		hub := holder.Get(s).Next.Load(s)
		before := objectOf(hub).Header().Load().Strong()
		inBatch(t, m, func(s *Scope) { holder.Get(s).Next.Store(s, nil) })
		applyBatch(t, m)
		inBatch(t, m, func(s *Scope) { holder.Get(s).Next.Store(s, holder.Get(s).Prev.Load(s)) })
		assert.Equal(t, before+1, objectOf(hub).Header().Load().Strong(), "the dropped edge's count covers this scope's borrow")
	})
}

// A decrement on a visited object may be that of a recorded edge. If it cancelled
// an increment, the new edge would pass for the recorded one.
func TestEdgeThatMovesOutOfADyingCycleAtAnyStepKeepsItsHub(t *testing.T) {
	atEveryStep(t, func(t *testing.T, h *Heap, steps int) bool {
		keeper := retainedNode(t, h, 200)
		// The trace starts at the ring's second member and comes to the first one last.
		holder := retained(t, h, func(s *Scope) *node {
			n, first, hub := numbered(s, 100), ring(s, 10, 4), numbered(s, 1)
			first.Prev.Store(s, hub)
			first.Next.Load(s).Prev.Store(s, hub)
			n.Next.Store(s, first)
			weakTo(s, first.Next.Load(s)).Release()
			return n
		})
		m := h.Mutator()
		defer m.Close()
		c := beginStepping(h, false)
		more := c.advance(steps)

		inBatch(t, m, func(s *Scope) { holder.Get(s).Next.Load(s).Next.Load(s).Prev.Store(s, nil) })
		applyBatch(t, m)
		inBatch(t, m, func(s *Scope) { keeper.Get(s).Next.Store(s, holder.Get(s).Next.Load(s).Prev.Load(s)) })
		holder.Release()
		c.finish()
		require.NoError(t, h.Verify())
		h.Collect()
		assert.Equal(t, []uint64{200, 1}, idsOf(t, h, keeper))
		keeper.Release()
		h.Collect()
		assert.Zero(t, liveCount(h))
		return more
	})
}
