package check

import (
	"go/types"
	"maps"
)

// borrow says that a value is, or contains, something that is good only until a
// scope ends: an object pointer, a view or the Scope itself.
type borrow struct {
	// origin is the parameter that it came by: a Scope, or any other to which
	// some caller passes a borrow of the shape seed.
	origin *types.Var
	seed   shape
	shape  shape
}

// borrows is a set. One that a function returns is never changed.
type borrows map[borrow]bool

func union(sets ...borrows) borrows {
	var all borrows
	for _, set := range sets {
		if len(set) > 0 && all == nil {
			all = borrows{}
		}
		maps.Copy(all, set)
	}
	return all
}

func (set borrows) filter(keep func(borrow) bool) borrows {
	kept := maps.Clone(set)
	maps.DeleteFunc(kept, func(b borrow, _ bool) bool { return !keep(b) })
	return kept
}

// as returns the borrows of a value of type t that points where these do.
func (set borrows) as(t types.Type) borrows {
	to := shapeOf(t)
	if to.kind == plain || len(set) == 0 {
		return nil
	}
	derived := borrows{}
	for b := range set {
		derived[borrow{b.origin, b.seed, to}] = true
	}
	return derived
}

// split parts the borrows that a value of type t is from those that it contains.
func (set borrows) split(t types.Type) (itself, contents borrows) {
	own := shapeOf(t)
	return set.filter(func(b borrow) bool { return b.shape.matches(own) }),
		set.filter(func(b borrow) bool { return !b.shape.matches(own) })
}

// part returns the borrows of a part, of type t, of a value of type whole. An
// object has none, since it holds no Go pointer.
func (set borrows) part(whole, t types.Type) borrows {
	_, contents := set.split(whole)
	return contents.filter(func(b borrow) bool { return b.shape.fits(t, map[types.Type]bool{}) })
}

// shape is a rough type, by which the parts of a Go value that may be a borrow
// are told from the others.
type shape struct {
	kind shapeKind
	elem string // empty for a type parameter, which matches any
}

type shapeKind int

const (
	plain shapeKind = iota
	scopeShape
	pointerShape
	sliceShape
	stringShape
)

func (k shapeKind) String() string {
	return [...]string{"value", "Scope", "object pointer", "slice view", "string view"}[k]
}

func shapeOf(t types.Type) shape {
	if t == nil {
		return shape{}
	}
	if isScope(t) {
		return shape{kind: scopeShape}
	}
	switch u := t.Underlying().(type) {
	case *types.Pointer:
		return shape{pointerShape, roughName(u.Elem())}
	case *types.Slice:
		return shape{sliceShape, roughName(u.Elem())}
	case *types.Basic:
		if u.Kind() == types.UnsafePointer {
			return shape{kind: pointerShape}
		} else if u.Info()&types.IsString != 0 {
			return shape{kind: stringShape}
		}
	}
	return shape{}
}

// roughName leaves out type arguments, which differ inside generic code.
func roughName(t types.Type) string {
	switch t := types.Unalias(t).(type) {
	case *types.TypeParam:
		return ""
	case *types.Named:
		return t.Obj().Id()
	case *types.Basic:
		return types.Typ[t.Kind()].Name() // the same for byte and uint8
	}
	return t.String()
}

func (s shape) matches(other shape) bool {
	return s.kind == other.kind && (s.elem == other.elem || s.elem == "" || other.elem == "")
}

// fits reports whether a value of type t may be or contain one of this shape. It
// does not count functions, or interfaces with methods: an error beside a
// pointer seldom holds it.
func (s shape) fits(t types.Type, seen map[types.Type]bool) bool {
	if t == nil || seen[t] {
		return false
	}
	seen[t] = true
	if s.matches(shapeOf(t)) {
		return true
	}
	if nameIn(heapPath, t) != "" {
		return false
	}
	switch u := t.Underlying().(type) {
	case *types.Interface:
		return u.NumMethods() == 0
	case *types.Map:
		return s.fits(u.Key(), seen) || s.fits(u.Elem(), seen)
	case interface{ Elem() types.Type }:
		return s.fits(u.Elem(), seen)
	case *types.Struct:
		for field := range u.Fields() {
			if s.fits(field.Type(), seen) {
				return true
			}
		}
	}
	return false
}
