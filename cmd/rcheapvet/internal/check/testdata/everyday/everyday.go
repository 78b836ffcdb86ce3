// Package everyday uses the real Eval, and the calls on lists, arrays and copies.
package everyday

import "github.com/rcheap/rcheap/heap"

type item struct {
	Price int
	Name  heap.Field[heap.String]
}

func results(h *heap.Heap, r heap.Ref[item], l heap.Ref[heap.List[int]]) {
	heap.Eval(h, func(s *heap.Scope) (int, error) { return r.Get(s).Price, nil })
	heap.Eval(h, func(s *heap.Scope) (string, error) { return r.Get(s).Name.Load(s).String(), nil })
	heap.Eval(h, func(s *heap.Scope) (string, error) { return heap.Sprint(s, r.Get(s), 1), nil })
	twin, _ := heap.Eval(h, func(s *heap.Scope) (heap.Ref[item], error) { return heap.Retain(s, heap.Copy(s, r.Get(s))), nil })
	defer twin.Release()
	heap.Eval(h, func(s *heap.Scope) (*item, error) {
		return heap.Copy(s, r.Get(s)), nil // want `object pointer escapes in the result of Eval`
	})
	heap.Eval(h, func(s *heap.Scope) (string, error) {
		return heap.StringOf(s, []byte("a")).View(), nil // want `view escapes in the result of Eval`
	})
	heap.Eval(h, func(s *heap.Scope) ([]int, error) {
		return l.Get(s).Slice(s), nil // want `view escapes in the result of Eval`
	})
}

func elements(h *heap.Heap) (last *item) {
	h.Do(func(s *heap.Scope) error {
		l := heap.Alloc[heap.List[item]](s)
		l.Insert(s, 0).Name.Store(s, nil)
		l.SortFunc(s, func(a, b *item) int { return a.Price - b.Price })
		heap.ArrayOf(s, l.Slice(s))
		for _, e := range l.All(s) {
			last = e // want `object pointer escapes to last`
		}
		return nil
	})
	return last
}
