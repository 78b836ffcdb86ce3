package heap_test

import (
	"runtime/debug"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	. "github.com/rcheap/rcheap/heap"
)

// doubleChain doubles every ID, and returns how many objects that allocated.
func doubleChain(t *testing.T, h *Heap, r *Ref[node]) int {
	before := h.Stats().Allocated
	do(t, h, func(s *Scope) {
		for n := r.Edit(s); n != nil; n = n.Next.Edit(s) {
			n.ID *= 2
		}
	})
	return int(h.Stats().Allocated - before)
}

func retainedChain(t *testing.T, h *Heap, length int) Ref[node] {
	return retained(t, h, func(s *Scope) *node { return chainOf(s, length) })
}

func TestMappingOverAUniqueChainAllocatesNothing(t *testing.T) {
	eachMode(t, func(t *testing.T, h *Heap) {
		length := sized(200_000)
		r := retainedChain(t, h, length)
		assert.Zero(t, doubleChain(t, h, &r))
		r.Clone().Release()
		assert.Zero(t, doubleChain(t, h, &r), "once it is unique again")
		assert.EqualValues(t, 4*length, idsOf(t, h, r)[length-1])
		r.Release()
	})
}

func TestScopeThatHasNotBorrowedAnObjectDoesNotShareIt(t *testing.T) {
	eachMode(t, func(t *testing.T, h *Heap) {
		parkScope(t, h, nil)
		r := retainedChain(t, h, 200)
		assert.Zero(t, doubleChain(t, h, &r))
		r.Release()
	})
}

func TestScopeThatReusesTheMakersMutatorDoesNotShareItsObjects(t *testing.T) {
	eachMode(t, func(t *testing.T, h *Heap) {
		r := retainedChain(t, h, 200)
		parkScope(t, h, nil)
		assert.Zero(t, doubleChain(t, h, &r))
		r.Release()
	})
}

func TestMappingOverASharedChainLeavesTheOriginal(t *testing.T) {
	eachConfig(t, func(t *testing.T, h *Heap) {
		original := retainedChain(t, h, 3)
		defer original.Release()
		edited := original.Clone()
		assert.Equal(t, 3, doubleChain(t, h, &edited))
		assert.Equal(t, []uint64{1, 2, 3}, idsOf(t, h, original))
		assert.Equal(t, []uint64{2, 4, 6}, idsOf(t, h, edited))
		assert.Zero(t, doubleChain(t, h, &edited), "the copy is unique")
		edited.Release()
		assert.Equal(t, 3, liveCount(h))
	})
}

func TestEditCopiesOnlyFromTheFirstSharedObjectOn(t *testing.T) {
	eachConfig(t, func(t *testing.T, h *Heap) {
		r := retainedChain(t, h, 4)
		tail := retained(t, h, func(s *Scope) *node { return r.Get(s).Next.Load(s).Next.Load(s) })
		defer tail.Release()
		assert.Equal(t, 2, doubleChain(t, h, &r))
		assert.Equal(t, []uint64{2, 4, 6, 8}, idsOf(t, h, r))
		assert.Equal(t, []uint64{3, 4}, idsOf(t, h, tail))
		r.Release()
	})
}

func TestWeakReferenceCountsAsSharing(t *testing.T) {
	eachConfig(t, func(t *testing.T, h *Heap) {
		r := retainedNode(t, h, 1)
		w := r.Downgrade()
		defer w.Release()
		assert.Equal(t, 1, doubleChain(t, h, &r))
		assert.False(t, canUpgrade(w), "the original lost its only owner")
		r.Release()
	})
}

