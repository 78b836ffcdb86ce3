package heap_test

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rcheap/rcheap/heap"
)

// Most of these fields have names that give nothing away, so the shape has to decide.
type (
	listTree struct {
		A heap.Field[listTree]
		B heap.List[heap.Field[listTree]]
	}
	curedListTree struct {
		A heap.WeakField[curedListTree]
		B heap.List[heap.Field[curedListTree]]
	}
	arrayTree struct {
		A heap.Field[arrayTree]
		B heap.Field[heap.Array[heap.Field[arrayTree]]]
	}
	mapTree struct {
		A heap.Field[mapTree]
		B heap.Field[heap.Map[int, mapTree]]
	}
	binaryTree struct{ A, B, C heap.Field[binaryTree] }
	prevFirst  struct{ Prev, Next heap.Field[prevFirst] }
	nextFirst  struct{ Next, Prev heap.Field[nextFirst] }
	headedList struct {
		A, B heap.Field[headedList]
		Head heap.Field[listHead]
	}
	listHead   struct{ Item heap.Field[headedList] }
	domElement struct{ Up, First, Last, Next, Prev heap.Field[domElement] }
	looped     struct {
		Loop heap.Field[looped]
		Load heap.Field[prevFirst]
		Self heap.WeakField[looped]
	}
)

// A cycleMaker builds a structure, and returns members that each lead to all of it.
type cycleMaker func(s *heap.Scope) []*heap.Any

func treeOf[T any](size, fanOut int, adopt func(s *heap.Scope, parent, child *T, nth int)) cycleMaker {
	return func(s *heap.Scope) (all []*heap.Any) {
		nodes := make([]*T, size)
		for i := range nodes {
			if nodes[i] = heap.Alloc[T](s); i > 0 {
				adopt(s, nodes[(i-1)/fanOut], nodes[i], (i-1)%fanOut)
			}
			all = append(all, heap.Erase(nodes[i]))
		}
		return all
	}
}

func listTreeOf(size, fanOut int) cycleMaker {
	return treeOf(size, fanOut, func(s *heap.Scope, parent, child *listTree, _ int) {
		parent.B.Append(s).Store(s, child)
		child.A.Store(s, parent)
	})
}

func arrayTreeOf(size, fanOut int) cycleMaker {
	return treeOf(size, fanOut, func(s *heap.Scope, parent, child *arrayTree, nth int) {
		if nth == 0 {
			parent.B.Store(s, heap.NewArray[heap.Field[arrayTree]](s, fanOut))
		}
		parent.B.Load(s).At(nth).Store(s, child)
		child.A.Store(s, parent)
	})
}

func mapTreeOf(size, fanOut int) cycleMaker {
	return treeOf(size, fanOut, func(s *heap.Scope, parent, child *mapTree, nth int) {
		if nth == 0 {
			parent.B.Store(s, heap.NewMap[int, mapTree](s))
		}
		parent.B.Load(s).Store(s, nth, child)
		child.A.Store(s, parent)
	})
}

func twoWayList(size int) cycleMaker {
	return treeOf(size, 1, func(s *heap.Scope, a, b *prevFirst, _ int) { a.Next.Store(s, b); b.Prev.Store(s, a) })
}

func twoWayRing(size int) cycleMaker {
	return func(s *heap.Scope) []*heap.Any {
		all := twoWayList(size)(s)
		first, _ := heap.Cast[prevFirst](all[0])
		last, _ := heap.Cast[prevFirst](all[size-1])
		last.Next.Store(s, first)
		first.Prev.Store(s, last)
		return all
	}
}

// dropThrough makes a structure whose candidate is one of its members.
func dropThrough(t *testing.T, h *heap.Heap, build cycleMaker, member int) {
	ref, err := heap.Eval(h, func(s *heap.Scope) (heap.Ref[heap.Any], error) {
		all := build(s)
		return heap.Retain(s, all[member%len(all)]), nil
	})
	require.NoError(t, err)
	ref.Release()
}

