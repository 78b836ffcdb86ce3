package heap

import (
	"iter"

	"github.com/rcheap/rcheap/heap/internal/render"
	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

// Sprint returns a text that shows the object at p, and those up to depth Fields
// away, with the names of their fields. It is for people, and its form may change.
//
// Each object has a number and is shown once. Another reference to it is marked
// "(cycle)" or "(see above)". An object beyond the depth, or the target of a
// WeakField, is only named. A String is shown at any depth. Long ones are cut
// short, and so are long Arrays, Lists and Maps.
//
// Sprint reads plain data, so it needs the same synchronisation as any reader.
func Sprint[T any](s *Scope, p *T, depth int) string {
	s.core().Check(objectOf(p), typemap.KeyOf[T]())
	entries := func(m any) (int, iter.Seq2[any, rcatomic.Object]) { return m.(anyMap).entries(s) }
	return render.Object(s.core(), entries, objectOf(p), depth)
}

// anyMap is a Map of any type.
type anyMap interface {
	entries(*Scope) (int, iter.Seq2[any, rcatomic.Object])
}

func (m *Map[K, V]) entries(s *Scope) (int, iter.Seq2[any, rcatomic.Object]) {
	return m.Len(), func(yield func(any, rcatomic.Object) bool) {
		for key, value := range m.All(s) {
			if !yield(key, objectOf(value)) {
				return
			}
		}
	}
}
