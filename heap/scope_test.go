package heap_test

import (
	"errors"
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	. "github.com/rcheap/rcheap/heap"
)

var errFromScope = errors.New("from the scope")

// scopeExits are the ways out of a scope. Each is given the Do to call, and
// checks what comes out of it.
var scopeExits = map[string]func(t *testing.T, do func(func(*Scope) error) error, body func(*Scope)){
	"return": func(t *testing.T, do func(func(*Scope) error) error, body func(*Scope)) {
		assert.NoError(t, do(func(s *Scope) error { body(s); return nil }))
	},
	"error": func(t *testing.T, do func(func(*Scope) error) error, body func(*Scope)) {
		assert.Same(t, errFromScope, do(func(s *Scope) error { body(s); return errFromScope }))
	},
	"panic": func(t *testing.T, do func(func(*Scope) error) error, body func(*Scope)) {
		assert.PanicsWithValue(t, errFromScope, func() { _ = do(func(s *Scope) error { body(s); panic(errFromScope) }) })
	},
	"Goexit": func(t *testing.T, do func(func(*Scope) error) error, body func(*Scope)) {
		mustReturn(t, "the goroutine", func() {
			_ = do(func(s *Scope) error { body(s); runtime.Goexit(); return nil })
			t.Error("Do returned after Goexit")
		})
	},
}

func TestEveryExitClosesTheScopeAndKeepsItsStores(t *testing.T) {
	eachConfig(t, func(t *testing.T, h *Heap) {
		m := h.Mutator()
		defer m.Close()
		root := retainedNode(t, h, 100)
		defer root.Release()
		nested := func(fn func(*Scope) error) error { return h.Do(func(s *Scope) error { return s.Do(fn) }) }
		id := uint64(0)
		for name, exit := range scopeExits {
			for _, enter := range []func(func(*Scope) error) error{h.Do, m.Do, nested} {
				id++
				exit(t, enter, func(s *Scope) {
					ring(s, 0, 5)
					root.Get(s).Next.Store(s, numbered(s, id))
				})
				stats := h.Stats()
				assert.Zero(t, stats.OpenScopes, name)
				assert.EqualValues(t, 2, stats.LiveObjects, name)
				assert.Equal(t, []uint64{100, id}, idsOf(t, h, root), name)
			}
		}
	})
}

func TestShortLivedObjectsNeedNoCountsAndNoCollector(t *testing.T) {
	eachConfig(t, func(t *testing.T, h *Heap) {
		do(t, h, func(s *Scope) {
			head := ring(s, 0, 5000)
			head.Parent.Store(s, head)
			head.Parent.Upgrade(s).Next.Swap(s, head)
			NewArray[Field[node]](s, 1<<17).At(0).Store(s, head)
			NewString(s, "text")
		})
		stats := h.Stats()
		assert.EqualValues(t, 5002, stats.Allocated)
		assert.EqualValues(t, 5002, stats.FreedByScope)
		assert.Zero(t, stats.LiveBytes)
		assert.Zero(t, stats.CountOps)
		assert.Zero(t, stats.Published)
		assert.Zero(t, stats.RootsBuffered)
		assert.Zero(t, stats.Collections)
	})
}

func TestScopeFreesExactlyWhatWasNotKept(t *testing.T) {
	eachConfig(t, func(t *testing.T, h *Heap) {
		r := retained(t, h, func(s *Scope) (head *node) {
			for id := uint64(3); id > 0; id-- {
				n := numbered(s, id)
				n.Next.Store(s, head)
				ring(s, 0, 2).Prev.Store(s, n) // garbage that points at a survivor
				head = n
			}
			return head
		})
		defer r.Release()
		assert.EqualValues(t, 6, h.Stats().FreedByScope)
		overwriteFreed(t, h)
		assert.Equal(t, []uint64{1, 2, 3}, idsOf(t, h, r))
	})
}

func TestYoungObjectStoredIntoAfterItWasPublishedIsCounted(t *testing.T) {
	eachConfig(t, func(t *testing.T, h *Heap) {
		var r Ref[node]
		do(t, h, func(s *Scope) {
			first, second := numbered(s, 1), numbered(s, 2)
			r = Retain(s, first)
			third := numbered(s, 3)
			first.Next.Store(s, second)
			second.Next.Store(s, third)
		})
		defer r.Release()
		overwriteFreed(t, h)
		assert.Equal(t, []uint64{1, 2, 3}, idsOf(t, h, r))
	})
}

