package typemap

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

// records holds the layouts made at run time, by their description, so that
// loading the same class again costs nothing. It is guarded by registering.
var records = map[string]*Type{}

// Record returns the Type of a layout made at run time. Its objects are seen as
// the Go type with the given key, and its slots hold objects of any type.
func Record(key Key, name string, size int, strong, weak []int) (*Type, error) {
	family, err := For(key)
	if err != nil {
		return nil, err
	}
	if name == "" {
		return nil, errors.New("the name is empty")
	}
	if size < 0 || size > math.MaxUint32 {
		return nil, fmt.Errorf("size %d is not between 0 and 4 GiB", size)
	}
	t := &Type{Name: name, Key: key, Family: family.Kind}
	t.Size, t.Acyclic = uintptr(size), len(strong) == 0
	used := map[int]string{}
	if t.Strong, err = checkOffsets("strong", strong, size, used); err != nil {
		return nil, err
	}
	if t.Weak, err = checkOffsets("weak", weak, size, used); err != nil {
		return nil, err
	}
	t.Traced = t.Strong

	description := fmt.Sprintf("%q %d %v %v", name, size, t.Strong, t.Weak)
	registering.Lock()
	defer registering.Unlock()
	if same := records[description]; same != nil {
		return same, nil
	}
	if err := t.register(); err != nil {
		return nil, err
	}
	records[description] = t
	return t, nil
}

// checkOffsets returns the offsets in order, and notes them in used.
func checkOffsets(what string, offsets []int, size int, used map[int]string) ([]uint32, error) {
	var checked []uint32
	for _, offset := range offsets {
		switch {
		case offset < 0 || offset > size-8:
			return nil, fmt.Errorf("%s offset %d is out of range: a reference takes 8 bytes and the size is %d", what, offset, size)
		case offset%8 != 0:
			return nil, fmt.Errorf("%s offset %d is misaligned: it must be a multiple of 8", what, offset)
		case used[offset] != "":
			return nil, fmt.Errorf("%s offset %d overlaps the %s reference there", what, offset, used[offset])
		}
		used[offset] = what
		checked = append(checked, uint32(offset))
	}
	slices.Sort(checked)
	return checked, nil
}
