package debug

import (
	"bytes"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rcheap/rcheap/heap/internal/arena"
	"github.com/rcheap/rcheap/heap/internal/fixture"
	"github.com/rcheap/rcheap/heap/internal/handles"
	"github.com/rcheap/rcheap/rcatomic"
)

func newGuard(t *testing.T, limit int64) (*Guard, *arena.Cache) {
	c := fixture.NewCache(t)
	return New(c.Arena(), limit), c
}

func TestFreedObjectIsPoisonedAndAWriteToItIsReported(t *testing.T) {
	for _, evicts := range []bool{false, true} {
		g, c := newGuard(t, 0)
		o := fixture.New[[2]int](t, c)
		g.Quarantine(c, o)
		size, err := g.Check()
		require.NoError(t, err)
		require.EqualValues(t, 32, size)
		require.Equal(t, bytes.Repeat([]byte{poison}, 16), arena.Bytes(uintptr(o), 16))

		if *o.Slot(8) = 1; evicts {
			g.Evict(c, 0)
		}
		assert.ErrorContains(t, g.Close(), "a [2]int was written to after it was freed")
	}
}

func TestQuarantineTakesAnEighthOfALimitAndGivesEverythingBack(t *testing.T) {
	g, c := newGuard(t, 8*320)
	var recent []rcatomic.Object
	for range 1000 {
		o := fixture.New[[2]int](t, c)
		require.NotContains(t, recent, o)
		recent = append(recent[max(0, len(recent)-9):], o)
		g.Quarantine(c, o)
	}
	size, err := g.Check()
	require.NoError(t, err)
	assert.InDelta(t, 320, int(size), 32)
	g.Evict(c, 0)
	c.Flush()
	assert.Zero(t, c.Arena().Used())
}

func TestStackOfARefIsKeptUntilItIsForgotten(t *testing.T) {
	g, _ := newGuard(t, 0)
	id := handles.ID{Index: 1, Generation: 1}
	newRef := func() { g.Stacks.Note(id) }
	retain := func() { newRef() }
	retain()
	assert.Regexp(t, `^\t\S+\.`+t.Name()+`\n`, g.Stacks.Of(id))
	assert.Equal(t, 1, refProfile().Count())
	g.Stacks.Forget(id)
	assert.Empty(t, g.Stacks.Of(id))
	assert.Zero(t, refProfile().Count())
}
