package heap

import (
	"github.com/rcheap/rcheap/heap/internal/arena"
	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

// Any stands for an object of any type, as in Field[Any] or Ref[Any]. It is used
// only through a pointer, which Erase gives and Cast takes.
type Any struct{ _ typemap.Opaque }

var anyKey = typemap.KeyOf[Any]()

// Erase returns the object at p without its type, or nil for nil.
func Erase[T any](p *T) *Any { return pointerTo[Any](objectOf(p)) }

// Cast returns the object as a *T, and whether it is one. For nil it returns
// nil and false.
func Cast[T any](a *Any) (*T, bool) {
	if key := typemap.KeyOf[T](); a == nil || typeOf(objectOf(a)).Key != key && key != anyKey {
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
	return typeOf(objectOf(a)).Name
}

func typeOf(o rcatomic.Object) *typemap.Type {
	switch cell, owner := arena.Find(uintptr(o)); {
	case owner == 0:
		panic("rcheap: cannot use " + goPointer.String())
	case objectIn(cell) != o:
		panic("rcheap: cannot use " + interior.String())
	case o.Header().Load() == 0:
		panic("rcheap: cannot use " + freed.String())
	}
	return typemap.Of(o.Kind())
}
