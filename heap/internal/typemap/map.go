package typemap

import (
	"fmt"
	"reflect"
	"unsafe"

	"github.com/rcheap/rcheap/heap/internal/relaxed"
	"github.com/rcheap/rcheap/rcatomic"
)

// This file lays out the objects that a Map is made of. Package table works them.

const (
	// Fanout is the number of branches in a Node.
	Fanout = 16
	// GroupLen is the number of entries that share a word of tags.
	GroupLen = 8
	// maxInlineKey is the size of the largest key that is kept in its entry.
	maxInlineKey = 32
)

// Branch leads to a segment, to a Node or to nothing.
type Branch struct {
	Child rcatomic.Slot
	State relaxed.Word
}

// Table is the fields of a Map, and its marker.
type Table struct {
	Root         Branch
	Seed, Clears relaxed.Word
}

// Node divides the keys of a Branch among further ones.
type Node struct {
	Branches [Fanout]Branch
	// Counters is set in the topmost Node only.
	Counters rcatomic.Slot
}

// MapLayout describes the parts of the Maps of one type.
//
// A segment is an array of groups. A group is a word of tags, GroupLen entries, and 16 bits of
// each entry's hash. An entry is the slot of a value, and then a key or the slot of one.
type MapLayout struct {
	Segment, Node, Counters *Type
	// KeyObject holds one key. It is nil if keys are kept in their entries.
	KeyObject *Type
	Key       KeyLayout
	Value     Key
	EntrySize uintptr
}

// KeyLayout says which bytes of a key count in a comparison.
type KeyLayout struct {
	Type reflect.Type
	// Text says that the key is a string, to which the rest does not apply.
	Text bool
	Size uintptr
	// Ignored lists padding and blank fields, and Floats the floating-point numbers.
	Ignored, Floats []Range
}

// mapPart gives the parts a Key, which no type of a user's has.
type mapPart struct{}

// mapShape treats a Map as an object with one slot for its values. That is where it leads, for
// all that cycles are concerned.
func mapShape(t reflect.Type) (shape, error) {
	key := t.Field(1).Type.Elem().Elem()
	if key.Kind() != reflect.String {
		if slots, err := slotsOf(key, ""); err != nil || len(slots) > 0 {
			return shape{}, fmt.Errorf("its key, %s, is neither a string nor plain data", Name(key))
		}
	}
	return shape{size: t.Size(), slots: []slot{{target: argument(t), path: "[]"}}, mapKey: key}, nil
}

// addParts registers the types of a Map's parts. They can be in a cycle, or lead to one, just if
// the Map can.
func (t *Type) addParts(key, value reflect.Type) error {
	l := &MapLayout{Key: keyLayoutOf(key), Value: keyOf(value), EntrySize: 16}
	part := func(name string, size uintptr) *Type {
		return &Type{Name: t.Name + " " + name, Key: KeyOf[mapPart](), Map: l, Layout: rcatomic.Layout{Size: size, Acyclic: true}}
	}
	l.Counters, l.Node = part("counters", 0), part("node", unsafe.Sizeof(Node{}))
	parts := []*Type{l.Counters, l.Node}
	if l.Key.Text || l.Key.Size > maxInlineKey {
		l.KeyObject = part("key", 0)
		parts = append(parts, l.KeyObject)
	} else {
		l.EntrySize = 8 + (l.Key.Size+7)&^7
	}
	l.Segment = part("segment", 8+GroupLen*(l.EntrySize+2))
	l.Segment.Repeated, l.Segment.Acyclic, l.Node.Acyclic = true, t.Acyclic, t.Acyclic

	link := func(from *Type, offset uintptr, traced bool) {
		if from.Strong = append(from.Strong, uint32(offset)); traced && len(t.Traced) != 0 {
			from.Traced = append(from.Traced, uint32(offset))
		}
	}
	for i := range uintptr(GroupLen) {
		if link(l.Segment, 8+i*l.EntrySize, true); l.KeyObject != nil {
			link(l.Segment, 16+i*l.EntrySize, false)
		}
	}
	for i := range uintptr(Fanout) {
		link(l.Node, i*unsafe.Sizeof(Branch{}), true)
	}
	link(l.Node, unsafe.Offsetof(Node{}.Counters), false)

	for _, p := range append(parts, l.Segment) {
		if err := p.register(); err != nil {
			return err
		}
		p.Family = p.Kind
	}
	t.Map = l
	return nil
}

func keyLayoutOf(t reflect.Type) KeyLayout {
	k := KeyLayout{Type: t, Text: t.Kind() == reflect.String, Size: t.Size()}
	k.add(t, 0)
	return k
}

// add notes the irregular bytes of a t at an offset.
func (k *KeyLayout) add(t reflect.Type, at uintptr) {
	end := at + t.Size()
	switch t.Kind() {
	case reflect.Float32, reflect.Float64:
		k.Floats = append(k.Floats, Range{at, end})
	case reflect.Complex64, reflect.Complex128:
		k.Floats = append(k.Floats, Range{at, at + t.Size()/2}, Range{at + t.Size()/2, end})
	case reflect.Array:
		for before := len(k.Ignored) + len(k.Floats); at < end; at += t.Elem().Size() {
			if k.add(t.Elem(), at); len(k.Ignored)+len(k.Floats) == before {
				return // the other elements are as regular
			}
		}
	case reflect.Struct:
		compared := at
		for field := range t.Fields() {
			if field.Name != "_" {
				k.ignore(compared, at+field.Offset)
				k.add(field.Type, at+field.Offset)
				compared = at + field.Offset + field.Type.Size()
			}
		}
		k.ignore(compared, end)
	}
}

func (k *KeyLayout) ignore(start, end uintptr) {
	if start < end {
		k.Ignored = append(k.Ignored, Range{start, end})
	}
}
