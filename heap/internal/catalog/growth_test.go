package catalog

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

// longStarts builds a thousand Lists, of the lengths in turn, and returns how many began with a long array.
func longStarts(g *Growth, lengths ...int) (long int) {
	for i := range 1000 {
		capacity := g.Next(0)
		if capacity == longList {
			long++
		}
		for capacity < lengths[i%len(lengths)] {
			capacity = g.Next(capacity)
		}
	}
	return long
}

func TestListsStartLongOnlyWhileManyOutgrowAShortArray(t *testing.T) {
	var g Growth
	assert.Zero(t, longStarts(&g, 1, 2, 3, 4, 100))
	assert.Greater(t, longStarts(&g, 3, 6, 100), 900)
	assert.Less(t, longStarts(&g, 1, 2, 3, 4), 100)
}

func TestListThatHasElementsDoubles(t *testing.T) {
	g := Growth{balance: 100}
	for length, want := range map[int]int{1: 4, 3: 6, 4: 8, 1000: 2000} {
		assert.Equal(t, want, g.Next(length))
	}
}
