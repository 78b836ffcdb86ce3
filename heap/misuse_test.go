package heap_test

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	. "github.com/rcheap/rcheap/heap"
)

func TestAnyUseOfAReleasedRefPanics(t *testing.T) {
	eachConfig(t, func(t *testing.T, h *Heap) {
		for _, reuses := range []int{0, 1, 300} {
			stale := retainedNode(t, h, 1)
			stale.Release()
			var others []Ref[node]
			for range reuses {
				others = append(others, retainedNode(t, h, 2))
			}
			refused(t, h, "second Release", stale.Release)
			refused(t, h, "released", func() { stale.Clone() })
			refused(t, h, "released", func() { stale.Downgrade() })
			refusedInScope(t, h, "released", func(s *Scope) { stale.Get(s) })
			refusedInScope(t, h, "released", func(s *Scope) { stale.Edit(s) })
			refusedInScope(t, h, "released", func(s *Scope) { Alloc[node](s).Next.Move(s, stale) })
			require.Equal(t, reuses, liveCount(h))
			for _, r := range others {
				require.Equal(t, []uint64{2}, idsOf(t, h, r))
				r.Release()
			}
		}
	})
}

func TestReleasedRefIsCaughtAfterItsHandleWasReusedManyTimes(t *testing.T) {
	h := testHeap(t, Config{Mode: Inline})
	r := retainedNode(t, h, 1)
	defer r.Release()
	stale := r.Clone()
	stale.Release()
	for range sized(1 << 17) {
		fresh := r.Clone()
		if fresh == stale {
			t.Fatal("a new Ref equals a released one")
		}
		fresh.Release()
	}
	refused(t, h, "second Release", stale.Release)
}

func TestSecondReleaseDoesNotTakeTheCountOfAClone(t *testing.T) {
	eachConfig(t, func(t *testing.T, h *Heap) {
		r := retainedNode(t, h, 7)
		clone := r.Clone()
		defer clone.Release()
		r.Release()
		refused(t, h, "second Release", r.Release)
		refusedInScope(t, h, "second Release", func(*Scope) { r.Release() })
		assert.Equal(t, []uint64{7}, idsOf(t, h, clone))
	})
}

func TestAnyUseOfAReleasedWeakPanics(t *testing.T) {
	eachConfig(t, func(t *testing.T, h *Heap) {
		r := retainedNode(t, h, 1)
		defer r.Release()
		stale := r.Downgrade()
		stale.Release()
		fresh := r.Downgrade()
		defer fresh.Release()
		refused(t, h, "second Release", stale.Release)
		refused(t, h, "released", func() { stale.Upgrade() })
		assert.True(t, canUpgrade(fresh))
	})
}

type nodeCarrier struct {
	First, Second node
}

type largeCarrier struct {
	_    [1 << 20]byte
	Last node
}

var nodeInGo node

// misuseSinks are the ways to hand the heap a pointer. Those that store into a
// young object go on to publish it.
var misuseSinks = map[string]func(s *Scope, shared, p *node){
	"Store":          func(s *Scope, shared, p *node) { shared.Next.Store(s, p) },
	"Swap":           func(s *Scope, shared, p *node) { shared.Next.Swap(s, p) },
	"CompareAndSwap": func(s *Scope, shared, p *node) { shared.Next.CompareAndSwap(s, shared.Next.Load(s), p) },
	"weak Store":     func(s *Scope, shared, p *node) { shared.Parent.Store(s, p) },
	"Retain":         func(s *Scope, _, p *node) { Retain(s, p) },
	"Static":         func(s *Scope, _, p *node) { Static(s, p) },
	"young then Retain": func(s *Scope, shared, p *node) {
		head := chainOf(s, 3)
		head.Prev.Store(s, shared)
		head.Next.Load(s).Prev.Store(s, p)
		Retain(s, head)
	},
	"young cycle then Store": func(s *Scope, shared, p *node) {
		head := ring(s, 1, 3)
		head.Prev.Store(s, p)
		shared.Next.Store(s, head)
	},
	"young then weak Store": func(s *Scope, shared, p *node) {
		young := Alloc[node](s)
		young.Next.Store(s, p)
		shared.Parent.Store(s, young)
	},
	"young weak": func(s *Scope, _, p *node) {
		young := Alloc[node](s)
		young.Parent.Store(s, p)
		Retain(s, young)
	},
	"young array": func(s *Scope, _, p *node) {
		a := NewArray[Field[node]](s, 4)
		a.At(2).Store(s, p)
		Retain(s, a)
	},
	"nested": func(s *Scope, _, p *node) {
		outer := Alloc[node](s)
		_ = s.Do(func(inner *Scope) error {
			young := Alloc[node](inner)
			young.Next.Store(inner, p)
			outer.Next.Store(inner, young)
			return nil
		})
		Retain(s, outer)
	},
}