func TestPointerIsGoodUntilItsScopeEnds(t *testing.T) {
	eachConfig(t, func(t *testing.T, h *Heap) {
		chain, cycle := retained(t, h, func(s *Scope) *node { return chainOf(s, 3) }), retainedRing(t, h, 3)
		leave := parkScope(t, h, func(s *Scope) func() {
			middle, member := chain.Get(s).Next.Load(s), cycle.Get(s).Next.Load(s)
			return func() {
				assert.Equal(t, []uint64{2, 3}, idsFrom(s, middle))
				assert.Equal(t, []uint64{2, 3, 1}, idsFrom(s, member))
			}
		})
		chain.Release()
		cycle.Release()
		h.Collect()
		overwriteFreed(t, h)
		leave()
		h.Collect()
		assert.Zero(t, liveCount(h))
	})
}

func TestBorrowedObjectCanBeKeptAfterItsLastReferenceWent(t *testing.T) {
	eachConfig(t, func(t *testing.T, h *Heap) {
		r := retained(t, h, func(s *Scope) *node { return chainOf(s, 3) })
		var rescued Ref[node]
		leave := parkScope(t, h, func(s *Scope) func() {
			middle := r.Get(s).Next.Load(s)
			return func() { rescued = Retain(s, middle) }
		})
		r.Release()
		h.Collect()
		leave()
		h.Collect()
		overwriteFreed(t, h)
		assert.Equal(t, []uint64{2, 3}, idsOf(t, h, rescued))
		assert.Equal(t, 2, liveCount(h))
		rescued.Release()
	})
}

func TestSteadyStateMakesNoGoAllocation(t *testing.T) {
	eachMode(t, func(t *testing.T, h *Heap) {
		m := h.Mutator()
		defer m.Close()
		root := retainedNode(t, h, 1)
		defer root.Release()
		weak := root.Downgrade()
		defer weak.Release()
		bodies := map[string]func(*Scope) error{
			"young":   func(s *Scope) error { ring(s, 0, 20); return nil },
			"publish": func(s *Scope) error { root.Get(s).Next.Store(s, chainOf(s, 20)); return nil },
			"nested": func(s *Scope) error {
				outer := Alloc[node](s)
				return s.Do(func(inner *Scope) error { outer.Next.Store(inner, ring(inner, 0, 3)); return nil })
			},
			"weak": func(s *Scope) error {
				n := root.Get(s)
				n.Parent.Store(s, n)
				n.Parent.Upgrade(s)
				return nil
			},
			"handles": func(s *Scope) error {
				Retain(s, Alloc[node](s)).Release()
				root.Clone().Release()
				canUpgrade(weak)
				return nil
			},
			"text": func(s *Scope) error {
				*Alloc[List[int]](s).Append(s) = Concat(s, NewString(s, "n="), FormatInt(s, -1<<63), FormatFloat(s, 0.1)).Len()
				return nil
			},
		}
		if configOf(h).Mode != Manual { // where the root buffer only grows
			bodies["cycles"] = func(s *Scope) error { root.Get(s).Next.Store(s, ring(s, 0, 4)); return nil }
		}
		for name, body := range bodies {
			for _, enter := range []func(func(*Scope) error) error{h.Do, m.Do} {
				// AllocsPerRun rounds down, so a run is a batch of scopes.
				batch := func() {
					for range 100 {
						if err := enter(body); err != nil {
							t.Error(err)
						}
					}
				}
				if underRace { // where sync.Pool drops items on purpose
					assert.Less(t, testing.AllocsPerRun(2, batch), 100.0, name)
					continue
				}
				for range 20 { // the buffers grow over the first few collections
					batch()
				}
				assert.Zero(t, testing.AllocsPerRun(40, batch), name)
			}
		}
	})
}

func TestMutatorMayBeReenteredAndRefusesScopesOnceClosed(t *testing.T) {
	eachMode(t, func(t *testing.T, h *Heap) {
		m := h.Mutator()
		require.NoError(t, m.Do(func(outer *Scope) error {
			n := numbered(outer, 7)
			defer func() { assert.EqualValues(t, 7, n.ID) }()
			return m.Do(func(inner *Scope) error { ring(inner, 0, 100); return nil })
		}))
		m.Close()
		m.Close()
		assert.ErrorIs(t, m.Do(func(*Scope) error { return nil }), ErrClosed)
		assert.Zero(t, liveCount(h))
	})
}
