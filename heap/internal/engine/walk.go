package engine

import (
	"github.com/rcheap/rcheap/heap/internal/arena"
	"github.com/rcheap/rcheap/rcatomic"
)

const (
	// maxStride is the size of the largest elements in which a walk is noticed.
	maxStride = 64
	// slotsAhead is how many of their targets are fetched at a time.
	slotsAhead = 8
)

// walk notices upgrades or stores that go through the slots of an array, up or down. Each takes so long that
// the processor does not go on to the next target by itself.
type walk struct {
	last, fetchedTo uintptr // slots
	targets         [slotsAhead]rcatomic.Object
}

// stride is told of each slot. It returns its distance from the one before, or zero if they cannot be
// neighbours in an array.
func (w *walk) stride(address uintptr) int {
	bytes := address - w.last
	if w.last = address; bytes+maxStride > 2*maxStride {
		return 0
	}
	return int(bytes)
}

// fetched reports whether the targets of the next few slots have been fetched, if not of more than that.
func (w *walk) fetched(address uintptr, stride, slots int) bool {
	lead := int(w.fetchedTo - address)
	if stride < 0 {
		lead, stride = -lead, -stride
	}
	return slots*stride < lead && lead <= 2*slotsAhead*stride
}

// due reports whether it is time to fetch more.
func (w *walk) due(address uintptr, stride int) bool {
	return !w.fetched(address, stride, slotsAhead/2)
}

// ahead returns the targets that are to be fetched next. They may be any words of the slot's cell.
func (w *walk) ahead(address uintptr, stride int, a *arena.Arena) []rcatomic.Object {
	page := arena.PageOf(address)
	if page.Owner() != a.ID() {
		return nil
	}
	if !w.fetched(address, stride, 0) {
		w.fetchedTo = address
	}
	start, size, n := page.Cell(address), a.CellSize(page), 0
	for range slotsAhead {
		if w.fetchedTo-start < size {
			if w.targets[n] = rcatomic.Object(arena.Peek(w.fetchedTo)); w.targets[n] != 0 {
				n++
			}
		}
		w.fetchedTo += uintptr(stride)
	}
	return w.targets[:n]
}