func TestStoringABadPointerPanics(t *testing.T) {
	eachConfig(t, func(t *testing.T, h *Heap) {
		other := testHeap(t, Config{Mode: Manual})
		foreign := retainedNode(t, other, 9)
		defer foreign.Release()
		var foreignNode *node
		do(t, other, func(s *Scope) { foreignNode = foreign.Get(s) })
		carrier := retained(t, h, Alloc[nodeCarrier])
		defer carrier.Release()
		large := retained(t, h, Alloc[largeCarrier])
		defer large.Release()
		owner := retained(t, h, func(s *Scope) *node { return chainOf(s, 2) })
		defer owner.Release()
		holder := retained(t, h, Alloc[Field[nodeCarrier]])
		defer holder.Release()

		for _, bad := range []struct {
			name, want string
			pointer    func(*Scope) *node
		}{
			{"Go heap", "Go pointer", func(*Scope) *node { return new(node) }},
			{"Go global", "Go pointer", func(*Scope) *node { return &nodeInGo }},
			{"shared middle", "middle of an object", func(s *Scope) *node { return &carrier.Get(s).Second }},
			{"shared first field", "middle of an object", func(s *Scope) *node { return &carrier.Get(s).First }},
			{"young middle", "middle of an object", func(s *Scope) *node { return &Alloc[nodeCarrier](s).Second }},
			{"young first field", "middle of an object", func(s *Scope) *node { return &Alloc[nodeCarrier](s).First }},
			{"same size wrapper", "middle of an object", func(s *Scope) *node { return &Alloc[[1]node](s)[0] }},
			{"just allocated", "middle of an object", func(s *Scope) *node {
				first, _ := Alloc[node](s), Alloc[node](s)
				return (*node)(unsafe.Pointer(&first.Next))
			}},
			{"in the ledger", "middle of an object", func(s *Scope) *node {
				c := carrier.Get(s)
				holder.Get(s).Store(s, c)
				holder.Get(s).Store(s, nil)
				return &c.First
			}},
			{"element", "middle of an object", func(s *Scope) *node { return NewArray[node](s, 3).At(1) }},
			{"far page", "middle of an object", func(s *Scope) *node { return &large.Get(s).Last }},
			{"other heap", "another heap", func(*Scope) *node { return foreignNode }},
		} {
			for name, sink := range misuseSinks {
				t.Run(bad.name+"/"+name, func(t *testing.T) {
					refusedInScope(t, h, bad.want, func(s *Scope) { sink(s, owner.Get(s), bad.pointer(s)) })
					h.Collect()
					assert.Equal(t, 5, liveCount(h))
					assert.Equal(t, []uint64{1, 2}, idsOf(t, h, owner))
				})
			}
		}
	})
}

func TestScopeGoesOnAfterItRecoversFromABadPointer(t *testing.T) {
	eachConfig(t, func(t *testing.T, h *Heap) {
		r := retained(t, h, func(s *Scope) *node {
			head := chainOf(s, 3)
			assert.Contains(t, panicText(func() {
				head.Prev.Store(s, &nodeInGo)
				Retain(s, head)
			}), "Go pointer")
			return head
		})
		overwriteFreed(t, h)
		assert.Equal(t, []uint64{1, 2, 3}, idsOf(t, h, r))
		r.Release()
		assert.Zero(t, liveCount(h))
	})
}

