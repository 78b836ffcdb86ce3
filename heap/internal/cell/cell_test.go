package cell

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rcheap/rcheap/heap/internal/arena"
	"github.com/rcheap/rcheap/heap/internal/osmem"
	"github.com/rcheap/rcheap/rcatomic"
)

func newArena(t *testing.T) *arena.Arena {
	a, err := arena.New(1, osmem.Default, 0, nil)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, a.Close()) })
	return a
}

func TestLocateAcceptsOnlyTheObjectOfACellOfTheArena(t *testing.T) {
	var c arena.Cache
	c.Init(newArena(t))
	class := arena.ClassOf(40)
	require.NoError(t, c.Refill(class))
	o := Object(c.Bins[class].Next)
	for address, want := range map[rcatomic.Object]Problem{o: Good, o + 40: Good, o + 8: Interior, o - 16: Interior, 0: GoPointer, 4096: GoPointer} {
		assert.Equal(t, want, Locate(address, 1))
	}
	assert.Equal(t, OtherHeap, Locate(o, 2))
}

func TestCellOfALargeObjectIsAllOfItsPages(t *testing.T) {
	a := newArena(t)
	r, err := a.AllocLarge(1 << 20)
	require.NoError(t, err)
	o := Object(r.Start)
	o.Format(rcatomic.Unique, Leaf|Hooked)
	*o.Mark() = 77
	assert.Equal(t, r, Run(a, o))

	kind, mark := PeekMeta(Start(o))
	assert.Equal(t, []any{rcatomic.Unique, Leaf | Hooked, uint32(77)}, []any{Peek(Start(o)), kind, mark})
}

func TestHeapsBitsOfAKindOverlapNothing(t *testing.T) {
	for range 2 { // so that every low bit of the ID is set once
		taken, err := rcatomic.Register(&rcatomic.Layout{Acyclic: true})
		require.NoError(t, err)
		for _, bits := range []rcatomic.Kind{Class, Hooked, Movable, Leaf} {
			assert.Zero(t, taken&bits)
			taken |= bits
		}
	}
}

func TestEveryProblemIsRefusedWithItsCure(t *testing.T) {
	assert.NotPanics(t, func() { Good.Refuse("use") })
	for p := GoPointer; p <= Freed; p++ {
		assert.Contains(t, p.String(), "; ")
		assert.PanicsWithValue(t, "rcheap: cannot use "+p.String(), func() { p.Refuse("use") })
	}
}

func TestEmptiedKeepsOnlyASmallListsMemory(t *testing.T) {
	small := Emptied(make([]int, keptLen))
	assert.Equal(t, []int{0, keptLen}, []int{len(small), cap(small)})
	assert.Nil(t, Emptied(make([]int, keptLen+1)))
}
