package engine

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/rcheap/rcheap/heap/internal/fixture"
	"github.com/rcheap/rcheap/rcatomic"
)

func TestWalkFetchesEachTargetOnceAndStaysInItsCell(t *testing.T) {
	const length = 29 // which fills a cell
	for _, step := range []int{1, 3, -1, -3} {
		cache := fixture.NewCache(t)
		var arrays [3]rcatomic.Object
		for n := range arrays {
			arrays[n] = fixture.NewArray[fixture.Field[fixture.Link]](t, cache, length)
			for i := range uintptr(length) {
				arrays[n].Slot(8 + 8*i).Swap(rcatomic.Object(uintptr(n+1)*1000 + i))
			}
		}
		var w walk
		var want, got []rcatomic.Object
		first := 0
		if step < 0 {
			first = length - 1
		}
		for i := first; 0 <= i && i < length; i += step {
			address := uintptr(arrays[1]) + 8 + 8*uintptr(i)
			stride := w.stride(address)
			if stride == 0 {
				continue
			}
			if w.due(address, stride) {
				got = append(got, w.ahead(address, stride, cache.Arena())...)
			}
			want = append(want, rcatomic.Object(2000+i))
			assert.Contains(t, got, rcatomic.Object(2000+i), "before it is needed")
		}
		assert.Len(t, want, (length-1)/max(step, -step))
		assert.Equal(t, want, got[:len(want)], "step %d", step)
		assert.Subset(t, headOf(arrays[1]), got[len(want):], "step %d", step)
	}
}

// headOf returns the words of an array's cell that come before its elements.
func headOf(array rcatomic.Object) (words []rcatomic.Object) {
	for at := array - rcatomic.FieldsOffset; at <= array; at += 8 {
		words = append(words, at.Slot(0).Load())
	}
	return words
}
