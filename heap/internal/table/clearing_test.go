package table_test

import (
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"

	"github.com/rcheap/rcheap/heap"
	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

// The goroutine in Clear may be descheduled just after it has taken the entries away.
func TestAllEndsAsSoonAsAClearShows(t *testing.T) {
	shared[int, int](t, newHeap(t, heap.Config{Mode: heap.Manual}))(func(s *heap.Scope, m *heap.Map[int, int]) {
		for key := range 500 {
			m.Store(s, key, number(s, key))
		}
		root := &(*typemap.Table)(unsafe.Pointer(m)).Root.Child
		var entries rcatomic.Object
		late := 0
		for key := range m.All(s) {
			if entries == 0 {
				entries = root.Swap(0) // as Clear does
			} else if m.Load(s, key) == nil {
				late++
			}
		}
		root.Swap(entries)
		assert.Zero(t, late, "keys were given after Load had shown that they were gone")
	})
}
