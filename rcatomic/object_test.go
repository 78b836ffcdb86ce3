package rcatomic

import (
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// cell is global, so it stays in place.
var cell [16]uint64

func objectWith(t *testing.T, l *Layout) Object {
	t.Helper()
	kind, err := Register(l)
	require.NoError(t, err)
	cell = [len(cell)]uint64{1: ^uint64(0)}
	o := Object(uintptr(unsafe.Pointer(&cell)) + FieldsOffset)
	o.Format(Unique, kind)
	return o
}

func offsetsOf(o Object, offsets []uint32) (found []uintptr) {
	for slot := range o.Slots(offsets) {
		found = append(found, uintptr(unsafe.Pointer(slot))-uintptr(o))
	}
	return found
}

func TestFormatWritesTheHeaderAndMetaWords(t *testing.T) {
	l := &Layout{Size: 8}
	o := objectWith(t, l)
	assert.EqualValues(t, Unique, cell[0])
	assert.Equal(t, Unique, o.Header().Load())
	assert.Equal(t, unsafe.Pointer(&cell[2]), o.Pointer())
	assert.Zero(t, *o.Mark())

	*o.Mark() = ^uint32(0)
	assert.Same(t, l, o.Kind().Layout())
	assert.Zero(t, cell[2])
}

func TestKindLeadsToItsLayoutWhateverTheAllocatorAdds(t *testing.T) {
	for _, acyclic := range []bool{false, true} {
		l := &Layout{Acyclic: acyclic}
		kind, err := Register(l)
		require.NoError(t, err)
		assert.NotZero(t, kind)
		assert.Zero(t, kind&0xff)
		assert.Same(t, l, (kind | 0xff).Layout())
		assert.Equal(t, acyclic, (kind | 0xff).Acyclic())
	}
}

func TestSlotsFollowTheFieldMap(t *testing.T) {
	l := &Layout{Size: 32, Strong: []uint32{0, 24}, Weak: []uint32{8}}
	o := objectWith(t, l)
	assert.Equal(t, []uintptr{0, 24}, offsetsOf(o, l.Strong))
	assert.Equal(t, []uintptr{8}, offsetsOf(o, l.Weak))

	l = &Layout{Size: 24, Strong: []uint32{0, 16}, Repeated: true}
	o = objectWith(t, l)
	assert.Empty(t, offsetsOf(o, l.Strong))
	cell[2] = 3
	assert.Equal(t, []uintptr{8, 24, 32, 48, 56, 72}, offsetsOf(o, l.Strong))
	assert.Empty(t, offsetsOf(o, l.Weak))
}

func TestSlotSwapsOnlyTheTargetThatWasExpected(t *testing.T) {
	var s Slot
	assert.Zero(t, s.Swap(16))
	assert.False(t, s.CompareAndSwap(32, 48))
	assert.True(t, s.CompareAndSwap(16, 48))
	assert.EqualValues(t, 48, s.Load())
}

//go:noinline
func nilObject() Object { return 0 }

// The compiler takes the result of unsafe.Add never to be nil.
func TestPointerOfTheZeroObjectComparesEqualToNil(t *testing.T) {
	assert.True(t, (*int)(nilObject().Pointer()) == nil)
}

func TestPrefetchTakesAnyAddressAndChangesNothing(t *testing.T) {
	o := objectWith(t, &Layout{Size: 8})
	before := cell
	for _, size := range []uintptr{0, 1, 64, 1000} {
		assert.NotPanics(t, func() {
			Prefetch(nil, size)
			Prefetch([]Object{o, 0, 8, 1 << 60, ^Object(0), o}, size)
		})
	}
	assert.Equal(t, before, cell)
}
