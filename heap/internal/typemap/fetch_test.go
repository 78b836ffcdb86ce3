package typemap

import (
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"

	"github.com/rcheap/rcheap/rcatomic"
)

// escaped keeps an object off the stack, where it could move.
var escaped *tree

func TestTargetsAreListedUpToTheRoomForThem(t *testing.T) {
	escaped = new(tree)
	escaped.Children[1].Child.Slot, escaped.Leaves.Items.Slot, escaped.Parent.Slot = 10, 20, 30
	typ, o := typeFor[tree](t), rcatomic.Object(unsafe.Pointer(escaped))
	for room, want := range [][]rcatomic.Object{{}, {10}, {10, 20}, {10, 20, 30}, {10, 20, 30}} {
		into := make([]rcatomic.Object, room)
		assert.Equal(t, want, into[:typ.targets(o, into)])
	}
}

func TestEdgesAreLinkedBothWaysAndAreFewUnlessRepeatedOrMany(t *testing.T) {
	typ := typeFor[tree](t)
	var forward, backward []uint32
	for e := typ.First; e != nil; e = e.Next {
		forward = append(forward, e.Offset)
	}
	for e := typ.Last; e != nil; e = e.Previous {
		backward = append(backward, e.Offset)
	}
	assert.Equal(t, []uint32{8, 24, 56, 40}, forward)
	assert.Equal(t, []uint32{40, 56, 24, 8}, backward)
	assert.Equal(t, WeakTarget, typ.Last.Target)

	assert.Same(t, typ.First, typ.Few)
	assert.NotNil(t, typeFor[[wide - 1]field[leaf]](t).Few)
	assert.Nil(t, typeFor[[wide]field[leaf]](t).Few)
	assert.Nil(t, typeFor[array[field[leaf]]](t).Few)
}
