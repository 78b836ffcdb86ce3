package table

import (
	"github.com/rcheap/rcheap/heap/internal/engine"
	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

// Visitor is given the bytes of a key, which last as long as the scope, whether they are the text
// of a string, and the value. It returns false to stop.
type Visitor func(key []byte, text bool, value rcatomic.Object) bool

// All visits the entries. It follows each branch once and stays with what it found there, even if
// that is replaced meanwhile. So each key is looked for in one segment, where it is if it has been
// in the Map all along.
func (t *Table) All(s *engine.Scope, visit Visitor) {
	if t != nil && (s == nil || s.Mode != engine.Innermost) {
		s.CheckLoad(uintptr(t.object()))
	}
	if root := t.root(); root != 0 {
		w := walk{s, t, layoutOf(root), t.Clears.Load(), visit}
		w.follow((*branch)(&t.Root))
	}
}

type walk struct {
	scope *engine.Scope
	table *Table
	*layout
	clears uint64 // when it began
	visit  Visitor
}

func (w *walk) follow(b *branch) (more bool) {
	child := b.child(w.layout)
	if !child.isNode() {
		return w.visitSegment(b, child)
	}
	for digit := range typemap.Fanout {
		if !w.follow(nodeAt(child.object).branch(digit)) {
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
		if !b.leadsTo(seg.object) && !w.hasNaN(key) { // the entry may have changed in its new place
			value = w.table.lookUp(w.layout, key)
		}
		if w.cleared() {
			return false
		}
		if value != 0 && !w.visit(key, seg.Key.Text, w.scope.Lend(value)) {
			return false
		}
	}
	return true
}

// cleared reports whether the walk's entries have all gone. Clear counts itself only after it has
// taken them away, and the Map stays empty in between.
func (w *walk) cleared() bool {
	return w.table.Root.Child.Load() == 0 || w.table.Clears.Load() != w.clears
}