func TestStoringIntoAFieldOutsideTheHeapPanics(t *testing.T) {
	eachConfig(t, func(t *testing.T, h *Heap) {
		r := retainedNode(t, h, 1)
		defer r.Release()
		for _, mistake := range []func(*Scope){
			func(s *Scope) { nodeInGo.Next.Store(s, Alloc[node](s)) },
			func(s *Scope) { new(node).Next.Store(s, r.Get(s)) },
			func(s *Scope) { new(node).Next.Store(s, nil) },
			func(s *Scope) { new(node).Next.Swap(s, Alloc[node](s)) },
			func(s *Scope) { new(node).Next.CompareAndSwap(s, nil, Alloc[node](s)) },
			func(s *Scope) { new(node).Next.Move(s, r) },
			func(s *Scope) { new(node).Next.Edit(s) },
			func(s *Scope) { new(node).Parent.Store(s, Alloc[node](s)) },
			func(s *Scope) { new(List[int]).Append(s) },
		} {
			refusedInScope(t, h, "not in the heap", mistake)
			assert.Equal(t, 1, liveCount(h))
		}
	})
}

func TestObjectsAndRefsDoNotCrossHeaps(t *testing.T) {
	eachConfig(t, func(t *testing.T, h *Heap) {
		other := testHeap(t, Config{})
		foreign := retainedNode(t, other, 9)
		defer foreign.Release()
		for _, mistake := range []func(s, theirs *Scope){
			func(s, _ *Scope) { foreign.Get(s) },
			func(s, _ *Scope) { Alloc[node](s).Next.Move(s, foreign) },
			func(s, theirs *Scope) { foreign.Get(theirs).Next.Store(s, Alloc[node](s)) },
			func(s, theirs *Scope) { foreign.Get(theirs).Parent.Store(s, Alloc[node](s)) },
			func(s, theirs *Scope) { Retain(s, Alloc[node](theirs)) },
		} {
			refusedInScope(t, h, "another heap", func(s *Scope) { do(t, other, func(theirs *Scope) { mistake(s, theirs) }) })
			require.NoError(t, other.Verify())
			assert.Zero(t, liveCount(h))
		}
	})
}

func TestScopeThatIsNotOpenIsRefused(t *testing.T) {
	layout, err := NewLayout("Empty", 8, nil, nil)
	require.NoError(t, err)
	eachConfig(t, func(t *testing.T, h *Heap) {
		r := retainedNode(t, h, 1)
		defer r.Release()
		var ended, panicked, nested *Scope
		var shared *node
		panicText(func() { do(t, h, func(s *Scope) { panicked = s; Alloc[node](s); panic("out") }) })
		do(t, h, func(s *Scope) {
			ended, shared = s, r.Get(s)
			_ = s.Do(func(inner *Scope) error { nested = inner; Alloc[node](inner); return nil })
			Alloc[node](s)
		})
		uses := map[string]func(*Scope){
			"Alloc":          func(s *Scope) { Alloc[node](s) },
			"NewArray":       func(s *Scope) { NewArray[int](s, 1) },
			"NewString":      func(s *Scope) { NewString(s, "x") },
			"NewRecord":      func(s *Scope) { NewRecord(s, layout) },
			"Store":          func(s *Scope) { shared.Next.Store(s, shared) },
			"Swap":           func(s *Scope) { shared.Next.Swap(s, shared) },
			"CompareAndSwap": func(s *Scope) { shared.Next.CompareAndSwap(s, nil, shared) },
			"Move":           func(s *Scope) { shared.Next.Move(s, r) },
			"weak Store":     func(s *Scope) { shared.Parent.Store(s, shared) },
			"Load":           func(s *Scope) { shared.Next.Load(s) },
			"Upgrade":        func(s *Scope) { shared.Parent.Upgrade(s) },
			"Retain":         func(s *Scope) { Retain(s, shared) },
			"Get":            func(s *Scope) { r.Get(s) },
			"Static":         func(s *Scope) { Static(s, shared) },
			"Do":             func(s *Scope) { _ = s.Do(func(*Scope) error { return nil }) },
		}
		for kind, s := range map[string]*Scope{"ended": ended, "panicked": panicked, "nested": nested, "zero": {}} {
			for name, use := range uses {
				t.Run(kind+"/"+name, func(t *testing.T) { refused(t, h, "Scope is not open", func() { use(s) }) })
			}
		}
		refused(t, h, "Scope is not open", func() { Alloc[node](nil) })
		assert.Equal(t, 1, liveCount(h))
	})
}

