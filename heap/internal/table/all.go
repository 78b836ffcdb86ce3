package table

import (
	"github.com/rcheap/rcheap/heap/internal/engine"
	"github.com/rcheap/rcheap/rcatomic"
)

// Visitor is given the bytes of a key, which last as long as the scope, whether they are the text
// of a string, and the value. It returns false to stop.
type Visitor func(key []byte, text bool, value rcatomic.Object) bool

// All visits the entries. It follows each branch once and stays with what it found there, even if
// that is replaced meanwhile. So each key is looked for in one segment, where it is if it has been
// in the Map all along.
func (t *Table) All(s *engine.Scope, visit Visitor) {
	if s == nil || s.Mode != engine.Innermost {
		s.CheckLoad(uintptr(t.object()))
	}
	if t.root() != 0 {
		w := walk{s, t, t.Clears.Load(), visit}
		w.follow((*branch)(&t.Root))
	}
}

type walk struct {
	scope  *engine.Scope
	table  *Table
	clears uint64 // when it began
	visit  Visitor
}

func (w *walk) follow(b *branch) (more bool) {
	child := b.Child.Load()
	if child == 0 {
		return true
	}
	l := layoutOf(child)
	if !l.isNode(child) {
		return w.visitSegment(b, segment{child, l})
	}
	for digit := range nodeAt(child).Branches {
		if !w.follow(nodeAt(child).branch(digit)) {
			return false
		}
	}
	return true
}

func (w *walk) visitSegment(b *branch, seg segment) (more bool) {
	for p := range seg.places {
		e := seg.entry(p.group, p.index)
		key, ok := seg.key(e)
		if !ok {
			continue
		}
		value := e.value()
		if !b.leadsTo(seg.object) && !seg.hasNaN(key) { // the entry may have changed in its new place
			value = w.table.lookUp(seg.layout, w.table.root(), key)
		}
		if w.table.Clears.Load() != w.clears {
			return false
		}
		if value != 0 && !w.visit(key, seg.Key.Text, w.scope.Lend(value)) {
			return false
		}
	}
	return true
}
