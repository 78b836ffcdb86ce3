package heap

import (
	"iter"

	"github.com/rcheap/rcheap/heap/internal/table"
	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

// Map is a hash map that is an object, with its keys, table and values all in the
// heap. It is safe from any goroutine, and is used only through a pointer. A nil
// *Map is empty, and panics if it is changed.
//
// K is a string or comparable plain data, and is copied into the heap. Keys compare
// as in a Go map: padding and the sign of zero do not matter, and each Store of a
// key that holds a NaN adds an entry that only All and Clear find again.
//
// Each entry owns its value as a Field[V] would. V is any type of object.
//
// A call that adds an entry allocates, so it may be refused like Alloc. The entries
// are then as they were. No other call is ever refused.
type Map[K comparable, V any] struct {
	_      [0]*V
	_      [0]*K
	fields typemap.Table
}

// NewMap returns an empty Map. It is otherwise like Alloc, and panics if K is not
// fit to be a key.
func NewMap[K comparable, V any](s *Scope) *Map[K, V] { return Alloc[Map[K, V]](s) }

func (m *Map[K, V]) table() *table.Table {
	if m == nil {
		return nil
	}
	return (*table.Table)(&m.fields)
}

// Load returns the value of a key, or nil. It takes no lock and changes no count.
func (m *Map[K, V]) Load(s *Scope, key K) *V {
	return pointerTo[V](m.table().Load(s.core(), table.KeyAt(&key)))
}

// Store makes p the value of a key, or deletes the key if p is nil. If the Map is
// shared, that publishes p.
func (m *Map[K, V]) Store(s *Scope, key K, p *V) {
	m.table().Swap(s.core(), table.KeyAt(&key), table.Anything, objectOf(p))
}

// Delete removes a key and returns the value that it had, or nil.
func (m *Map[K, V]) Delete(s *Scope, key K) (old *V) {
	return pointerTo[V](m.table().Swap(s.core(), table.KeyAt(&key), table.Anything, 0))
}

// LoadOrStore returns the value of a key and true, if it has one. Otherwise it
// stores p, and returns p and false.
func (m *Map[K, V]) LoadOrStore(s *Scope, key K, p *V) (actual *V, loaded bool) {
	if found := m.table().Swap(s.core(), table.KeyAt(&key), 0, objectOf(p)); found != 0 {
		return pointerTo[V](found), true
	}
	return pointerTo[V](s.core().Lend(objectOf(p))), false
}

// CompareAndSwap makes next the value of a key if old is, and reports whether it
// did. In both, nil stands for no entry.
func (m *Map[K, V]) CompareAndSwap(s *Scope, key K, old, next *V) bool {
	return m.table().Swap(s.core(), table.KeyAt(&key), objectOf(old), objectOf(next)) == objectOf(old)
}

// Len returns the number of entries, in constant time. An entry that is added or
// deleted during the call may or may not be counted.
func (m *Map[K, V]) Len() int { return m.table().Len() }

// All yields the entries in no particular order. Any goroutine may change the Map
// meanwhile, and so may the body of the loop. A key that stays in the Map is given
// exactly once, with the value that it has at that time. One that is added or
// deleted may or may not be given. Each key is a copy, which outlives the scope.
func (m *Map[K, V]) All(s *Scope) iter.Seq2[K, *V] {
	return func(yield func(K, *V) bool) {
		m.table().All(s.core(), func(key []byte, text bool, value rcatomic.Object) bool {
			return yield(table.KeyFrom[K](key, text), pointerTo[V](value))
		})
	}
}

// Clear deletes every entry, all at one instant.
func (m *Map[K, V]) Clear(s *Scope) { m.table().Clear(s.core()) }
