package engine

import (
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rcheap/rcheap/heap/internal/cell"
	"github.com/rcheap/rcheap/heap/internal/fixture"
	"github.com/rcheap/rcheap/rcatomic"
)

// openMutators returns those of a number of open scopes of a new heap.
func openMutators(t *testing.T, n int) (all []*Mutator) {
	h, err := New(Config{Manual: true, Tuning: DefaultTuning})
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, h.Close(nil)) })
	for range n {
		s := h.Open()
		t.Cleanup(func() { s.End(new(error)) })
		all = append(all, s.m)
	}
	return all
}

func movableArray(t *testing.T, length uintptr) rcatomic.Object {
	o := fixture.NewArray[fixture.Field[fixture.Link]](t, fixture.NewCache(t), length)
	o.Format(rcatomic.Unique, o.Kind()|cell.Movable)
	return o
}

func TestMoveWaitsForEveryStoreThatHasBegunAndRefusesLaterOnes(t *testing.T) {
	for _, length := range []uintptr{maxShort, maxShort + 1} {
		all, array := openMutators(t, 4), movableArray(t, length)
		mover, late, storers := all[0], all[1], all[2:]
		for _, m := range storers {
			require.True(t, m.beginStore(array))
		}
		moved := make(chan bool, 1)
		go func() { moved <- mover.disown(array) }()
		for array.Header().Load()&rcatomic.Moved == 0 {
			runtime.Gosched()
		}
		assert.False(t, late.beginStore(array), "length %d", length)
		for _, m := range storers {
			for range 1000 {
				runtime.Gosched()
			}
			assert.Empty(t, moved, "length %d", length)
			m.endStore(array)
		}
		assert.True(t, <-moved)
		assert.Equal(t, rcatomic.Unique|rcatomic.Moved, array.Header().Load())
		assert.False(t, late.disown(array), "the references have one heir")
	}
}

func TestStoreWaitsRatherThanOverflowTheCountOfAShortArray(t *testing.T) {
	all, array := openMutators(t, 2), movableArray(t, 4)
	for range allStores / oneStore {
		require.True(t, all[0].beginStore(array))
	}
	begun := make(chan bool, 1)
	go func() { begun <- all[1].beginStore(array) }()
	for range 1000 {
		runtime.Gosched()
	}
	assert.Empty(t, begun)
	all[0].endStore(array)
	assert.True(t, <-begun)
	assert.Equal(t, rcatomic.Unique|allStores, array.Header().Load())
}
