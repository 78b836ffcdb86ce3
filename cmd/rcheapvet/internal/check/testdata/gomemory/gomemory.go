package gomemory

import (
	"reflect"
	"unsafe"

	"github.com/rcheap/rcheap/cmd/rcheapvet/internal/check/testdata/model"
	"github.com/rcheap/rcheap/heap"
)

type (
	point struct{ x, y int }
	shape struct {
		centre heap.Field[point]
		corner point
	}
	stack  struct{ top heap.Field[shape] }
	server struct { // want `the heap.Field\[gomemory.shape\] in gomemory.server can only be in Go's memory`
		h    *heap.Heap
		root heap.Field[shape]
	}
)

var root heap.Field[shape] // want `heap.Field\[gomemory.shape\] is in Go's memory, where it does not work`

func fields(s *heap.Scope, n *model.Node) {
	var local heap.List[int]             // want `heap.List\[int\] is in Go's memory`
	st := &stack{}                       // want `the heap.Field\[gomemory.shape\] in gomemory.stack is in Go's memory`
	st = new(stack)                      // want `in gomemory.stack is in Go's memory`
	rows := make([]heap.Field[shape], 4) // want `is in Go's memory`
	pair := []shape{{}, {}}              // want `is in Go's memory`
	n.Next.Store(s, &model.Node{ID: 1})  // want `in model.Node is in Go's memory`
	local.Append(s)
	_, _, _ = st, rows, pair
}

func newPoint() *point { return &point{} }

func pointers(s *heap.Scope, sh *shape) heap.Ref[point] {
	var p point
	q := new(point)
	sh.centre.Store(s, &point{})   // want `Store is given a pointer into Go's memory; make the object with heap.Alloc`
	sh.centre.Swap(s, &p)          // want `Swap is given a pointer into Go's memory`
	sh.centre.Store(s, newPoint()) // want `into Go's memory`
	sh.centre.Store(s, &sh.corner) // want `Store is given a pointer to a field or an element`
	return heap.Retain(s, q)       // want `Retain is given a pointer into Go's memory`
}

func legal(s *heap.Scope, sh *shape) uintptr {
	var sample shape
	var pointer *shape
	pointers := []*shape{pointer}
	p := heap.Alloc[point](s)
	*p = point{1, 2}
	pointers[0].centre.Store(s, p)
	sh.centre.Store(s, nil)
	return unsafe.Offsetof(sample.corner) + unsafe.Sizeof(shape{}) + reflect.TypeOf(stack{}).Size()
}
