package user

import "github.com/rcheap/rcheap/heap"

type item struct{ price int }

func eval(h *heap.Heap) {
	heap.Eval(h, func(s *heap.Scope) (int, error) { return heap.Alloc[item](s).price, nil })
	heap.Eval(h, func(s *heap.Scope) (string, error) { return heap.Describe(s, heap.Alloc[item](s)), nil })
	heap.Eval(h, func(s *heap.Scope) (*item, error) { return &item{heap.Alloc[item](s).price}, nil })
	heap.Eval(h, func(s *heap.Scope) (*item, error) {
		return heap.Twin(s, heap.Alloc[item](s)), nil // want `object pointer escapes in the result of Eval`
	})
	must(h, func(s *heap.Scope) (*item, error) {
		return heap.Alloc[item](s), nil // want `object pointer escapes in the result of must`
	})
}

func must[R any](h *heap.Heap, fn func(*heap.Scope) (R, error)) R {
	result, _ := heap.Eval(h, fn)
	return result
}

func unheardOf(h *heap.Heap) (p *int, chunk []int) {
	h.Do(func(s *heap.Scope) error {
		d := heap.Alloc[heap.Deque[int]](s)
		for _, p = range d.All() { // want `object pointer escapes to p`
		}
		for chunk = range d.Chunks(s) { // want `slice view escapes to chunk`
		}
		d.SortFunc(s, func(a, b *int) int { p = a; return *a - *b }) // want `object pointer escapes to p`
		return nil
	})
	return p, chunk
}