func explainedHeap(t *testing.T, mode heap.Mode) *heap.Heap {
	h, err := heap.New(heap.Config{Mode: mode})
	require.NoError(t, err)
	t.Cleanup(func() {
		if !h.Stats().Closed {
			assert.NoError(t, h.Verify())
			assert.NoError(t, h.Close())
		}
	})
	return h
}

func cure(typeName, field string) []heap.CycleStats {
	return []heap.CycleStats{{Type: "heap_test." + typeName, Field: field, Share: 1, Avoidable: 1}}
}

func together(typeName, a, b string) []heap.CycleStats {
	return []heap.CycleStats{{Type: "heap_test." + typeName, Field: a, Share: 0.5}, {Type: "heap_test." + typeName, Field: b, Share: 0.5}}
}

func TestCyclesNamesTheBackPointerWhicheverMemberWasTheCandidate(t *testing.T) {
	binary := func(s *heap.Scope, parent, child *binaryTree, nth int) {
		[]*heap.Field[binaryTree]{&parent.A, &parent.C}[nth].Store(s, child)
		child.B.Store(s, parent)
	}
	for name, c := range map[string]struct {
		build cycleMaker
		want  []heap.CycleStats
	}{
		"a tree of Lists":        {listTreeOf(13, 3), cure("listTree", "A")},
		"a large tree of Lists":  {listTreeOf(1000, 3), cure("listTree", "A")},
		"one child in a List":    {listTreeOf(2, 1), cure("listTree", "A")},
		"one level in an Array":  {arrayTreeOf(6, 5), cure("arrayTree", "A")},
		"one wide level":         {arrayTreeOf(2001, 2000), cure("arrayTree", "A")},
		"a large tree of Arrays": {arrayTreeOf(1001, 4), cure("arrayTree", "A")},
		"a tree of Maps":         {mapTreeOf(13, 3), cure("mapTree", "A")},
		"a binary tree":          {treeOf(7, 2, binary), cure("binaryTree", "B")},
		"a large binary tree":    {treeOf(2047, 2, binary), cure("binaryTree", "B")},
		"a list":                 {twoWayList(9), cure("prevFirst", "Prev")},
		"a long list":            {twoWayList(900), cure("prevFirst", "Prev")},
		"a list declared the other way": {
			treeOf(9, 1, func(s *heap.Scope, a, b *nextFirst, _ int) { a.Next.Store(s, b); b.Prev.Store(s, a) }),
			cure("nextFirst", "Prev"),
		},
		"a ring, which no one field opens": {twoWayRing(8), together("prevFirst", "Next", "Prev")},
		"a long ring":                      {twoWayRing(2000), together("prevFirst", "Next", "Prev")},
		"a document": {
			treeOf(40, 3, func(s *heap.Scope, parent, child *domElement, nth int) {
				if last := parent.Last.Swap(s, child); nth == 0 {
					parent.First.Store(s, child)
				} else {
					last.Next.Store(s, child)
					child.Prev.Store(s, last)
				}
				child.Up.Store(s, parent)
			}),
			together("domElement", "Prev", "Up"),
		},
		"items that know their list": {
			func(s *heap.Scope) []*heap.Any {
				head := heap.Alloc[listHead](s)
				all := []*heap.Any{heap.Erase(head)}
				for range 5 {
					item := heap.Alloc[headedList](s)
					item.B.Store(s, head.Item.Swap(s, item))
					item.Head.Store(s, head)
					all = append(all, heap.Erase(item))
				}
				return all
			},
			cure("headedList", "Head"),
		},
		"a watched loop that holds much else": {
			func(s *heap.Scope) []*heap.Any {
				l := heap.Alloc[looped](s)
				l.Loop.Store(s, l)
				l.Self.Store(s, l)
				for range 300 {
					n := heap.Alloc[prevFirst](s)
					n.Next.Store(s, l.Load.Swap(s, n))
				}
				return []*heap.Any{heap.Erase(l)}
			},
			cure("looped", "Loop"),
		},
		"a ring that only its one field holds together": {
			func(s *heap.Scope) []*heap.Any {
				a, b := heap.Alloc[nextFirst](s), heap.Alloc[nextFirst](s)
				a.Next.Store(s, b)
				b.Next.Store(s, a)
				return []*heap.Any{heap.Erase(a), heap.Erase(b)}
			},
			[]heap.CycleStats{{Type: "heap_test.nextFirst", Field: "Next", Share: 1}},
		},
	} {
		t.Run(name, func(t *testing.T) {
			for _, member := range []int{0, 1, 2, 3, 4, 5, 6, 12, 499, 899, 1999} {
				h := explainedHeap(t, heap.Manual)
				assert.Empty(t, h.Cycles())
				dropThrough(t, h, c.build, member)
				h.Collect()
				require.Equal(t, c.want, h.Cycles(), "candidate %d", member)
				require.NoError(t, h.Close())
			}
		})
	}
}

