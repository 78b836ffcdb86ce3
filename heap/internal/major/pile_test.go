package major

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestPileGivesBackEachItemAndUsesItsChunksAgain(t *testing.T) {
	var p pile
	var all, got []item
	for i := range item(3*chunkLen + 7) {
		all = append(all, i)
	}
	assert.Zero(t, testing.AllocsPerRun(1, func() {
		for some := range slices.Chunk(all, chunkLen/3) {
			p.push(some...)
		}
		for got = got[:0]; !p.empty(); {
			got = p.pop(got)
		}
	}))
	slices.Sort(got)
	assert.Equal(t, all, got)
}

func TestItemsThatArePushedApartComeBackApart(t *testing.T) {
	var p pile
	p.push(1)
	p.push(2)
	p.pushApart(nil)
	p.pushApart([]item{3})
	assert.Equal(t, []item{3}, p.pop(nil))
	assert.Equal(t, []item{1, 2}, p.pop(nil))
	assert.True(t, p.empty())
}
