// This program prints what package heap says to each allocation, for the test to
// compare with what the analyzer says.
package main

import (
	"fmt"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/rcheap/rcheap/heap"
)

type (
	Good struct {
		Lock     sync.Mutex
		Hits     atomic.Uint64
		Grid     [2][2]struct{ Next heap.Field[Good] }
		Parent   heap.WeakField[Good]
		Name     heap.Field[heap.String]
		Value    heap.Field[heap.Any]
		Record   heap.Field[heap.Record]
		Children heap.List[heap.Field[Good]]
		Link     Link
		Unused   [0]heap.Field[User]
	}
	Link      heap.Field[Good]
	User      struct{ Name string }
	Pointer   struct{ P *Good }
	Unsafe    struct{ P unsafe.Pointer }
	Slice     struct{ Inner struct{ Rows [2][]int } }
	Map       struct{ M map[int]int }
	Chan      struct{ C chan int }
	Func      struct{ F func() }
	Interface struct{ Err error }
	Dated     struct{ At time.Time }
	Peer      struct{ From *netip.Addr }
	Mapped    struct{ M heap.Map[int, int] }
	Holder    struct{ R heap.Ref[Good] }
	Watcher   struct{ W heap.Weak[Good] }
	Inline    struct{ Name heap.String }
	Leads     struct{ Owner heap.WeakField[User] }
	Listed    struct{ Names heap.List[string] }
	Huge      struct{ Slots [1 << 30]heap.Field[Good] }
)

func main() {
	h, _ := heap.New(heap.Config{})
	try(h, heap.Alloc[Good])
	try(h, heap.Alloc[Link])
	try(h, heap.Alloc[[3]float64])
	try(h, heap.Alloc[string])      // want `cannot allocate string: it is a string`
	try(h, heap.Alloc[User])        // want `cannot allocate main.User: field Name is a string, which points into Go's heap; use heap.Field\[heap.String\]`
	try(h, heap.Alloc[Pointer])     // want `field P is a pointer`
	try(h, heap.Alloc[Unsafe])      // want `field P is an unsafe pointer`
	try(h, heap.Alloc[Slice])       // want `field Inner.Rows\[\] is a slice`
	try(h, heap.Alloc[Map])         // want `a map`
	try(h, heap.Alloc[Chan])        // want `a channel`
	try(h, heap.Alloc[Func])        // want `a func`
	try(h, heap.Alloc[Interface])   // want `an interface`
	try(h, heap.Alloc[Dated])       // want `field At is a time.Time, which points into Go's heap; use an int64`
	try(h, heap.Alloc[Holder])      // want `for holders outside the heap`
	try(h, heap.Alloc[Watcher])     // want `for holders outside the heap`
	try(h, heap.Alloc[Inline])      // want `an object of its own`
	try(h, heap.Alloc[Leads])       // want `field Owner leads to main.User`
	try(h, heap.Alloc[Listed])      // want `field Names leads to heap.Array\[string\]: its element is a string`
	try(h, heap.Alloc[Huge])        // want `larger than 4 GiB`
	try(h, heap.Alloc[heap.Any])    // want `stands for objects of other types`
	try(h, heap.Alloc[heap.Record]) // want `needs a layout`
	try(h, heap.Alloc[Peer])        // want `field From is a \*netip.Addr, .* use a \[16\]byte`
	try(h, heap.Alloc[Mapped])      // want `an object of its own`

	try(h, heap.NewMap[[2]int, heap.Map[string, Good]])
	try(h, heap.NewMap[*int, Good])  // want `its key, \*int, is neither a string nor plain data`
	try(h, heap.NewMap[User, Good])  // want `its key, main.User, is neither`
	try(h, heap.NewMap[Link, Good])  // want `its key, main.Link, is neither`
	try(h, heap.NewMap[int, string]) // want `its element leads to string`
	try(h, func(s *heap.Scope) *heap.Array[User] {
		return heap.NewArray[User](s, 1) // want `cannot allocate heap.Array\[main.User\]: field \[\].Name is a string`
	})
	fmt.Println(heap.OnRelease(h, func(*User) {})) // want `cannot allocate main.User`
}

func try[T any](h *heap.Heap, allocate func(*heap.Scope) *T) {
	defer func() {
		if refusal := recover(); refusal != nil {
			fmt.Println(refusal)
		}
	}()
	h.Do(func(s *heap.Scope) error { allocate(s); return nil })
}

func data(r *heap.Record) {
	heap.Data[float64](r, 0)
	heap.Data[Link](r, 0) // want `cannot use main.Link as the data of a record`
}