func TestEndedScopeIsRefusedInsideTheScopesThatFollow(t *testing.T) {
	eachConfig(t, func(t *testing.T, h *Heap) {
		m := h.Mutator()
		defer m.Close()
		var ended *Scope
		require.NoError(t, m.Do(func(s *Scope) error { ended = s; Alloc[node](s); return nil }))
		for range 12 {
			refused(t, h, "Scope is not open", func() {
				_ = m.Do(func(s *Scope) error { Alloc[node](s).Next.Store(ended, nil); return nil })
			})
			refused(t, h, "Scope is not open", func() {
				_ = m.Do(func(*Scope) error { Alloc[node](ended); return nil })
			})
		}
	})
}

func TestObjectOfAnEnclosingDoWorksOrPanics(t *testing.T) {
	eachConfig(t, func(t *testing.T, h *Heap) {
		root := retainedNode(t, h, 100)
		defer root.Release()
		// Each use means to make root lead to a node with ID 1.
		for name, use := range map[string]func(outer, inner *Scope, young *node){
			"stored": func(_, inner *Scope, young *node) { root.Get(inner).Next.Store(inner, young) },
			"retained": func(_, inner *Scope, young *node) {
				root.Get(inner).Next.Move(inner, Retain(inner, young))
			},
			"stored into": func(outer, inner *Scope, young *node) {
				young.Prev.Store(inner, numbered(inner, 1))
				root.Get(outer).Next.Store(outer, young.Prev.Load(outer))
			},
			"reached": func(_, inner *Scope, young *node) {
				n := numbered(inner, 1)
				n.Prev.Store(inner, young)
				root.Get(inner).Next.Store(inner, n)
			},
			"given an inner object": func(outer, inner *Scope, young *node) {
				young.Prev.Store(outer, numbered(inner, 2))
				root.Get(outer).Next.Store(outer, young)
			},
			"through its own scope": func(outer, _ *Scope, young *node) { root.Get(outer).Next.Store(outer, young) },
		} {
			text := panicText(func() {
				do(t, h, func(outer *Scope) {
					young := numbered(outer, 1)
					do(t, h, func(inner *Scope) { use(outer, inner, young) })
				})
			})
			require.NoError(t, h.Verify(), name)
			overwriteFreed(t, h)
			if text == "no panic" {
				assert.Equal(t, []uint64{100, 1}, idsOf(t, h, root), name)
			} else {
				assert.Contains(t, text, "another scope", name)
			}
			do(t, h, func(s *Scope) { root.Get(s).Next.Store(s, nil) })
			h.Collect()
			assert.Equal(t, 1, liveCount(h), name)
		}
	})
}

func TestRefCannotBeConverted(t *testing.T) {
	assert.False(t, reflect.TypeFor[Ref[uint64]]().ConvertibleTo(reflect.TypeFor[Ref[node]]()))
	assert.False(t, reflect.TypeFor[Weak[node]]().ConvertibleTo(reflect.TypeFor[Ref[node]]()))
}

