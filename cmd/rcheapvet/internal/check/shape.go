package check

import (
	"go/types"
	"sync"
)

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
	inside := inventoryOf(t)
	if s.Yield > 0 {
		return inside.hasFunction
	}
	if inside.shapes[s] || inside.shapes[anUnknown] || inside.shapes[shape{Kind: s.Kind}] {
		return true
	}
	for other := range inside.shapes {
		if s.Elem == "" && s.Kind == other.Kind {
			return true
		}
	}
	return false
}

// inventory is what a value of some type may be, or lead to in Go's memory.
type inventory struct {
	shapes      map[shape]bool // of the borrows among that
	hasFunction bool
}

// inventories caches by type: a server's struct can lead to thousands of others.
var inventories sync.Map

func inventoryOf(t types.Type) *inventory {
	if known, ok := inventories.Load(t); ok {
		return known.(*inventory)
	}
	inside := &inventory{shapes: map[shape]bool{}}
	inside.add(t, map[types.Type]bool{})
	inventories.Store(t, inside)
	return inside
}

func (inside *inventory) add(t types.Type, seen map[types.Type]bool) {
	if t == nil || seen[t] {
		return
	}
	seen[t] = true
	if s := shapeOf(t); s.Kind != plain && mayPointIntoHeap(t) {
		inside.shapes[s] = true
	} else if isAbstract(t) {
		inside.shapes[anUnknown] = true
	}
	if nameIn(heapPath, t) != "" {
		return
	}
	switch u := t.Underlying().(type) {
	case *types.Signature:
		inside.hasFunction = true
	case *types.Map:
		inside.add(u.Key(), seen)
		inside.add(u.Elem(), seen)
	case interface{ Elem() types.Type }:
		inside.add(u.Elem(), seen)
	case *types.Struct:
		for field := range u.Fields() {
			inside.add(field.Type(), seen)
		}
	}
}

// mayPointIntoHeap is false for a pointer or slice whose target holds a Go pointer.
func mayPointIntoHeap(t types.Type) bool {
	outer, ok := t.Underlying().(interface{ Elem() types.Type })
	return !ok || !holdsGoPointer(outer.Elem())
}

func holdsGoPointer(t types.Type) bool {
	if isTypeParam(t) || nameIn(heapPath, t) != "" || marker(t) != "" {
		return false
	}
	switch u := t.Underlying().(type) {
	case *types.Array:
		return holdsGoPointer(u.Elem())
	case *types.Struct:
		for field := range u.Fields() {
			if holdsGoPointer(field.Type()) {
				return true
			}
		}
		return false
	case *types.Basic:
		return u.Kind() == types.String || u.Kind() == types.UnsafePointer
	}
	return true
}

// isAbstract reports whether t says nothing of what its values are.
func isAbstract(t types.Type) bool {
	u, ok := t.Underlying().(*types.Interface)
	return ok && (u.NumMethods() == 0 || isTypeParam(t))
}
