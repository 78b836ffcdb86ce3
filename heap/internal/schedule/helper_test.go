package schedule

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/rcheap/rcheap/heap/internal/arena"
	"github.com/rcheap/rcheap/heap/internal/cell"
	"github.com/rcheap/rcheap/heap/internal/osmem"
	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

// link has the shape of a struct with one heap.Field. Only reflection reads its fields.
type link struct {
	Next struct {
		_    [0]*link
		Slot typemap.Strong
	}
}

func kindOf[T any](t *testing.T) rcatomic.Kind {
	typ, err := typemap.For(typemap.KeyOf[T]())
	require.NoError(t, err)
	return typ.Kind
}

func newArena(t *testing.T) *arena.Arena {
	a, err := arena.New(1, osmem.Default, 0, nil)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, a.Close()) })
	return a
}

// allocate returns a zeroed object with one count, which is the caller's.
func allocate(t *testing.T, c *arena.Cache, kind rcatomic.Kind, size uintptr) rcatomic.Object {
	class := arena.ClassOf(size + rcatomic.FieldsOffset)
	b := c.Bin(class)
	if b.Next == b.End {
		require.NoError(t, c.Refill(class))
	}
	o := cell.Object(b.Next)
	b.Start, b.Next = b.Next+class.Size(), b.Next+class.Size()
	clear(arena.Bytes(uintptr(o), size))
	o.Format(rcatomic.Unique, kind|rcatomic.Kind(class))
	return o
}