func TestNilScopeIsNamed(t *testing.T) {
	layout := mustLayout(t, "Empty", 8, nil, nil)
	eachConfig(t, func(t *testing.T, h *Heap) {
		type owner struct {
			Node  node
			Items List[int]
		}
		r := retainedNode(t, h, 1)
		defer r.Release()
		for _, shared := range []bool{false, true} {
			for name, use := range map[string]func(o *owner, n *node){
				"Alloc":          func(*owner, *node) { Alloc[node](nil) },
				"NewArray":       func(*owner, *node) { NewArray[int](nil, 1) },
				"NewString":      func(*owner, *node) { NewString(nil, "x") },
				"NewRecord":      func(*owner, *node) { NewRecord(nil, layout) },
				"Load":           func(o *owner, _ *node) { o.Node.Next.Load(nil) },
				"Store":          func(o *owner, n *node) { o.Node.Next.Store(nil, n) },
				"Swap":           func(o *owner, n *node) { o.Node.Next.Swap(nil, n) },
				"CompareAndSwap": func(o *owner, n *node) { o.Node.Next.CompareAndSwap(nil, nil, n) },
				"Move":           func(o *owner, _ *node) { o.Node.Next.Move(nil, r) },
				"Field.Edit":     func(o *owner, _ *node) { o.Node.Next.Edit(nil) },
				"weak Store":     func(o *owner, n *node) { o.Node.Parent.Store(nil, n) },
				"Upgrade":        func(o *owner, _ *node) { o.Node.Parent.Upgrade(nil) },
				"Append":         func(o *owner, _ *node) { o.Items.Append(nil) },
				"At":             func(o *owner, _ *node) { o.Items.At(nil, 0) },
				"Slice":          func(o *owner, _ *node) { o.Items.Slice(nil) },
				"Truncate":       func(o *owner, _ *node) { o.Items.Truncate(nil, 0) },
				"Retain":         func(_ *owner, n *node) { Retain(nil, n) },
				"Keep":           func(_ *owner, n *node) { Keep(nil, n) },
				"Static":         func(_ *owner, n *node) { Static(nil, n) },
				"Get":            func(*owner, *node) { r.Get(nil) },
				"Ref.Edit":       func(*owner, *node) { r.Edit(nil) },
				"Do":             func(*owner, *node) { _ = (*Scope)(nil).Do(func(*Scope) error { return nil }) },
			} {
				t.Run(fmt.Sprint(name, "/shared=", shared), func(t *testing.T) {
					refusedInScope(t, h, "Scope is not open", func(s *Scope) {
						o := Alloc[owner](s)
						if o.Items.Append(s); shared {
							Retain(s, o).Release()
						}
						use(o, r.Get(s))
					})
				})
			}
		}
		assert.Equal(t, 1, liveCount(h))
	})
}

func TestKeptScopeIsRefusedForSixtyFurtherScopesAtEveryDepth(t *testing.T) {
	eachConfig(t, func(t *testing.T, h *Heap) {
		for _, depth := range []int{0, 1, 2, 3, 4, 5, 8, 16, 31, 32, 63, 64, 65, 100} {
			type keptScope struct {
				scope   *Scope
				endedAt int
			}
			var kept []keptScope
			opened := 0
			var descend func(s *Scope, left int)
			descend = func(s *Scope, left int) {
				opened++
				Alloc[node](s)
				kept = slices.DeleteFunc(kept, func(k keptScope) bool { return opened-k.endedAt > 60 })
				for _, k := range kept {
					if text := panicText(func() { Alloc[node](k.scope) }); !strings.Contains(text, "Scope is not open") {
						require.Fail(t, "a kept Scope passed", "at depth %d of %d, %d scopes later: %s", depth-left, depth, opened-k.endedAt, text)
					}
				}
				if left > 0 {
					nest(t, s, func(inner *Scope) { descend(inner, left-1) })
				}
				kept = append(kept, keptScope{s, opened})
			}
			for range 3 + 130/(depth+1) {
				do(t, h, func(s *Scope) { descend(s, depth) })
			}
		}
	})
}
