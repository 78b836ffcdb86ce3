// Package table is the hash table of a heap.Map, on untyped objects.
//
// It is a trie of small hash tables, all made of ordinary objects.
//
//  1. A branch leads to a segment, or to a node of 16 branches, from which four more bits of the
//     hash choose. The Map is one branch.
//  2. A segment is an open-addressed table. Each of its entries is given a key once, and keeps it
//     until it is deleted. Only the value changes, so a reader needs no lock and never retries.
//  3. A writer locks the branch of its segment. It allocates and counts first, so that nothing
//     can panic, collect or sleep under the lock.
//  4. A segment that is full, or mostly empty, is replaced: by one of a fitting size, or by a node
//     if it is large. A node with few entries is replaced by a segment. So no call moves more
//     than one segment's worth of entries.
//  5. What was replaced never changes again. A reader that is still in it sees the entries as they
//     were when it was replaced, which was after that reader's call began.
package table

import (
	"github.com/rcheap/rcheap/heap/internal/cell"
	"github.com/rcheap/rcheap/heap/internal/engine"
	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

// Table is the fields of a Map. The zero value is empty.
type Table typemap.Table

// Load returns the value of a key, or zero. It writes nothing but *key.
func (t *Table) Load(s *engine.Scope, key Key) rcatomic.Object {
	if t != nil && (s == nil || s.Mode != engine.Innermost) {
		s.CheckLoad(uintptr(t.object()))
	}
	root := t.root()
	if root == 0 {
		return 0
	}
	l := layoutOf(root)
	bytes, equalsItself := key.bytes(l)
	if !equalsItself {
		return 0
	}
	value := t.lookUp(l, bytes)
	if value != 0 && value.Kind()&cell.Leaf == 0 {
		typemap.FetchFew(value)
	}
	return s.Lend(value)
}

func (t *Table) lookUp(l *layout, key []byte) rcatomic.Object {
	h := hashOf(t.Seed.Load(), key)
	child := (*branch)(&t.Root).child(l)
	for depth := 0; child.isNode(); depth++ {
		child = nodeAt(child.object).branch(h.digit(depth)).child(l)
	}
	return child.find(h, key).value()
}

// root returns what the Map's branch leads to. A nil Map is empty.
func (t *Table) root() rcatomic.Object {
	if t == nil {
		return 0
	}
	root := t.Root.Child.Load()
	if int64(root) < 0 {
		panic("rcheap: use of a Map that was freed after its scope ended; keep it with Retain or in a Field")
	}
	return root
}

// Len returns the number of entries.
func (t *Table) Len() (n int) {
	root := t.root()
	switch {
	case root == 0:
	case engine.IsA(root, layoutOf(root).Node):
		counters := nodeAt(root).counters()
		for i := range counters {
			n += int(counters[i].Load())
		}
	default:
		n = (*branch)(&t.Root).load().live()
	}
	return n
}

// Clear drops every entry at one instant. A write that is under way in the part that it drops
// counts as having come just before.
func (t *Table) Clear(s *engine.Scope) {
	t.checkWrite(s)
	root := (*branch)(&t.Root)
	root.lock()
	old := root.Child.Swap(0)
	t.Clears.Set(t.Clears.Load() + 1)
	root.unlock(0)
	s.Drop(t.object(), old)
}

func (t *Table) checkWrite(s *engine.Scope) {
	if t == nil {
		panic("rcheap: cannot change a nil Map; make one with heap.NewMap")
	}
	s.CheckWrite(t.object())
}

// layout describes the parts of the Maps of one type.
type layout typemap.MapLayout

// layoutOf takes a Map or any part of one.
func layoutOf(o rcatomic.Object) *layout { return (*layout)(typemap.Of(o.Kind()).Map) }