func TestMakingTheNamedFieldWeakRemovesTheCollectorsWork(t *testing.T) {
	run := func(build cycleMaker) (heap.Stats, []heap.CycleStats) {
		h := explainedHeap(t, heap.Inline)
		for range 2000 {
			dropThrough(t, h, build, 0)
		}
		h.Collect()
		return h.Stats(), h.Cycles()
	}
	before, cycles := run(listTreeOf(13, 3))
	require.Len(t, cycles, 1)
	assert.Equal(t, "heap_test.listTree.A closes 100% of the collected cycles", cycles[0].String())
	assert.Greater(t, before.FreedByCollector, uint64(2000*13))

	after, cycles := run(treeOf(13, 3, func(s *heap.Scope, parent, child *curedListTree, _ int) {
		parent.B.Append(s).Store(s, child)
		child.A.Store(s, parent)
	}))
	assert.Empty(t, cycles)
	assert.Zero(t, after.FreedByCollector)
	assert.Zero(t, after.Traced)
	assert.Equal(t, before.Freed, after.Freed)
}

func TestSharesFollowTheObjectsAndRepeatExactlyInInlineMode(t *testing.T) {
	run := func() []heap.CycleStats {
		h, dice := explainedHeap(t, heap.Inline), rand.New(rand.NewPCG(1, 2))
		// As many trees as lists, but a tree has 17 objects and a list 3.
		makers := []cycleMaker{listTreeOf(13, 3), twoWayList(3)}
		for range 20_000 {
			dropThrough(t, h, makers[dice.IntN(2)], dice.IntN(13))
		}
		h.Collect()
		return h.Cycles()
	}
	cycles := run()
	require.Len(t, cycles, 2)
	assert.Equal(t, "A", cycles[0].Field)
	assert.InDelta(t, 0.85, cycles[0].Share, 0.08)
	assert.InDelta(t, 1, cycles[0].Share+cycles[1].Share, 0.01)
	assert.Equal(t, cycles, run())
}

func TestCyclesNamesARecordsFieldByItsOffset(t *testing.T) {
	h := explainedHeap(t, heap.Manual)
	layout, err := heap.NewLayout("Closure", 24, []int{0, 16}, nil)
	require.NoError(t, err)
	dropThrough(t, h, func(s *heap.Scope) []*heap.Any {
		r := heap.NewRecord(s, layout)
		r.Field(16).Store(s, heap.Erase(r))
		return []*heap.Any{heap.Erase(r)}
	}, 0)
	h.Collect()
	assert.Equal(t, "[Closure+16 closes 100% of the collected cycles]", fmt.Sprint(h.Cycles()))
}

func TestCyclesMayBeAskedForBesideTheCollector(t *testing.T) {
	h := explainedHeap(t, heap.Background)
	done := make(chan struct{})
	go func() {
		defer close(done)
		for i := range 5000 {
			dropThrough(t, h, listTreeOf(13, 3), i)
		}
		h.Collect()
	}()
	for running := true; running; {
		select {
		case <-done:
			running = false
		default:
		}
		for _, c := range h.Cycles() {
			require.Equal(t, "A", c.Field)
		}
	}
	// A collector that finds a reader at work takes no sample, so this one has none beside it.
	for range 5000 {
		dropThrough(t, h, listTreeOf(13, 3), 0)
	}
	h.Collect()
	assert.Len(t, h.Cycles(), 1)
}
