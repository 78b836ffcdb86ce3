package heap

import (
	"github.com/rcheap/rcheap/heap/internal/engine"
	"github.com/rcheap/rcheap/heap/internal/typemap"
)

// Any stands for an object of any type, as in Field[Any] or Ref[Any]. It is used
// only through a pointer, which Erase gives and Cast takes.
type Any struct{ _ typemap.Opaque }

func init() { engine.AnyKey = typemap.KeyOf[Any]() }

// Erase returns the object at p without its type, or nil for nil.
func Erase[T any](p *T) *Any { return pointerTo[Any](objectOf(p)) }

// Cast returns the object as a *T, and whether it is one. For nil it returns
// nil and false.
func Cast[T any](a *Any) (*T, bool) {
	if key := typemap.KeyOf[T](); a == nil || engine.TypeOf(objectOf(a)).Key != key && key != engine.AnyKey {
		return nil, false
	}
	return pointerTo[T](objectOf(a)), true
}

// TypeName returns the name of the object's Go type, or that of its Layout. For
// nil it returns "nil".
func (a *Any) TypeName() string {
	if a == nil {
		return "nil"
	}
	return engine.TypeOf(objectOf(a)).Name
}
