package heap

import (
	"fmt"

	"github.com/rcheap/rcheap/heap/internal/catalog"
	"github.com/rcheap/rcheap/heap/internal/typemap"
)

// OnRelease arranges for hook to run exactly once for each T that is freed, or
// that is left at Close. It must come before the first Alloc of T, and a type
// has one hook. That for Record runs for records of every layout.
//
// The hook gets a copy of the object, good until it returns, in which every
// Field and WeakField is nil and every List is empty. So it cannot revive the object. It runs outside
// any stop and any lock of the heap, and may use the heap. In Background mode
// it runs on the goroutine that dropped the last reference or on the heap's
// own. A panic in it is recovered, and Close reports it.
func OnRelease[T any](h *Heap, hook func(*T)) error {
	key := typemap.KeyOf[T]()
	if _, err := catalog.Allocatable(key); err != nil && key != recordKey {
		return err
	}
	if hook == nil {
		return fmt.Errorf("rcheap: the release hook for %s is nil", typemap.Name(key.GoType()))
	}
	if !h.core.Running() {
		return ErrClosed
	}
	return h.core.Catalog.AddHook(key, func(words []uint64) { hook(fieldsIn[T](words)) })
}