func TestBorrowByAnotherScopeCountsAsSharing(t *testing.T) {
	// Each borrows the second node of r's chain, by a way that is gone afterwards.
	for name, borrow := range map[string]func(t *testing.T, h *Heap, r Ref[node]) func(*Scope) *node{
		"through the Ref": func(_ *testing.T, _ *Heap, r Ref[node]) func(*Scope) *node {
			return func(s *Scope) *node { return r.Get(s).Next.Load(s) }
		},
		"through a clone": func(_ *testing.T, _ *Heap, r Ref[node]) func(*Scope) *node {
			return func(s *Scope) *node {
				clone := r.Clone()
				defer clone.Release()
				return clone.Get(s).Next.Load(s)
			}
		},
		"through a field": func(t *testing.T, h *Heap, r Ref[node]) func(*Scope) *node {
			holder := staticNode(t, h)
			do(t, h, func(s *Scope) { holder.Next.Store(s, r.Get(s).Next.Load(s)) })
			return func(s *Scope) *node { return holder.Next.Swap(s, nil) }
		},
	} {
		t.Run(name, func(t *testing.T) {
			eachMode(t, func(t *testing.T, h *Heap) {
				r := retainedChain(t, h, 3)
				get := borrow(t, h, r)
				leave := parkScope(t, h, func(s *Scope) func() {
					n := get(s)
					return func() { assert.Equal(t, []uint64{2, 3}, idsFrom(s, n)) }
				})
				doubleChain(t, h, &r)
				leave()
				assert.Equal(t, []uint64{2, 4, 6}, idsOf(t, h, r))
				r.Release()
			})
		})
	}
}

// The editor's mutator has made the Ref, so nothing but the Ref can tell it of the reader.
func TestBorrowCountsAsSharingInTheScopeThatMadeTheRef(t *testing.T) {
	eachMode(t, func(t *testing.T, h *Heap) {
		do(t, h, func(s *Scope) {
			n := Alloc[node](s)
			r := Retain(s, n)
			defer func() { r.Release() }()
			require.Same(t, n, r.Edit(s))
			leave := parkScope(t, h, func(s *Scope) func() {
				borrowed := r.Get(s)
				return func() { assert.Zero(t, borrowed.ID) }
			})
			r.Edit(s).ID = 7
			leave()
		})
	})
}

func TestCopyCountsAsBorrowedByTheScopeThatMadeIt(t *testing.T) {
	eachMode(t, func(t *testing.T, h *Heap) {
		original := retained(t, h, Alloc[int])
		defer original.Release()
		edited := original.Clone()
		defer func() { edited.Release() }()
		leave := parkScope(t, h, func(s *Scope) func() {
			mine := edited.Edit(s)
			return func() { assert.Zero(t, *mine) }
		})
		do(t, h, func(s *Scope) { *edited.Edit(s) = 7 })
		leave()
	})
}

func TestEditThatIsRefusedMemoryKeepsTheRef(t *testing.T) {
	h := testHeap(t, Config{Limit: 1 << 20})
	original := retained(t, h, Alloc[[30]int])
	var copies []Ref[[30]int]
	var err error
	for err == nil {
		copies = append(copies, original.Clone())
		err = h.Do(func(s *Scope) error { copies[len(copies)-1].Edit(s)[0] = 7; return nil })
	}
	require.ErrorIs(t, err, ErrLimit)
	do(t, h, func(s *Scope) { assert.Same(t, original.Get(s), copies[len(copies)-1].Get(s)) })
	for _, r := range append(copies, original) {
		r.Release()
	}
}

// The reader follows the Ref. The writer then reaches the same node by a new Ref
// that only it has seen.
func TestBorrowCountsAsSharingAfterTheObjectChangedHands(t *testing.T) {
	eachMode(t, func(t *testing.T, h *Heap) {
		first := retainedChain(t, h, 2)
		leave := parkScope(t, h, func(s *Scope) func() {
			n := first.Get(s)
			return func() { assert.Equal(t, []uint64{1, 2}, idsFrom(s, n)) }
		})
		second := retained(t, h, func(s *Scope) *node {
			n := Alloc[node](s)
			n.Next.Move(s, first)
			return n
		})
		doubleChain(t, h, &second)
		leave()
		second.Release()
	})
}

func TestReferenceFromAYoungObjectCountsAsSharing(t *testing.T) {
	eachConfig(t, func(t *testing.T, h *Heap) {
		r := retainedChain(t, h, 2)
		do(t, h, func(s *Scope) {
			snapshot := Alloc[node](s)
			snapshot.Next.Store(s, r.Get(s))
			r.Edit(s).Next.Edit(s).ID = 20
			assert.Equal(t, []uint64{0, 1, 2}, idsFrom(s, snapshot))

			a, b := chainOf(s, 2), Alloc[node](s)
			assert.Same(t, a.Next.Load(s), a.Next.Edit(s))
			b.Next.Store(s, a.Next.Load(s))
			a.Next.Edit(s).ID = 30
			assert.Equal(t, []uint64{0, 2}, idsFrom(s, b))
			assert.Equal(t, []uint64{1, 30}, idsFrom(s, a))
		})
		assert.Equal(t, []uint64{1, 20}, idsOf(t, h, r))
		r.Release()
	})
}

