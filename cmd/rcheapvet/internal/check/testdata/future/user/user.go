package user

import (
	"maps"
	"slices"

	"github.com/rcheap/rcheap/heap"
)

type (
	item  struct{ price int }
	table = heap.Map[string, item]
)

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

func entries(h *heap.Heap, m *table) (keys []string, last *item, all map[string]*item) {
	h.Do(func(s *heap.Scope) error {
		for key, value := range m.All(s) {
			keys = append(keys, key)
			last = value // want `object pointer escapes to last`
			m.Store(s, key, heap.Alloc[item](s))
		}
		last = m.Load(s, "a")                // want `object pointer escapes to last`
		last, _ = m.LoadOrStore(s, "a", nil) // want `object pointer escapes to last`
		all = maps.Collect(m.All(s))         // want `object pointer escapes to all`
		keys = slices.Sorted(maps.Keys(maps.Collect(m.All(s))))
		m.Store(s, "a", &item{}) // want `Store is given a pointer into Go's memory`
		return nil
	})
	return keys, last, all
}

func keysOf[K comparable, V any](h *heap.Heap, m *heap.Map[K, V]) (keys []K) {
	h.Do(func(s *heap.Scope) error {
		for key := range m.All(s) {
			keys = append(keys, key)
		}
		return nil
	})
	return keys
}

func types(s *heap.Scope, a, b *table) {
	*a = *b                              // want `assignment copies`
	_ = heap.NewMap[*int, item](s)       // want `its key, \*int, is neither a string nor plain data`
	_ = heap.NewMap[int, string](s)      // want `its element leads to string`
	_ = heap.Alloc[struct{ m table }](s) // want `an object of its own`
	_ = heap.NewMap[[2]int, table](s)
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
