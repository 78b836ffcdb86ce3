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
	// maxInlineData is the size of the largest key of plain data that is kept in its entry, and
	// maxInlineText the length of the longest such string.
	maxInlineData = 32
	maxInlineText = 23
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
type MapLayout struct {
	Node, Counters *Type
	// KeyObject holds one key that is too long for an entry.
	KeyObject *Type
	Key       KeyLayout
	Value     Key
	// Segments has those of the formats that the keys can need.
	Segments [Formats]SegmentLayout
}

// Format says what room a segment's entries have for keys. Plain data needs one format, which is
// zero or KeySlot. For strings, the low bits count words of text.
type Format uint8

const (
	// KeySlot is room for the slot of a key object.
	KeySlot Format = 4
	// Formats bounds the values of Format.
	Formats = 8
)

// FormatFor returns the least Format that holds a key of n bytes.
func (k *KeyLayout) FormatFor(n int) Format {
	switch {
	case k.Text && n <= maxInlineText:
		return Format(n/8 + 1)
	case !k.Text && n <= maxInlineData:
		return 0
	}
	return KeySlot
}

// With returns the least Format that holds the keys of both.
func (f Format) With(other Format) Format {
	return (f|other)&KeySlot | max(f&^KeySlot, other&^KeySlot)
}

// SegmentLayout describes the segments of one Format.
//
// A segment is an array of groups. A group is a word of tags and GroupLen entries. An entry is the
// slot of a value, perhaps the slot of a key object, and from InlineAt on room for a key. A string
// there follows a byte that is its length plus one. With key slots, a group ends in 16 bits of each
// entry's hash, so that it can move without a look at its key object.
type SegmentLayout struct {
	Type                           *Type
	Key                            *KeyLayout
	Format                         Format
	InlineAt, EntrySize, GroupSize uintptr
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
	l := &MapLayout{Key: keyLayoutOf(key), Value: keyOf(value)}
	t.Map = l
	l.Node, l.Counters, l.KeyObject = t.newPart("node", unsafe.Sizeof(Node{})), t.newPart("counters", 0), t.newPart("key", 0)
	for i := range uintptr(Fanout) {
		l.Node.leadToValues(i*unsafe.Sizeof(Branch{}), t)
	}
	l.Node.Strong = append(l.Node.Strong, uint32(unsafe.Offsetof(Node{}.Counters)))
	parts := []*Type{l.Node, l.Counters, l.KeyObject}
	for f := range Format(Formats) {
		if l.Key.Text && f != 0 || !l.Key.Text && f == l.Key.FormatFor(int(l.Key.Size)) {
			l.Segments[f] = t.segmentLayout(f)
			parts = append(parts, l.Segments[f].Type)
		}
	}
	for _, part := range parts {
		if err := part.register(); err != nil {
			return err
		}
		part.Family = part.Kind
	}
	return nil
}

func (t *Type) newPart(name string, size uintptr) *Type {
	return &Type{Name: t.Name + " " + name, Key: KeyOf[mapPart](), Map: t.Map, Layout: rcatomic.Layout{Size: size, Acyclic: true}}
}

// leadToValues gives a part a slot through which a Map reaches its values.
func (t *Type) leadToValues(offset uintptr, of *Type) {
	if t.Strong, t.Acyclic = append(t.Strong, uint32(offset)), of.Acyclic; len(of.Traced) != 0 {
		t.Traced = append(t.Traced, uint32(offset))
	}
}

func (t *Type) segmentLayout(f Format) SegmentLayout {
	l := SegmentLayout{Key: &t.Map.Key, Format: f, InlineAt: 8}
	if f&KeySlot != 0 {
		l.InlineAt += 8
	}
	if l.EntrySize = l.InlineAt + 8*uintptr(f&^KeySlot); f == 0 {
		l.EntrySize += (l.Key.Size + 7) &^ 7
	}
	if l.GroupSize = 8 + GroupLen*l.EntrySize; f&KeySlot != 0 {
		l.GroupSize += GroupLen * 2
	}
	l.Type = t.newPart("segment", l.GroupSize)
	l.Type.Repeated = true
	for i := range uintptr(GroupLen) {
		if l.Type.leadToValues(8+i*l.EntrySize, t); f&KeySlot != 0 {
			l.Type.Strong = append(l.Type.Strong, uint32(16+i*l.EntrySize))
		}
	}
	return l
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