// One scope builds a list and maps over it, as a function in an interpreter does.
func TestMappingOverAChainThatTheScopeRetainedAllocatesNothing(t *testing.T) {
	h := testHeap(t, Config{})
	do(t, h, func(s *Scope) {
		r := Retain(s, chainOf(s, 2000))
		for n := r.Edit(s); n != nil; n = n.Next.Edit(s) {
			n.ID *= 2
		}
		r.Release()
	})
	assert.EqualValues(t, 2000, h.Stats().Allocated)
}

func TestEditOfAListOrArrayIsInPlaceOnlyWhenUnique(t *testing.T) {
	eachConfig(t, func(t *testing.T, h *Heap) {
		original := retained(t, h, func(s *Scope) *List[Field[node]] {
			l := Alloc[List[Field[node]]](s)
			for id := range uint64(200) {
				l.Append(s).Store(s, numbered(s, id))
			}
			return l
		})
		increment := func(r *Ref[List[Field[node]]]) (allocated, last uint64) {
			before := h.Stats().Allocated
			do(t, h, func(s *Scope) {
				for l, i := r.Edit(s), 0; i < l.Len(); i++ {
					n := l.At(s, i).Edit(s)
					n.ID++
					last = n.ID
				}
			})
			return h.Stats().Allocated - before, last
		}
		allocated, last := increment(&original)
		assert.Equal(t, []uint64{0, 200}, []uint64{allocated, last})

		edited := original.Clone()
		allocated, last = increment(&edited)
		assert.Equal(t, []uint64{202, 201}, []uint64{allocated, last})
		edited.Release()
		do(t, h, func(s *Scope) { assert.EqualValues(t, 200, original.Get(s).At(s, 199).Load(s).ID) })
		original.Release()

		numbers := retained(t, h, func(s *Scope) *Array[int] { return NewArray[int](s, 3) })
		copied := numbers.Clone()
		do(t, h, func(s *Scope) {
			*copied.Edit(s).At(2) = 7
			assert.Equal(t, []int{0, 0, 0}, numbers.Get(s).Slice())
			assert.Equal(t, []int{0, 0, 7}, copied.Get(s).Slice())
		})
		numbers.Release()
		copied.Release()
	})
}

// A branch has strong references only, and a bush also a List.
type (
	branch struct {
		Below Field[branch]
		Leaf  Field[node]
	}
	bush struct {
		Below  Field[bush]
		Leaves List[Field[node]]
	}
)

func TestCopyInASharedOwnerKeepsWhatItSharesWithTheOriginal(t *testing.T) {
	eachConfig(t, func(t *testing.T, h *Heap) {
		branches := retained(t, h, func(s *Scope) (top *branch) {
			for id := range uint64(3) {
				b := Alloc[branch](s)
				b.Below.Store(s, top)
				b.Leaf.Store(s, numbered(s, id))
				top = b
			}
			return top
		})
		bushes := retained(t, h, func(s *Scope) *bush {
			top, below := Alloc[bush](s), Alloc[bush](s)
			top.Below.Store(s, below)
			below.Leaves.Append(s).Store(s, numbered(s, 7))
			return top
		})
		editedBranches, editedBushes := branches.Clone(), bushes.Clone()
		do(t, h, func(s *Scope) {
			Alloc[branch](s) // stays young while the copy is published
			editedBranches.Edit(s).Below.Edit(s)
			editedBushes.Edit(s).Below.Edit(s)
		})
		require.NoError(t, h.Verify())
		branches.Release()
		bushes.Release()
		overwriteFreed(t, h)
		assert.Equal(t, 6+4, liveCount(h))
		do(t, h, func(s *Scope) {
			middle := editedBranches.Get(s).Below.Load(s)
			assert.EqualValues(t, 1, middle.Leaf.Load(s).ID)
			assert.EqualValues(t, 0, middle.Below.Load(s).Leaf.Load(s).ID)
			assert.EqualValues(t, 7, editedBushes.Get(s).Below.Load(s).Leaves.At(s, 0).Load(s).ID)
		})
		editedBranches.Release()
		editedBushes.Release()
	})
}

