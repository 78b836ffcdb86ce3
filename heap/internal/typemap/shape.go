package typemap

import (
	"fmt"
	"math"
	"reflect"
	"regexp"
)

var (
	strongMarker  = reflect.TypeFor[Strong]()
	weakMarker    = reflect.TypeFor[Weak]()
	lengthMarker  = reflect.TypeFor[Length]()
	textMarker    = reflect.TypeFor[TextLength]()
	opaqueMarker  = reflect.TypeFor[Opaque]()
	dynamicMarker = reflect.TypeFor[Dynamic]()
	ownerMarker   = reflect.TypeFor[Owner]()
	heapMarker    = reflect.TypeFor[HeapID]()
	tableMarker   = reflect.TypeFor[Table]()
)

// slot is a reference within a type.
type slot struct {
	offset      uintptr
	target      reflect.Type
	weak, owned bool
	path        string
}

// shape is what reflection finds in one Go type.
type shape struct {
	size     uintptr
	repeated bool
	abstract string
	slots    []slot
	mapKey   reflect.Type // if it is a Map
}

// marker returns the marker that ends a struct of package heap, or nil.
func marker(t reflect.Type) reflect.Type {
	if t.Kind() != reflect.Struct || t.NumField() == 0 {
		return nil
	}
	return t.Field(t.NumField() - 1).Type
}

// argument returns T for a struct that begins with a field of type [0]*T.
func argument(t reflect.Type) reflect.Type { return t.Field(0).Type.Elem().Elem() }

func shapeOf(t reflect.Type) (shape, error) {
	switch marker(t) {
	case opaqueMarker:
		return shape{abstract: "it stands for objects of other types; allocate one of those and use heap.Erase"}, nil
	case dynamicMarker:
		return shape{abstract: "a record needs a layout; use heap.NewRecord"}, nil
	case tableMarker:
		return mapShape(t)
	case textMarker:
		return shape{size: 1, repeated: true}, nil
	case lengthMarker:
		slots, err := slotsOf(argument(t), "[]")
		return shape{size: argument(t).Size(), repeated: true, slots: slots}, err
	}
	slots, err := slotsOf(t, "")
	return shape{size: t.Size(), slots: slots}, err
}

// slotsOf lists the references in a value of type t, which is at path.
func slotsOf(t reflect.Type, path string) ([]slot, error) {
	switch m := marker(t); m {
	case strongMarker, weakMarker:
		return []slot{{target: argument(t), weak: m == weakMarker, path: path}}, nil
	case lengthMarker, textMarker, opaqueMarker, dynamicMarker, tableMarker:
		return nil, fmt.Errorf("%s is a %s, which is an object of its own; use heap.Field[%[2]s]", describe(path), Name(t))
	case heapMarker:
		return nil, fmt.Errorf("%s is a %s, which is for holders outside the heap; use heap.Field for a Ref and heap.WeakField for a Weak", describe(path), Name(t))
	}
	if instead := standardAdvice(t); instead != "" {
		return nil, fmt.Errorf("%s is a %s, which points into Go's heap; use %s", describe(path), Name(t), instead)
	}
	switch t.Kind() {
	case reflect.Struct:
		return structSlots(t, path)
	case reflect.Array:
		return arraySlots(t, path)
	}
	if what, instead := goReference(t); what != "" {
		return nil, fmt.Errorf("%s is %s, which points into Go's heap; use %s", describe(path), what, instead)
	}
	return nil, nil
}

func structSlots(t reflect.Type, path string) ([]slot, error) {
	var slots []slot
	for i := range t.NumField() {
		field := t.Field(i)
		owned := i > 0 && t.Field(i-1).Type == ownerMarker
		fieldPath := field.Name
		if owned {
			fieldPath = path
		} else if path != "" {
			fieldPath = path + "." + field.Name
		}
		inner, err := slotsOf(field.Type, fieldPath)
		if err != nil {
			return nil, err
		}
		for _, s := range inner {
			s.offset += field.Offset
			s.owned = s.owned || owned
			slots = append(slots, s)
		}
	}
	return slots, checkReach(t, slots, path)
}

func arraySlots(t reflect.Type, path string) ([]slot, error) {
	inner, err := slotsOf(t.Elem(), path+"[]")
	if err != nil || len(inner) == 0 {
		return nil, err
	}
	if err := checkReach(t, inner, path); err != nil {
		return nil, err
	}
	slots := make([]slot, 0, t.Len()*len(inner))
	for i := range uintptr(t.Len()) {
		for _, s := range inner {
			s.offset += i * t.Elem().Size()
			slots = append(slots, s)
		}
	}
	return slots, nil
}

func checkReach(t reflect.Type, slots []slot, path string) error {
	if len(slots) > 0 && t.Size() > math.MaxUint32 {
		return fmt.Errorf("%s holds references and is larger than 4 GiB; use heap.Array", describe(path))
	}
	return nil
}

// standardAdvice returns what to use in place of a type of the standard library, if advice about
// its private fields would be of no use.
func standardAdvice(t reflect.Type) string {
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	switch t.PkgPath() + "." + t.Name() {
	case "time.Time":
		return "an int64 from its UnixNano, which time.Unix(0, n) turns back"
	case "net/netip.Addr":
		return "a [16]byte from its As16, which netip.AddrFrom16 turns back"
	}
	return ""
}

// goReference names t and its replacement if t holds a Go pointer.
func goReference(t reflect.Type) (what, instead string) {
	switch t.Kind() {
	case reflect.String:
		return "a string", "heap.Field[heap.String]"
	case reflect.Pointer:
		return "a pointer (" + Name(t) + ")", "heap.Field[" + Name(t.Elem()) + "] or plain data"
	case reflect.UnsafePointer:
		return "an unsafe pointer", "heap.Field[heap.Any], or uintptr for foreign memory"
	case reflect.Slice:
		return "a slice", "heap.Field[heap.Array[" + Name(t.Elem()) + "]] or heap.List"
	case reflect.Map:
		return "a map", "a heap.Field that holds a heap.Map"
	case reflect.Interface:
		return "an interface", "heap.Field[heap.Any]"
	case reflect.Chan:
		return "a channel", "an index into a Go table of channels"
	case reflect.Func:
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

var importPath = regexp.MustCompile(`[\w.~-]+/`)

// Name returns a type's name as source code spells it, without import paths.
func Name(t reflect.Type) string { return importPath.ReplaceAllString(t.String(), "") }
