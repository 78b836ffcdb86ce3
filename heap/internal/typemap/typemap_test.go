package typemap

import (
	"reflect"
	"sync"
	"sync/atomic"
	"testing"
	"time"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// These have the shapes of the generic types of package heap. Only reflection
// reads their fields.
type (
	field[T any] struct {
		_    [0]*T
		Slot Strong
	}
	weakField[T any] struct {
		_    [0]*T
		Slot Weak
	}
	array[E any] struct {
		_      [0]*E
		Length Length
	}
	list[E any] struct {
		Length int
		_      Owner
		Items  field[array[E]]
	}
	text     struct{ Length TextLength }
	anything struct{ _ Opaque }
	record   struct{ _ Dynamic }
	ref      struct{ Heap HeapID }
)

type (
	leaf struct{ Count atomic.Uint64 }
	tree struct {
		Tag      uint8
		Children [2]struct {
			Child  field[tree]
			Weight float32
		}
		Parent weakField[tree]
		Leaves list[field[leaf]]
		Last   bool
	}
	ping     struct{ Pong field[pong] }
	pong     struct{ Pings field[array[field[ping]]] }
	weakLoop struct{ Self weakField[weakLoop] }
	holder   struct{ Tree field[tree] }
	box      struct{ Value field[anything] }
)

func typeFor[T any](t *testing.T) *Type {
	t.Helper()
	typ, err := For(KeyOf[T]())
	require.NoError(t, err)
	return typ
}

func TestFieldMapCoversNestedStructsAndArrays(t *testing.T) {
	typ := typeFor[tree](t)
	assert.Equal(t, "typemap.tree", typ.Name)
	assert.Equal(t, unsafe.Sizeof(tree{}), typ.Size)
	assert.Equal(t, []uint32{8, 24, 56}, typ.Strong)
	assert.Equal(t, []uint32{40}, typ.Weak)
	assert.Equal(t, []uint32{56}, typ.Owned)
	assert.Equal(t, []Range{{0, 8}, {16, 24}, {32, 40}, {48, 56}, {64, 72}}, typ.Plain)
	assert.False(t, typ.Repeated)

	require.Len(t, typ.Edges, 3)
	for i, target := range []*Type{typ, typ, typeFor[array[field[leaf]]](t)} {
		assert.Equal(t, typ.Strong[i], typ.Edges[i].Offset)
		assert.Same(t, target, Of(typ.Edges[i].Target))
	}
	assert.Zero(t, typeFor[box](t).Edges[0].Target, "any type will do")
}

func TestArraysAndStringsRepeatTheirElement(t *testing.T) {
	type element struct {
		Key   uint64
		Value field[leaf]
	}
	elements, bytes := typeFor[array[element]](t), typeFor[text](t)
	assert.True(t, elements.Repeated && bytes.Repeated)
	assert.EqualValues(t, 16, elements.Size)
	assert.Equal(t, []uint32{8}, elements.Strong)
	assert.EqualValues(t, 1, bytes.Size)
	assert.False(t, bytes.Linked())
}

func TestTypeIsAcyclicOnlyIfNoStrongPathLeadsBackToIt(t *testing.T) {
	for _, typ := range []*Type{typeFor[leaf](t), typeFor[text](t), typeFor[weakLoop](t), typeFor[holder](t), typeFor[array[field[leaf]]](t)} {
		assert.True(t, typ.Kind.Acyclic(), typ.Name)
	}
	for _, typ := range []*Type{
		typeFor[tree](t), typeFor[ping](t), typeFor[pong](t), typeFor[array[field[ping]]](t),
		typeFor[box](t), typeFor[field[box]](t), typeFor[field[record]](t),
	} {
		assert.False(t, typ.Kind.Acyclic(), typ.Name)
	}
}

func TestRefusalNamesTheFieldAndWhatToUseInstead(t *testing.T) {
	type inner struct{ Name string }
	for key, want := range map[Key]string{
		KeyOf[string]():                       `it is a string.*heap.String`,
		KeyOf[struct{ In [2]inner }]():        `field In\[\].Name is a string`,
		KeyOf[array[inner]]():                 `Name is a string`,
		KeyOf[struct{ To field[inner] }]():    `field To leads to typemap.inner: field Name is a string`,
		KeyOf[struct{ W weakField[inner] }](): `field W leads to typemap.inner`,
		KeyOf[struct{ L list[inner] }]():      `field L leads to`,
		KeyOf[struct{ P *leaf }]():            `field P is a pointer.*heap.Field\[typemap.leaf\]`,
		KeyOf[struct{ P unsafe.Pointer }]():   `field P is an unsafe pointer`,
		KeyOf[struct{ S []int }]():            `field S is a slice.*heap.Array\[int\]`,
		KeyOf[struct{ M map[int]int }]():      `field M is a map`,
		KeyOf[struct{ E error }]():            `field E is an interface.*heap.Any`,
		KeyOf[struct{ C chan int }]():         `field C is a channel`,
		KeyOf[struct{ F func() }]():           `field F is a func`,
		KeyOf[struct{ At time.Time }]():       `field At is a time.Time.*int64 from its UnixNano`,
		KeyOf[struct{ R ref }]():              `field R .*holders outside the heap`,
		KeyOf[struct{ A, B array[int] }]():    `field A .*an object of its own`,
		KeyOf[[1 << 30]field[leaf]]():         `larger than 4 GiB`,
	} {
		for range 2 { // a refusal leaves nothing behind
			_, err := For(key)
			if assert.Error(t, err, want) {
				assert.Regexp(t, want, err.Error())
			}
		}
	}
}

func TestKeysAndKindsLeadBackToTheirTypes(t *testing.T) {
	assert.Equal(t, reflect.TypeFor[tree](), KeyOf[tree]().GoType())
	assert.Equal(t, KeyOf[tree](), keyOf(reflect.TypeFor[tree]()))
	typ := typeFor[tree](t)
	assert.Same(t, typ, Of(typ.Kind))
	assert.Same(t, typ, Lookup(typ.Kind))
	assert.Nil(t, Lookup(0xfffff000))
}

func TestGoroutinesThatRegisterATypeTogetherGetTheSameOne(t *testing.T) {
	type fresh struct{ Next field[fresh] }
	var types [8]*Type
	var wg sync.WaitGroup
	for i := range types {
		wg.Go(func() { types[i], _ = For(KeyOf[fresh]()) })
	}
	wg.Wait()
	for _, typ := range types {
		assert.Same(t, typeFor[fresh](t), typ)
	}
}

func TestSameDescriptionGivesTheSameRecordType(t *testing.T) {
	layout := func(name string, strong, weak []int) *Type {
		typ, err := Record(KeyOf[record](), name, 36, strong, weak)
		require.NoError(t, err)
		return typ
	}
	typ := layout("point", []int{24, 8}, []int{0})
	assert.Equal(t, []uint32{8, 24}, typ.Strong)
	assert.Equal(t, []Range{{16, 24}, {32, 36}}, typ.Plain)
	assert.Equal(t, typeFor[record](t).Kind, typ.Family)
	assert.False(t, typ.Kind.Acyclic())
	assert.True(t, layout("point", nil, []int{0}).Kind.Acyclic())

	assert.Same(t, typ, layout("point", []int{8, 24}, []int{0}))
	assert.NotSame(t, typ, layout("other", []int{8, 24}, []int{0}))
	assert.NotSame(t, typ, layout("point", []int{8}, []int{0, 24}))
}

func TestBadRecordLayoutIsRefusedWithItsReason(t *testing.T) {
	for want, c := range map[string]struct {
		name         string
		size         int
		strong, weak []int
	}{
		"name is empty":                     {"", 8, nil, nil},
		"size -1":                           {"r", -1, nil, nil},
		"size 4294967296":                   {"r", 1 << 32, nil, nil},
		"strong offset -8 is out of range":  {"r", 16, []int{-8}, nil},
		"weak offset 8 is out of range":     {"r", 15, nil, []int{8}},
		"strong offset 4 is misaligned":     {"r", 16, []int{4}, nil},
		"strong offset 0 overlaps":          {"r", 16, []int{0, 0}, nil},
		"weak offset 8 overlaps the strong": {"r", 16, []int{8}, []int{8}},
	} {
		_, err := Record(KeyOf[record](), c.name, c.size, c.strong, c.weak)
		assert.ErrorContains(t, err, want)
	}
}
