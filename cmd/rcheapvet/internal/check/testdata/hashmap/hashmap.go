package hashmap

import (
	"iter"
	"maps"
	"slices"

	"github.com/rcheap/rcheap/heap"
)

type (
	item  struct{ price int }
	table = heap.Map[string, item]
)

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

func assign(a, b *table) {
	*a = *b // want `assignment copies`
}

func scopes(h *heap.Heap) iter.Seq[*heap.Scope] {
	return func(yield func(*heap.Scope) bool) {
		h.Do(func(s *heap.Scope) error { yield(s); return nil })
	}
}

func mayBeRefused(h *heap.Heap, r heap.Ref[table]) {
	for s := range scopes(h) {
		m := r.Get(s)
		p := m.Load(s, "a")
		m.Store(s, "b", p)               // want `the loop body allocates`
		m.LoadOrStore(s, "b", p)         // want `the loop body allocates`
		m.CompareAndSwap(s, "b", nil, p) // want `the loop body allocates`
		for key := range m.All(s) {
			m.Delete(s, key)
		}
		m.Clear(s)
	}
}
