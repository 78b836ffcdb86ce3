package arena

import (
	"math/bits"
	"sync"
	"sync/atomic"
)

// Class is a size class of cells. Large stands for an object with pages of its
// own.
type Class uint8

const (
	// Large is the class of objects above MaxCell.
	Large Class = 0
	// Classes bounds the values of Class.
	Classes = 256
	// MaxCell is the size of the largest class. Above it, whole pages waste
	// less than an eighth.
	MaxCell = 8 * PageSize

	// Classes are 8 bytes apart up to fineCells, then eight to each doubling.
	minCell     = 24
	fineCells   = 256
	fineClasses = (fineCells-minCell)/8 + 1
	// Between the two come those that OwnClass gives out.
	firstCoarse = 64
	usedClasses = firstCoarse + 11*8
)

type classInfo struct {
	size    uintptr
	pages   int     // in one span
	cells   uintptr // likewise
	inverse uint64  // 2^64 / size, rounded up
}

var classes = func() (table [Classes]classInfo) {
	size := uintptr(minCell)
	table[Large].cells = 1
	for c := 1; size <= MaxCell; c++ {
		if c == fineClasses+1 {
			c = firstCoarse
		}
		pages := 1
		for span := uintptr(PageSize); span%size > span/64; span += PageSize {
			pages++
		}
		table[c] = classInfo{size: size, pages: pages, cells: uintptr(pages) * PageSize / size, inverse: ^uint64(0)/uint64(size) + 1}
		if size < fineCells {
			size += 8
		} else {
			size += 1 << (bits.Len64(uint64(size)) - 4)
		}
	}
	return table
}()

// ClassOf returns the smallest class whose cells hold size bytes.
func ClassOf(size uintptr) Class {
	switch {
	case size <= fineCells:
		return Class((max(size, minCell)+7-minCell)/8 + 1)
	case size > MaxCell:
		return Large
	}
	shift := bits.Len64(uint64(size-1)) - 4
	return Class(firstCoarse - 1 + (shift-5)*8 + int((size-1)>>shift) - 7)
}

var own struct {
	sync.Mutex
	classes map[uintptr]Class
	keys    [Classes]atomic.Uintptr // the other way
}

// OwnClass returns a class with the cells of a fine one that only the type with a key uses, for
// the life of the process. When none is left it returns the fine one.
//
// The few objects of a type, such as the nodes of an index, would otherwise be scattered among
// the many of another type of the same size.
func OwnClass(key uintptr, fine Class) Class {
	own.Lock()
	defer own.Unlock()
	if c, ok := own.classes[key]; ok {
		return c
	}
	c := Class(fineClasses + 1 + len(own.classes))
	if c == firstCoarse {
		return fine
	}
	if own.classes == nil {
		own.classes = map[uintptr]Class{}
	}
	classes[c], own.classes[key] = classes[fine], c
	own.keys[c].Store(key)
	return c
}

// Own reports whether the class has come from OwnClass.
func (c Class) Own() bool { return fineClasses < c && c < firstCoarse }

// SmallClass is ClassOf for a multiple of 8 from 24 to 256.
func SmallClass(size uintptr) Class { return Class((size-minCell)/8 + 1) }

// Size returns the size of the class's cells, or zero for Large.
func (c Class) Size() uintptr { return classes[c].size }

// SpanCells returns the number of cells in a span of the class.
func (c Class) SpanCells() uintptr { return classes[c].cells }

// Cells returns how many whole cells fit in n bytes, which are fewer than 2^32.
func (c Class) Cells(n uintptr) uintptr {
	cells, _ := bits.Mul64(uint64(n), classes[c].inverse)
	return uintptr(cells)
}

// Divisor tests for multiples of one size with a single multiplication.
type Divisor uint64

// Divisor returns the Divisor for the class's size.
func (c Class) Divisor() Divisor { return Divisor(classes[c].inverse) }

// Divides reports whether n, which is below 2^32, is a multiple of the size.
func (d Divisor) Divides(n uintptr) bool { return Divisor(n)*d < d }
