package check

import "go/types"

// shape is a rough type, by which the parts of a Go value that may be a borrow
// are told from the others. Its fields are exported for the encoding of facts.
type shape struct {
	Kind  shapeKind
	Elem  string // empty for a type parameter, which matches any
	Yield int    // if an iterator gives it, as which value, counted from 1
}

type shapeKind int

const (
	plain shapeKind = iota
	scopeShape
	pointerShape
	sliceShape
	stringShape
	unknownShape // what a type parameter or an interface stands for
)

var (
	aScope    = shape{Kind: scopeShape}
	anUnknown = shape{Kind: unknownShape}
)

func (k shapeKind) String() string {
	return [...]string{"value", "Scope", "object pointer", "slice view", "string view", "object pointer or view"}[k]
}

func shapeOf(t types.Type) shape {
	if t == nil {
		return shape{}
	}
	if isScope(t) {
		return aScope
	}
	switch u := t.Underlying().(type) {
	case *types.Pointer:
		return shape{Kind: pointerShape, Elem: roughName(u.Elem())}
	case *types.Slice:
		return shape{Kind: sliceShape, Elem: roughName(u.Elem())}
	case *types.Basic:
		if u.Kind() == types.UnsafePointer {
			return shape{Kind: pointerShape}
		} else if u.Info()&types.IsString != 0 {
			return shape{Kind: stringShape}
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
	return s.Kind == other.Kind && s.Yield == other.Yield && (s.Elem == other.Elem || s.Elem == "" || other.Elem == "")
}

// fits reports whether a value of type t may be or contain one of this shape. It
// does not count interfaces with methods, nor functions but for what they yield:
// an error beside a pointer seldom holds it.
func (s shape) fits(t types.Type) bool {
	return someInside(t, map[types.Type]bool{}, func(t types.Type) bool {
		if s.Yield > 0 {
			return signatureOf(t) != nil
		}
		return s.matches(shapeOf(t)) || isAbstract(t)
	})
}

// shapesIn returns the shapes of the borrows that a value of type t may hold.
func shapesIn(t types.Type) map[shape]bool {
	shapes := map[shape]bool{}
	someInside(t, map[types.Type]bool{}, func(t types.Type) bool {
		if s := shapeOf(t); s.Kind != plain {
			shapes[s] = true
		} else if isAbstract(t) {
			shapes[anUnknown] = true
		}
		return false
	})
	return shapes
}

// isAbstract reports whether t says nothing of what its values are.
func isAbstract(t types.Type) bool {
	u, ok := t.Underlying().(*types.Interface)
	return ok && (u.NumMethods() == 0 || isTypeParam(t))
}

// someInside reports whether t, or a type that it leads to in Go's memory,
// passes the test.
func someInside(t types.Type, seen map[types.Type]bool, test func(types.Type) bool) bool {
	if t == nil || seen[t] {
		return false
	}
	seen[t] = true
	if test(t) {
		return true
	}
	if nameIn(heapPath, t) != "" {
		return false
	}
	switch u := t.Underlying().(type) {
	case *types.Map:
		return someInside(u.Key(), seen, test) || someInside(u.Elem(), seen, test)
	case interface{ Elem() types.Type }:
		return someInside(u.Elem(), seen, test)
	case *types.Struct:
		for field := range u.Fields() {
			if someInside(field.Type(), seen, test) {
				return true
			}
		}
	}
	return false
}
