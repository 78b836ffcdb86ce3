package arena

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const eraKey = 0xE7A

// ownClass gives the class back when the test ends.
func ownClass(t *testing.T) Class {
	t.Cleanup(func() { own.classes = nil })
	own.classes = nil
	return OwnClass(eraKey, ClassOf(64))
}

func TestPageIsMatureTwoErasAfterItsLastAllocation(t *testing.T) {
	a, c := newArena(t, newSystem(), 0)
	class := ownClass(t)
	require.NoError(t, c.Refill(class))
	b := c.Bin(class)
	first := PageOf(b.Next)
	for range 3 {
		a.NoteEra(b)
		for range 2 {
			assert.False(t, a.Mature(PageOf(b.Next), eraKey))
			a.NextEra()
		}
		assert.True(t, a.Mature(PageOf(b.Next), eraKey))
		assert.False(t, a.Mature(PageOf(b.Next), eraKey+1), "another type")
	}
	assert.True(t, first.Same(PageOf(b.Next)))
	assert.Equal(t, first.Span(), PageOf(b.Next).Span())
}

func TestPageThatTypesShareIsNeverMature(t *testing.T) {
	a, c := newArena(t, newSystem(), 0)
	r := allocate(t, c, 64)
	a.NextEra()
	a.NextEra()
	assert.False(t, a.Mature(PageOf(r.Start), eraKey))
}

func TestEveryPageThatABinComesToNotesTheEra(t *testing.T) {
	a, c := newArena(t, newSystem(), 0)
	class := ownClass(t)
	b := c.Bin(class)
	take := func() Run {
		if b.Next == b.End {
			require.NoError(t, c.Refill(class))
		}
		a.NoteEra(b)
		b.Start, b.Next = b.Next+64, b.Next+64
		require.False(t, a.Mature(PageOf(b.Next-64), eraKey))
		return Run{b.Next - 64, b.Next}
	}
	var cells []Run
	for range 4 * class.SpanCells() {
		cells = append(cells, take())
	}
	a.NextEra()
	a.NextEra()
	cells = append(cells, take())
	for _, r := range slices.Backward(cells) { // as at the end of a scope, back over the pages
		c.Rewind(class, r)
	}
	for range cells {
		take()
	}
}
