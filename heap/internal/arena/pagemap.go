package arena

import (
	"math/bits"
	"sync"
	"sync/atomic"
	"unsafe"

	"github.com/rcheap/rcheap/heap/internal/pages"
	"github.com/rcheap/rcheap/rcatomic"
)

const (
	pageShift = 16
	// PageSize is the unit in which spans are made. It is a multiple of the
	// page size of every supported system.
	PageSize = pages.Size

	leafShift   = 30
	leafPages   = 1 << (leafShift - pageShift)
	addressBits = 48
)

// page describes the span that a page belongs to. Its place is written last, before
// any cell of the span is handed out, and is cleared after all are back.
type page struct {
	place uint64 // the number of the span's first page, then the arena's ID; or zero
	shape uint64 // the page's era in 16 bits, the span's ID, then its Class
}

type leaf [leafPages]page

// pageMap leads from any address to its page. It is shared by all arenas, which
// lets a foreign pointer be told from a good one without touching its target.
// It holds addresses, and is a variable of its own, so that Go's collector does not
// scan it. leaves keeps them alive for good, which makes the conversion back safe.
var (
	pageMap [1 << (addressBits - leafShift)]uintptr
	leaves  struct {
		sync.Mutex
		all []*leaf
	}
)

// pointer reinterprets an address, which checkptr would not let it convert when
// it is in Go memory.
func pointer(address uintptr) unsafe.Pointer { return *(*unsafe.Pointer)(unsafe.Pointer(&address)) }

// pageOf is for an address that has been covered.
func pageOf(address uintptr) *page {
	return pageIn(atomic.LoadUintptr(&pageMap[address>>leafShift]), address)
}

// pageIn stays within the leaf at root.
func pageIn(root, address uintptr) *page {
	return (*page)(pointer(root + address>>pageShift%leafPages*unsafe.Sizeof(page{})))
}

// cover gives every page from start to end an entry.
func cover(start, end uintptr) {
	for i := start >> leafShift; i <= (end-1)>>leafShift; i++ {
		if atomic.LoadUintptr(&pageMap[i]) != 0 {
			continue
		}
		leaves.Lock()
		if pageMap[i] == 0 {
			l := new(leaf)
			leaves.all = append(leaves.all, l)
			atomic.StoreUintptr(&pageMap[i], uintptr(unsafe.Pointer(l)))
		}
		leaves.Unlock()
	}
}

// Page is what the page map said about an address at one moment.
type Page struct{ place, shape uint64 }

// PageOf looks up any address.
func PageOf(address uintptr) Page {
	if i := address >> leafShift; i < uintptr(len(pageMap)) {
		if root := atomic.LoadUintptr(&pageMap[i]); root != 0 {
			p := pageIn(root, address)
			return Page{atomic.LoadUint64(&p.place), atomic.LoadUint64(&p.shape)}
		}
	}
	return Page{}
}

// Owner returns the ID of the arena that the page is in, or zero. If it is zero,
// the other methods mean nothing.
func (p Page) Owner() uint32 { return uint32(p.place) }

// Span returns the ID of the page's span.
func (p Page) Span() int { return int(uint32(p.shape >> 8)) }

// Same reports whether two lookups have found the same span.
func (p Page) Same(other Page) bool {
	return p.place == other.place && (p.shape^other.shape)<<(64-eraShift) == 0
}

// Base returns where the span begins.
func (p Page) Base() uintptr { return uintptr(p.place >> 32 << pageShift) }

// Class returns the class of the span's cells.
func (p Page) Class() Class { return Class(p.shape) }

// Index returns the number, within the span, of the cell that contains an address.
func (p Page) Index(address uintptr) uintptr {
	index, _ := bits.Mul64(uint64(address-p.Base()), classes[p.Class()].inverse)
	return uintptr(index)
}

// Cell returns the cell that contains an address. Its first word can be read.
func (p Page) Cell(address uintptr) uintptr {
	return p.Base() + p.Index(address)*classes[p.Class()].size
}

// Starts reports whether a cell that is not Large starts at an address in the page.
func (p Page) Starts(address uintptr) bool { return p.Class().Divisor().Divides(address - p.Base()) }

// Bytes returns memory within a span. Spans hold no Go pointers and stay in place,
// so the arena keeps addresses in them as integers.
func Bytes(address, size uintptr) []byte {
	return unsafe.Slice((*byte)(pointer(address)), size)
}

func wordAt(address uintptr) *uint64 { return (*uint64)(pointer(address)) }

// prefetchSpans fetches what giving the runs back will change, so that the misses overlap.
func (a *Arena) prefetchSpans(runs []Run) {
	var places [2 * outboxLen]rcatomic.Object
	runs = runs[:min(len(runs), outboxLen)]
	for i, r := range runs {
		page := PageOf(r.Start)
		s := a.span(int32(page.Span()))
		places[2*i] = rcatomic.Object(unsafe.Pointer(s)) + rcatomic.FieldsOffset
		places[2*i+1] = rcatomic.Object(unsafe.Pointer(&s.bits[page.Index(r.Start)/64])) + rcatomic.FieldsOffset
	}
	rcatomic.Prefetch(places[:2*len(runs)], 1)
}
