package render

import (
	"fmt"
	"reflect"
	"slices"

	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

// This file prints the Go values within an object, by reflection.

var (
	strongMarker = reflect.TypeFor[typemap.Strong]()
	weakMarker   = reflect.TypeFor[typemap.Weak]()
	lengthMarker = reflect.TypeFor[typemap.Length]()
	textMarker   = reflect.TypeFor[typemap.TextLength]()
	recordMarker = reflect.TypeFor[typemap.Dynamic]()
	mapMarker    = reflect.TypeFor[typemap.Table]()
	listMarker   = reflect.TypeFor[typemap.Owner]()
)

// markerOf returns the marker by which a type of package heap is known, if t is one.
func markerOf(t reflect.Type) reflect.Type {
	switch {
	case t.Kind() != reflect.Struct || t.NumField() == 0:
		return nil
	case t.NumField() == 3 && t.Field(1).Type == listMarker:
		return listMarker
	}
	return t.Field(t.NumField() - 1).Type
}

// pointerAt is safe because every address comes from the layout of t's own object, which the
// scope keeps in place.
func pointerAt(t reflect.Type, address uintptr) reflect.Value {
	return reflect.NewAt(t, rcatomic.Object(address).Pointer())
}

// linked reports whether a t holds references.
func linked(t reflect.Type) bool {
	switch t.Kind() {
	case reflect.Array:
		return linked(t.Elem())
	case reflect.Struct:
		return slices.ContainsFunc(slices.Collect(t.Fields()), func(f reflect.StructField) bool { return linked(f.Type) })
	}
	return t == strongMarker || t == weakMarker
}

func (p *printer) value(t reflect.Type, at uintptr) {
	switch marker := markerOf(t); {
	case marker == strongMarker:
		p.object(p.scope.CheckLoad(at))
	case marker == weakMarker:
		p.weak(at)
	case marker == listMarker:
		p.list(t, at)
	case !linked(t) && p.byMethod(pointerAt(t, at)):
	case t.Kind() == reflect.Struct:
		fields := slices.DeleteFunc(slices.Collect(t.Fields()), func(f reflect.StructField) bool { return f.Name == "_" })
		p.group("{}", linked(t), len(fields), len(fields), func(i int) {
			p.printf("%s: ", fields[i].Name)
			p.value(fields[i].Type, at+fields[i].Offset)
		})
	case t.Kind() == reflect.Array:
		p.sequence(t.Elem(), at, t.Len())
	default:
		p.printf("%v", pointerAt(t, at).Elem())
	}
}

// byMethod reports whether it has printed plain data through a method: the Load of an atomic,
// or String.
func (p *printer) byMethod(pointer reflect.Value) bool {
	if pointer.Type().Elem().PkgPath() == "sync/atomic" {
		p.printf("%v", pointer.MethodByName("Load").Call(nil)[0])
		return true
	}
	stringer, ok := pointer.Interface().(fmt.Stringer)
	if ok {
		p.printf("%v", stringer)
	}
	return ok
}

func (p *printer) list(t reflect.Type, at uintptr) {
	length := int(pointerAt(t, at).Elem().Field(0).Int())
	if items := p.scope.CheckLoad(at + t.Field(2).Offset); items != 0 {
		p.elements(items, min(length, int(*items.Slot(0))))
	} else {
		p.printf("[]")
	}
}

// elements prints the first elements of an Array, whose first field has the type [0]*E.
func (p *printer) elements(array rcatomic.Object, length int) {
	p.sequence(typemap.Of(array.Kind()).Key.GoType().Field(0).Type.Elem().Elem(), uintptr(array)+8, length)
}

func (p *printer) sequence(element reflect.Type, first uintptr, length int) {
	p.group("[]", linked(element), min(length, maxItems), length, func(i int) {
		p.value(element, first+uintptr(i)*element.Size())
	})
}
