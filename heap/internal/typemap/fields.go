package typemap

import (
	"slices"
	"strconv"
	"strings"
)

// Element is the name of a slot that is a whole element of an array.
const Element = "[]"

// FieldNames returns a name for each of some slots of the type, such as its Strong ones. The
// slots of a Go array share one name, and a slot that no Go field describes is named for its
// offset. It uses reflection, so callers keep the result.
func (t *Type) FieldNames(offsets []uint32) []string {
	paths := map[uintptr]string{}
	if t.Map != nil {
		t.nameMapSlots(paths)
	} else if s, err := shapeOf(t.Key.GoType()); err == nil && s.size == t.Size {
		for _, slot := range s.slots {
			paths[slot.offset] = strings.TrimPrefix(slot.path, Element+".")
		}
	}
	names := make([]string, len(offsets))
	for i, offset := range offsets {
		switch path, ok := paths[uintptr(offset)]; {
		case !ok:
			names[i] = "+" + strconv.FormatUint(uint64(offset), 10)
		case path != "":
			names[i] = path
		case slices.Contains(t.Owned, offset):
			names[i] = "items" // the object is a List
		default:
			names[i] = "target" // or a Field
		}
	}
	return names
}

func (t *Type) nameMapSlots(paths map[uintptr]string) {
	for _, offset := range t.Strong {
		paths[uintptr(offset)] = "table"
	}
	for _, segment := range t.Map.Segments {
		if segment.Type != t {
			continue
		}
		for _, offset := range t.Strong {
			if paths[uintptr(offset)] = "key"; (uintptr(offset)-8)%segment.EntrySize == 0 {
				paths[uintptr(offset)] = "value"
			}
		}
	}
}

// HoldsStorage reports whether a strong slot leads to a part of a List or a Map. Users cannot
// name such a slot.
func (t *Type) HoldsStorage(offset uint32) bool {
	return t.Map != nil && !t.Repeated || slices.Contains(t.Owned, offset)
}
