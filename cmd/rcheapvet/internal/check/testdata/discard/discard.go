package discard

import "github.com/rcheap/rcheap/heap"

func direct(s *heap.Scope, p *int, r heap.Ref[int], w heap.Weak[int]) (heap.Weak[int], bool) {
	heap.Retain(s, p)                           // want `the new heap.Ref\[int\] is discarded, so it can never be released`
	_ = r.Clone()                               // want `heap.Ref\[int\] is discarded`
	var _ = r.Downgrade()                       // want `heap.Weak\[int\] is discarded`
	defer r.Clone()                             // want `is discarded`
	(r.Clone())                                 // want `is discarded`
	_, alive := w.Upgrade()                     // want `heap.Ref\[int\] is discarded`
	return heap.Retain(s, p).Downgrade(), alive // want `heap.Ref\[int\] is discarded`
}

func unreleased(s *heap.Scope, w heap.Weak[int]) int {
	if r, ok := w.Upgrade(); ok { // want `the new heap.Ref\[int\] in r is never released or passed on; call r.Release`
		return *r.Get(s)
	}
	return 0
}

func callers(h *heap.Heap, s *heap.Scope) error {
	wrapped(s)          // want `is discarded`
	named(s)            // want `is discarded`
	_, err := create(h) // want `is discarded`
	return err
}

func wrapped(s *heap.Scope) heap.Ref[int] { return named(s) }

func named(s *heap.Scope) (r heap.Ref[int]) {
	r = heap.Retain(s, heap.Alloc[int](s))
	return
}

func create(h *heap.Heap) (heap.Ref[int], error) {
	var r heap.Ref[int]
	err := h.Do(func(s *heap.Scope) error {
		r = heap.Retain(s, heap.Alloc[int](s))
		return nil
	})
	return r, err
}
