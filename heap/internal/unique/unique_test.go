package unique

import (
	"reflect"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rcheap/rcheap/heap/internal/fixture"
	"github.com/rcheap/rcheap/rcatomic"
)

// memory is global, so it stays in place.
var memory [100][4]uint64

func lists(t *testing.T) (all []rcatomic.Object) {
	kind := fixture.KindOf[fixture.List[int]](t)
	clear(memory[:])
	for i := range memory {
		o := rcatomic.Object(reflect.ValueOf(&memory[i][2]).Pointer())
		o.Format(rcatomic.Unique, kind)
		all = append(all, o)
	}
	return all
}

func TestPathForgetsWhatItHasTurnedBackFrom(t *testing.T) {
	all := lists(t)
	var p Path
	for _, o := range all[:3] {
		p.Push(o)
	}
	require.False(t, p.PopTo(all[3]))
	require.True(t, p.PopTo(all[1]))
	assert.False(t, p.PopTo(all[2]))
	assert.True(t, p.PopTo(all[0]))
}

func TestElementsOfAListOnThePathAreOnItToo(t *testing.T) {
	all := lists(t)
	all[0].Slot(fixture.Items).Swap(all[2])
	var p Path
	p.Push(all[0])
	p.Push(all[1])
	assert.True(t, p.PopTo(all[2]))
	assert.False(t, p.PopTo(all[1]))
}

func TestLongPathForgetsItsBeginning(t *testing.T) {
	all := lists(t)
	var p Path
	for _, o := range all {
		p.Push(o)
	}
	oldest := len(all) - len(p.objects)
	assert.False(t, p.PopTo(all[oldest-1]))
	assert.True(t, p.PopTo(all[oldest]))
}

func TestBorrowLastsUntilItsScopeEnds(t *testing.T) {
	var b Borrows
	require.False(t, b.Has(1000, 0))
	b.Note(1000, 0)
	assert.True(t, b.Has(1000, 0))
	assert.False(t, b.Has(1001, 0))
	assert.False(t, b.Has(1000, 1))
}
