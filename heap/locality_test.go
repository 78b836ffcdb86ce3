package heap_test

import (
	"math/rand/v2"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"

	. "github.com/rcheap/rcheap/heap"
)

type pearl struct {
	Next Field[pearl]
	_    [5]uint64
}

func TestStructuresStayInOnePieceThoughOthersOfAnotherSizeCameBefore(t *testing.T) {
	const chains, length, cell = 2000, 8, 64
	h, random := testHeap(t, Config{Mode: Inline}), rand.New(rand.NewPCG(1, 2))
	var table Ref[Array[Field[pearl]]]
	do(t, h, func(s *Scope) { table = Retain(s, NewArray[Field[pearl]](s, chains)) })
	defer table.Release()
	replace := func(i, length int) {
		do(t, h, func(s *Scope) {
			head := Alloc[pearl](s)
			for tail := head; length > 1; length, tail = length-1, tail.Next.Load(s) {
				tail.Next.Store(s, Alloc[pearl](s))
			}
			table.Get(s).At(i).Store(s, head)
		})
	}
	for i := range chains {
		replace(i, length-i%100/99*3)
	}
	for range 50 * chains {
		replace(random.IntN(chains), length)
	}
	split := 0
	do(t, h, func(s *Scope) {
		for _, slot := range table.Get(s).All() {
			head, tail := slot.Load(s), slot.Load(s)
			for tail.Next.Load(s) != nil {
				tail = tail.Next.Load(s)
			}
			if uintptr(unsafe.Pointer(tail))-uintptr(unsafe.Pointer(head)) != (length-1)*cell {
				split++
			}
		}
	})
	assert.Less(t, split, chains/20)
	assert.Less(t, h.Stats().MappedBytes, uint64(2*chains*length*cell))
}
