package blame

import (
	"regexp"
	"strings"

	"github.com/rcheap/rcheap/heap/internal/typemap"
)

// field is what a user could make weak: a field of a type, or all the slots of an array in it.
type field struct {
	owner, name string
	offset      uint32
	// holder says that it leads to a container's storage, which nothing else keeps.
	holder bool
	// backward is above zero if it looks like a back pointer, and below if like a forward one.
	backward int

	picked, pickedCured float64 // in the sample under way
	objects, cured      float64 // in all before it
}

// fields numbers the fields that samples have shown.
type fields struct {
	all    []field
	byType map[*typemap.Type][]int32
}

// of returns the number of each of a type's Traced slots.
func (f *fields) of(t *typemap.Type) []int32 {
	ids, ok := f.byType[t]
	if ok {
		return ids
	}
	byName := map[string]int32{}
	for i, name := range t.FieldNames(t.Traced) {
		id, ok := byName[name]
		if !ok {
			offset := t.Traced[i]
			id = int32(len(f.all))
			byName[name] = id
			f.all = append(f.all, field{owner: t.Name, name: name, offset: offset, holder: t.HoldsStorage(offset), backward: backward(t, name)})
		}
		ids = append(ids, id)
	}
	if f.byType == nil {
		f.byType = map[*typemap.Type][]int32{}
	}
	f.byType[t] = ids
	return ids
}

var (
	backName    = regexp.MustCompile(`(?i)prev|pred|parent|owner|back|outer|enclosing|container|super|before|older|^up$`)
	forwardName = regexp.MustCompile(`(?i)next|succ|child|kid|first|head|inner|forward|^down$`)
)

// backward decides between fields that the references cannot tell apart: a doubly linked list
// is the same from both ends.
func backward(t *typemap.Type, name string) int {
	last := name[strings.LastIndexByte(name, '.')+1:]
	switch {
	case backName.MatchString(last):
		return 1
	case t.Repeated || strings.Contains(name, typemap.Element) || forwardName.MatchString(last):
		return -1
	}
	return 0
}
