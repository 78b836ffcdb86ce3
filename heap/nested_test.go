package heap_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	. "github.com/rcheap/rcheap/heap"
)

func TestNestedScopesFreeInnermostFirst(t *testing.T) {
	for name, exit := range scopeExits {
		t.Run(name, func(t *testing.T) {
			eachMode(t, func(t *testing.T, h *Heap) {
				var order []uint64
				require.NoError(t, OnRelease(h, func(n *node) { order = append(order, n.ID) }))
				exit(t, func(fn func(*Scope) error) error {
					return h.Do(func(a *Scope) error {
						numbered(a, 1)
						return a.Do(func(b *Scope) error {
							numbered(b, 2)
							return b.Do(fn)
						})
					})
				}, func(c *Scope) { numbered(c, 3) })
				assert.Equal(t, []uint64{3, 2, 1}, order)
				assert.Zero(t, liveCount(h))
			})
		})
	}
}

func TestObjectThatLeavesANestedScopeSurvivesIt(t *testing.T) {
	for name, leave := range map[string]func(outer, inner *Scope, holder *node) *node{
		"stored through the inner scope": func(_, inner *Scope, holder *node) *node {
			holder.Next.Store(inner, ring(inner, 1, 3))
			return holder.Next.Load(inner)
		},
		"stored through the outer scope": func(outer, inner *Scope, holder *node) *node {
			holder.Next.Store(outer, ring(inner, 1, 3))
			return holder.Next.Load(outer)
		},
		"stored and then extended": func(_, inner *Scope, holder *node) *node {
			head := numbered(inner, 1)
			holder.Next.Store(inner, head)
			head.Next.Store(inner, numbered(inner, 2))
			head.Next.Load(inner).Next.Store(inner, numbered(inner, 3))
			return head
		},
		"allocated through the outer scope": func(outer, _ *Scope, _ *node) *node { return ring(outer, 1, 3) },
		"loaded through the outer scope": func(outer, inner *Scope, _ *node) *node {
			n := Alloc[node](inner)
			n.Next.Store(inner, chainOf(inner, 3))
			return n.Next.Load(outer)
		},
		"swapped out through the outer scope": func(outer, inner *Scope, _ *node) *node {
			n := Alloc[node](inner)
			n.Next.Store(inner, chainOf(inner, 3))
			return n.Next.Swap(outer, nil)
		},
		"upgraded through the outer scope": func(outer, inner *Scope, holder *node) *node {
			holder.Parent.Store(inner, chainOf(inner, 3))
			return holder.Parent.Upgrade(outer)
		},
	} {
		t.Run(name, func(t *testing.T) {
			eachConfig(t, func(t *testing.T, h *Heap) {
				do(t, h, func(outer *Scope) {
					holder := Alloc[node](outer)
					var kept *node
					nest(t, outer, func(middle *Scope) {
						nest(t, middle, func(inner *Scope) {
							ring(inner, 50, 2)
							kept = leave(outer, inner, holder)
							ring(inner, 50, 2)
						})
					})
					ring(outer, 90, 50)
					assert.Equal(t, []uint64{1, 2, 3}, idsFrom(outer, kept))
				})
				assert.Zero(t, liveCount(h))
				assert.Zero(t, h.Stats().CountOps)
			})
		})
	}
}

func TestNestedScopeCanPublishObjectsOfEveryLevel(t *testing.T) {
	eachConfig(t, func(t *testing.T, h *Heap) {
		var r Ref[node]
		do(t, h, func(outer *Scope) {
			second := numbered(outer, 2)
			nest(t, outer, func(inner *Scope) {
				first := numbered(inner, 1)
				first.Next.Store(inner, second)
				r = Retain(inner, first)
			})
			second.Next.Store(outer, numbered(outer, 3))
		})
		defer r.Release()
		overwriteFreed(t, h)
		assert.Equal(t, []uint64{1, 2, 3}, idsOf(t, h, r))
	})
}

func TestWeakFieldLosesATargetThatDiesWithANestedScope(t *testing.T) {
	eachConfig(t, func(t *testing.T, h *Heap) {
		retained(t, h, func(outer *Scope) *node {
			lost, kept := Alloc[node](outer), Alloc[node](outer)
			nest(t, outer, func(inner *Scope) {
				lost.Parent.Store(inner, numbered(inner, 1))
				kept.Parent.Store(inner, numbered(inner, 2))
				kept.Next.Store(inner, kept.Parent.Upgrade(inner))
				assert.EqualValues(t, 1, lost.Parent.Upgrade(inner).ID)
			})
			ring(outer, 90, 50)
			assert.Nil(t, lost.Parent.Upgrade(outer))
			assert.EqualValues(t, 2, kept.Parent.Upgrade(outer).ID)
			return lost
		}).Release()
		assert.Zero(t, liveCount(h))
	})
}

func TestScopesNestDeeply(t *testing.T) {
	h := testHeap(t, Config{})
	const depth = 2000
	var descend func(s *Scope, parent *node)
	descend = func(s *Scope, parent *node) {
		n := numbered(s, parent.ID+1)
		n.Prev.Store(s, parent)
		if n.ID < depth {
			nest(t, s, func(inner *Scope) { descend(inner, n) })
			return
		}
		r := Retain(s, n)
		t.Cleanup(r.Release)
	}
	do(t, h, func(s *Scope) { descend(s, numbered(s, 1)) })
	assert.Equal(t, depth, liveCount(h))
}

func TestLoopOfTemporariesRunsInConstantMemory(t *testing.T) {
	for name, hooked := range map[string]bool{"plain": false, "with a hook": true} {
		t.Run(name, func(t *testing.T) {
			h := testHeap(t, Config{})
			rounds, released := sized(500_000), 0
			if hooked {
				require.NoError(t, OnRelease(h, func(*node) { released++ }))
			}
			do(t, h, func(s *Scope) {
				shared := Static(s, Alloc[node](s))
				for range rounds {
					_ = s.Do(func(inner *Scope) error {
						ring(inner, 0, 4).Prev.Store(inner, shared)
						return nil
					})
				}
				assert.Less(t, h.Stats().MappedBytes, uint64(1<<20))
				if hooked {
					assert.Equal(t, 4*rounds, released)
				}
			})
			assert.EqualValues(t, 4*rounds, h.Stats().FreedByScope)
		})
	}
}
