package engine

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/rcheap/rcheap/heap/internal/arena"
	"github.com/rcheap/rcheap/heap/internal/fixture"
	"github.com/rcheap/rcheap/rcatomic"
)

func TestEveryArrayFromSomeSizeOnIsATable(t *testing.T) {
	for size := uintptr(32); size <= 4*arena.MaxCell; size *= 2 {
		assert.Equal(t, size >= minTable, isTable(rcatomic.Kind(arena.ClassOf(size))), "%d bytes", size)
	}
}

func TestWalkOverWeakSlotsFetchesEachTargetOnceAndStaysInItsCell(t *testing.T) {
	const length = 29 // which fills a cell
	for _, step := range []uintptr{1, 3} {
		cache := fixture.NewCache(t)
		array := fixture.NewArray[fixture.Field[fixture.Link]](t, cache, length)
		fixture.NewArray[fixture.Field[fixture.Link]](t, cache, length) // its header is not zero
		var want, got []rcatomic.Object
		for i := uintptr(0); i < length; i += step {
			if array.Slot(8 + 8*i).Swap(rcatomic.Object(1000 + i)); i > 0 {
				want = append(want, rcatomic.Object(1000+i))
			}
		}
		var w weakWalk
		for i := uintptr(0); i < length; i += step {
			address := uintptr(array) + 8 + 8*i
			if stride := w.stride(address); stride != 0 {
				got = append(got, w.ahead(address, stride, cache.Arena())...)
				assert.Contains(t, got, rcatomic.Object(1000+i), "before it is needed")
			}
		}
		assert.Equal(t, want, got, "step %d", step)
	}
}
