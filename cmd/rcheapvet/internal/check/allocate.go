package check

import (
	"errors"
	"fmt"
	"go/types"
	"math"

	"golang.org/x/tools/go/types/typeutil"
)

// checkAllocations reports the types that package heap would refuse. The rules
// and words are those of heap/internal/typemap, and a test keeps them equal.
func (c *checker) checkAllocations() {
	for id, instance := range c.Instances {
		function, ok := c.Uses[id].(*types.Func)
		if !ok || !declaredIn(heapPath, function) {
			continue
		}
		t := instance.TypeArgs.At(0)
		switch function.Name() {
		case "Alloc":
		case "NewArray", "NewMap":
			t = instance.Type.(*types.Signature).Results().At(0).Type().(*types.Pointer).Elem()
		case "OnRelease":
			if marker(t) == "Dynamic" {
				continue
			}
		case "Data":
			if c.refusal(t) != nil || uncopyable(t) != nil {
				c.report(id, "allocate", "cannot use %s as the data of a record: it is not plain data", typeName(t))
			}
			continue
		default:
			continue
		}
		if err := c.refusal(t); err != nil {
			c.report(id, "allocate", "cannot allocate %s: %v", typeName(t), err)
		}
	}
}

// refusal says why t cannot be allocated, or returns nil.
func (c *checker) refusal(t types.Type) error {
	switch marker(t) {
	case "Opaque":
		return errors.New("it stands for objects of other types; allocate one of those and use heap.Erase")
	case "Dynamic":
		return errors.New("a record needs a layout; use heap.NewRecord")
	}
	return c.explore(t, new(typeutil.Map))
}

// slot is a reference within a type.
type slot struct {
	target types.Type
	path   string
}

// explore checks the type of an object, and all that its references lead to.
func (c *checker) explore(t types.Type, seen *typeutil.Map) error {
	if seen.Set(t, true) != nil {
		return nil
	}
	var slots []slot
	var err error
	switch marker(t) {
	case "Table":
		slots, err = c.mapSlots(t)
	case "Opaque", "Dynamic", "TextLength":
	case "Length":
		slots, err = c.slotsOf(argument(t), "[]")
	default:
		slots, err = c.slotsOf(t, "")
	}
	if err != nil {
		return err
	}
	for _, s := range slots {
		if err := c.explore(s.target, seen); err != nil {
			return fmt.Errorf("%s leads to %s: %w", describe(s.path), typeName(s.target), err)
		}
	}
	return nil
}

// mapSlots checks the key of a Map, and lists the reference to its values.
func (c *checker) mapSlots(t types.Type) ([]slot, error) {
	key := t.Underlying().(*types.Struct).Field(1).Type().(*types.Array).Elem().(*types.Pointer).Elem()
	if shapeOf(key).Kind != stringShape {
		if slots, err := c.slotsOf(key, ""); err != nil || len(slots) > 0 {
			return nil, fmt.Errorf("its key, %s, is neither a string nor plain data", typeName(key))
		}
	}
	return []slot{{argument(t), "[]"}}, nil
}

// slotsOf lists the references in a value of type t, which is at path.
func (c *checker) slotsOf(t types.Type, path string) (slots []slot, err error) {
	if isTypeParam(t) {
		return nil, nil // known only at run time
	}
	switch marker(t) {
	case "Table", "Length", "TextLength", "Opaque", "Dynamic":
		return nil, fmt.Errorf("%s is a %s, which is an object of its own; use heap.Field[%[2]s]", describe(path), typeName(t))
	case "Strong", "Weak":
		return []slot{{argument(t), path}}, nil
	case "HeapID":
		return nil, fmt.Errorf("%s is a %s, which is for holders outside the heap; use heap.Field for a Ref and heap.WeakField for a Weak", describe(path), typeName(t))
	}
	if instead := standardAdvice(t); instead != "" {
		return nil, fmt.Errorf("%s is a %s, which points into Go's heap; use %s", describe(path), typeName(t), instead)
	}
	switch u := t.Underlying().(type) {
	case *types.Struct:
		slots, err = c.structSlots(u, path)
	case *types.Array:
		if slots, err = c.slotsOf(u.Elem(), path+"[]"); u.Len() == 0 {
			slots = nil
		}
	default:
		if what, instead := goReference(t); what != "" {
			err = fmt.Errorf("%s is %s, which points into Go's heap; use %s", describe(path), what, instead)
		}
	}
	if err == nil && len(slots) > 0 && hasSize(t) && c.pass.TypesSizes.Sizeof(t) > math.MaxUint32 {
		err = fmt.Errorf("%s holds references and is larger than 4 GiB; use heap.Array", describe(path))
	}
	return slots, err
}

func (c *checker) structSlots(s *types.Struct, path string) (slots []slot, err error) {
	for i := range s.NumFields() {
		fieldPath := s.Field(i).Name()
		if i > 0 && nameIn(typemapPath, s.Field(i-1).Type()) == "Owner" {
			fieldPath = path
		} else if path != "" {
			fieldPath = path + "." + fieldPath
		}
		inner, err := c.slotsOf(s.Field(i).Type(), fieldPath)
		if err != nil {
			return nil, err
		}
		slots = append(slots, inner...)
	}
	return slots, nil
}

// hasSize reports whether the size of t depends on no type parameter.
func hasSize(t types.Type) bool {
	switch u := t.Underlying().(type) {
	case *types.Array:
		return hasSize(u.Elem())
	case *types.Struct:
		for field := range u.Fields() {
			if !hasSize(field.Type()) {
				return false
			}
		}
	}
	return !isTypeParam(t)
}

func isTypeParam(t types.Type) bool {
	_, ok := types.Unalias(t).(*types.TypeParam)
	return ok
}

// standardAdvice returns what to use in place of a type of the standard library.
func standardAdvice(t types.Type) string {
	if pointer, ok := t.Underlying().(*types.Pointer); ok {
		t = pointer.Elem()
	}
	switch {
	case nameIn("time", t) == "Time":
		return "an int64 from its UnixNano, which time.Unix(0, n) turns back"
	case nameIn("net/netip", t) == "Addr":
		return "a [16]byte from its As16, which netip.AddrFrom16 turns back"
	}
	return ""
}

// goReference names t and its replacement if t holds a Go pointer.
func goReference(t types.Type) (what, instead string) {
	switch u := t.Underlying().(type) {
	case *types.Basic:
		switch u.Kind() {
		case types.String:
			return "a string", "heap.Field[heap.String]"
		case types.UnsafePointer:
			return "an unsafe pointer", "heap.Field[heap.Any], or uintptr for foreign memory"
		}
	case *types.Pointer:
		return "a pointer (" + typeName(t) + ")", "heap.Field[" + typeName(u.Elem()) + "] or plain data"
	case *types.Slice:
		return "a slice", "heap.Field[heap.Array[" + typeName(u.Elem()) + "]] or heap.List"
	case *types.Map:
		return "a map", "a heap.Field that holds a heap.Map"
	case *types.Interface:
		return "an interface", "heap.Field[heap.Any]"
	case *types.Chan:
		return "a channel", "an index into a Go table of channels"
	case *types.Signature:
		return "a func", "an index into a Go table of functions"
	}
	return "", ""
}

func describe(path string) string {
	switch path {
	case "":
		return "it"
	case "[]":
		return "its element"
	}
	return "field " + path
}
