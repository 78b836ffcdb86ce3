package arena

import (
	"math/bits"
	"sync"
	"sync/atomic"
	"unsafe"
)

const (
	pageShift = 16
	// PageSize is the unit in which spans are made. It is a multiple of the
	// page size of every supported system.
	PageSize = 1 << pageShift

	leafShift   = 30
	leafPages   = 1 << (leafShift - pageShift)
	addressBits = 48
)

// page describes the span that a page belongs to. It is written under its
// arena's lock, before any cell of the span is handed out and after all are back.
type page struct {
	base    uintptr
	size    uintptr // of a cell
	inverse uint64  // of size; zero for a large object
	owner   uint32  // zero if the page is in no span
	span    int32
}

type leaf [leafPages]page

// pageMap leads from any address to its page. It is shared by all arenas, which
// lets a foreign pointer be told from a good one without touching its target.
// The roots are addresses so that Go's collector has nothing to scan; leaves
// keeps them alive for good, which makes the conversion back safe.
var pageMap struct {
	roots  [1 << (addressBits - leafShift)]uintptr
	mu     sync.Mutex
	leaves []*leaf
}

var noPage page

// pointer reinterprets an address, which checkptr would not let it convert when
// it is in Go memory.
func pointer(address uintptr) unsafe.Pointer { return *(*unsafe.Pointer)(unsafe.Pointer(&address)) }

func pageOf(address uintptr) *page {
	if i := address >> leafShift; i < uintptr(len(pageMap.roots)) {
		if root := atomic.LoadUintptr(&pageMap.roots[i]); root != 0 {
			return &(*leaf)(pointer(root))[address>>pageShift%leafPages]
		}
	}
	return &noPage
}

// cover gives every page from start to end an entry.
func cover(start, end uintptr) {
	pageMap.mu.Lock()
	defer pageMap.mu.Unlock()
	for i := start >> leafShift; i <= (end-1)>>leafShift; i++ {
		if pageMap.roots[i] == 0 {
			l := new(leaf)
			pageMap.leaves = append(pageMap.leaves, l)
			atomic.StoreUintptr(&pageMap.roots[i], uintptr(unsafe.Pointer(l)))
		}
	}
}

// Find returns the cell that contains an address and the ID of the arena that
// owns it. The ID is zero if none does. The first word of the cell can be read.
func Find(address uintptr) (cell uintptr, owner uint32) {
	p := pageOf(address)
	index, _ := bits.Mul64(uint64(address-p.base), p.inverse)
	return p.base + uintptr(index)*p.size, p.owner
}

// SizeAt returns the size of a cell that is handed out.
func SizeAt(cell uintptr) uintptr { return pageOf(cell).size }

// Bytes returns memory within a segment. Segments hold no Go pointers and stay
// in place, so the arena keeps addresses in them as integers.
func Bytes(address, size uintptr) []byte {
	return unsafe.Slice((*byte)(pointer(address)), size)
}

func firstWord(cell uintptr) *uint64 { return (*uint64)(pointer(cell)) }

// Peek reads the first 12 bytes of a cell while its owner may be writing them.
// Each result is a value that was written there, though perhaps not together.
//
//go:norace
//go:noinline
func Peek(cell uintptr) (uint64, uint32) {
	return *(*uint64)(pointer(cell)), *(*uint32)(pointer(cell + 8))
}