func TestCopyAmongYoungObjectsOfItsTypeIsSharedAndTheyAreNot(t *testing.T) {
	type link struct {
		ID   int
		Next Field[link]
	}
	eachMode(t, func(t *testing.T, h *Heap) {
		original := retained(t, h, func(s *Scope) *link {
			l := Alloc[link](s)
			l.Next.Store(s, Alloc[link](s))
			return l
		})
		defer original.Release()
		for id := range 100 {
			edited := original.Clone()
			do(t, h, func(s *Scope) {
				Alloc[link](s)
				root := edited.Edit(s)
				kept := Alloc[link](s)
				kept.ID = id
				root.Next.Edit(s).Next.Store(s, kept)
				Alloc[link](s)
			})
			require.Equal(t, 5, liveCount(h))
			require.NoError(t, h.Verify())
			do(t, h, func(s *Scope) { assert.Equal(t, id, edited.Get(s).Next.Load(s).Next.Load(s).ID) })
			edited.Release()
		}
	})
}

func TestCopyInASharedOwnerCountsItsWeakReferences(t *testing.T) {
	eachConfig(t, func(t *testing.T, h *Heap) {
		watched := retainedNode(t, h, 9)
		original := retained(t, h, func(s *Scope) *node {
			head := chainOf(s, 2)
			head.Next.Load(s).Parent.Store(s, watched.Get(s))
			return head
		})
		edited := original.Clone()
		assert.Equal(t, 2, doubleChain(t, h, &edited))
		assert.NoError(t, h.Verify())
		for _, r := range []Ref[node]{watched, original, edited} {
			r.Release()
		}
	})
}

func TestEditOfAFieldBesideTheLastEditedObjectGoesByItsOwnOwner(t *testing.T) {
	h := testHeap(t, Config{Mode: Manual})
	var row [3]Ref[branch] // in adjacent cells
	do(t, h, func(s *Scope) {
		for i := range row {
			row[i] = Retain(s, Alloc[branch](s))
		}
		for i := range row {
			row[i].Get(s).Below.Store(s, Alloc[branch](s))
		}
	})
	do(t, h, func(reader *Scope) {
		for _, i := range []int{0, 2} {
			borrowed := row[i].Get(reader).Below.Load(reader)
			do(t, h, func(s *Scope) {
				middle := row[1].Edit(s)
				own := middle.Below.Load(s)
				assert.Same(t, own, middle.Below.Edit(s))
				row[1].Edit(s)
				assert.NotSame(t, borrowed, row[i].Get(s).Below.Edit(s))
			})
		}
	})
	for _, r := range row {
		r.Release()
	}
}

func TestEditNeverChangesAStaticObject(t *testing.T) {
	h := testHeap(t, Config{})
	literal := staticNode(t, h)
	r := retained(t, h, func(*Scope) *node { return literal })
	assert.Equal(t, 1, doubleChain(t, h, &r))
	assert.EqualValues(t, 1, literal.ID)
	r.Release()
}

func TestEditThatCannotCopyKeepsTheRef(t *testing.T) {
	h := testHeap(t, Config{Limit: 1 << 20})
	tallyHooks(t, h, nil)
	hooked := retainedNode(t, h, 1)
	assert.Zero(t, doubleChain(t, h, &hooked))
	defer hooked.Clone().Release()
	refusedInScope(t, h, "release hook", func(s *Scope) { hooked.Edit(s) })
	hooked.Release()

	large := retained(t, h, func(s *Scope) *Array[byte] { return NewArray[byte](s, 600_000) })
	defer large.Clone().Release()
	require.ErrorIs(t, h.Do(func(s *Scope) error { large.Edit(s); return nil }), ErrLimit)
	large.Release()
}

func TestEditCopiesDeeplyNestedListsWithNoStack(t *testing.T) {
	defer debug.SetMaxStack(debug.SetMaxStack(1 << 20))
	type tree struct{ Children List[tree] }
	h, depth := testHeap(t, Config{Mode: Manual}), 20_000
	original := retained(t, h, func(s *Scope) *tree {
		root := Alloc[tree](s)
		for at, i := root, 0; i < depth; i++ {
			at = at.Children.Append(s)
		}
		return root
	})
	defer original.Release()
	edited := original.Clone()
	do(t, h, func(s *Scope) { edited.Edit(s) })
	assert.Equal(t, 2*(depth+1), liveCount(h))
	edited.Release()
}
