package heap_test

import (
	"reflect"
	"sync/atomic"
	"testing"
	"time"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	. "github.com/rcheap/rcheap/heap"
)

func typeRefusal[T any](t *testing.T, h *Heap, want ...string) {
	t.Helper()
	err := Register[T](h)
	require.Error(t, err, "%v", reflect.TypeFor[T]())
	for _, part := range want {
		assert.ErrorContains(t, err, part)
	}
	for range 2 { // the second meets whatever the first has cached
		refusedInScope(t, h, err.Error(), func(s *Scope) { Alloc[T](s) })
	}
	assert.Error(t, OnRelease(h, func(*T) {}))
}

func TestTypesWithGoPointersAreRefusedByFieldName(t *testing.T) {
	h := testHeap(t, Config{})
	type user struct{ Name string }
	typeRefusal[user](t, h, "cannot allocate heap_test.user", "field Name is a string", "heap.Field[heap.String]")
	typeRefusal[struct{ P *node }](t, h, "field P", "heap.Field[heap_test.node]")
	typeRefusal[struct{ U unsafe.Pointer }](t, h, "field U", "use ")
	typeRefusal[struct{ S []int }](t, h, "field S", "heap.Array[int]")
	typeRefusal[struct{ M map[int]int }](t, h, "field M", "map", "use ")
	typeRefusal[struct{ C chan int }](t, h, "field C", "channel", "use ")
	typeRefusal[struct{ F func() }](t, h, "field F", "func", "use ")
	typeRefusal[struct{ I error }](t, h, "field I", "heap.Field[heap.Any]")
	typeRefusal[struct{ R Ref[node] }](t, h, "field R", "heap.Field")
	typeRefusal[struct{ W Weak[node] }](t, h, "field W", "heap.WeakField")
	typeRefusal[struct{ At time.Time }](t, h, "field At")
	typeRefusal[struct{ P atomic.Pointer[int] }](t, h, "field P")
	typeRefusal[struct {
		A [2]struct{ B struct{ c string } }
	}](t, h, "field A[].B.c")
	typeRefusal[struct{ Text String }](t, h, "field Text", "heap.Field[heap.String]")
	typeRefusal[struct{ Items Array[int] }](t, h, "field Items", "heap.Field[heap.Array[int]]")
	typeRefusal[string](t, h, "string")
	typeRefusal[*int](t, h, "pointer")
	typeRefusal[Ref[node]](t, h, "heap.Field")
	typeRefusal[Any](t, h, "heap.Erase")
	refusedInScope(t, h, "heap.NewRecord", func(s *Scope) { Alloc[Record](s) })
	refusedInScope(t, h, "string", func(s *Scope) { NewArray[string](s, 1) })
	refusedInScope(t, h, "heap.Field", func(s *Scope) { NewArray[Ref[node]](s, 1) })
	refusedInScope(t, h, "string", func(s *Scope) { Alloc[List[string]](s).Append(s) })
}

func typeRoundTrip[T comparable](t *testing.T, h *Heap, value T) {
	t.Helper()
	require.NoError(t, Register[T](h))
	for range 3 { // later rounds reuse the cell
		r := retained(t, h, func(s *Scope) *T {
			p := Alloc[T](s)
			var zero T
			assert.True(t, *p == zero)
			*p = value
			return p
		})
		do(t, h, func(s *Scope) { assert.True(t, *r.Get(s) == value) })
		r.Release()
	}
}

func TestPlainTypesStartZeroedAndKeepTheirValues(t *testing.T) {
	eachConfig(t, func(t *testing.T, h *Heap) {
		typeRoundTrip(t, h, true)
		typeRoundTrip(t, h, int8(-3))
		typeRoundTrip(t, h, 2.5)
		typeRoundTrip(t, h, 1+2i)
		typeRoundTrip(t, h, uintptr(7))
		typeRoundTrip(t, h, struct{}{})
		typeRoundTrip(t, h, [0]int{})
		typeRoundTrip(t, h, [13]byte{12: 1})
		typeRoundTrip(t, h, [5000]byte{4999: 1})
		typeRoundTrip(t, h, [1 << 16]uint64{0: 1, 1<<16 - 1: 2})
		assert.Zero(t, liveCount(h))
	})
}

func TestReferencesAreFoundAtAnyDepth(t *testing.T) {
	type embedded struct{ Link Field[node] }
	type deep struct {
		Flag  bool
		Count atomic.Uint64
		Rows  [2]struct {
			Tag   byte
			Cells [3]Field[node]
			Inner struct{ back WeakField[node] }
		}
		embedded
		Self Field[deep]
	}
	eachConfig(t, func(t *testing.T, h *Heap) {
		r := retained(t, h, func(s *Scope) *deep {
			d := Alloc[deep](s)
			d.Count.Add(5)
			d.Link.Store(s, numbered(s, 99))
			d.Self.Store(s, d)
			for i := range 6 {
				d.Rows[i/3].Cells[i%3].Store(s, numbered(s, uint64(i)))
				d.Rows[i/3].Inner.back.Store(s, d.Link.Load(s))
			}
			return d
		})
		overwriteFreed(t, h)
		assert.Equal(t, 8, liveCount(h))
		do(t, h, func(s *Scope) {
			d := r.Get(s)
			assert.EqualValues(t, 5, d.Count.Load())
			for i := range 6 {
				assert.EqualValues(t, i, d.Rows[i/3].Cells[i%3].Load(s).ID)
				assert.EqualValues(t, 99, d.Rows[i/3].Inner.back.Upgrade(s).ID)
			}
		})
		r.Release()
		h.Collect()
		assert.Zero(t, liveCount(h))
	})
}

// A struct that only wraps one of the package's types must not be taken for it.
func TestWrappedAndDefinedFieldTypesAreReferences(t *testing.T) {
	type link Field[node]
	type wrapper struct{ Field[node] }
	type owner struct {
		Defined link
		Wrapped wrapper
	}
	h := testHeap(t, Config{})
	r := retained(t, h, func(s *Scope) *owner {
		o := Alloc[owner](s)
		(*Field[node])(&o.Defined).Store(s, Alloc[node](s))
		o.Wrapped.Store(s, Alloc[node](s))
		return o
	})
	assert.Equal(t, 3, liveCount(h))
	r.Release()
	assert.Zero(t, liveCount(h))
}

type (
	pingNode struct{ Pongs Field[Array[Field[pongNode]]] }
	pongNode struct{ Ping Field[pingNode] }
)

func TestCycleThroughSeveralTypesIsCollected(t *testing.T) {
	eachMode(t, func(t *testing.T, h *Heap) {
		retained(t, h, func(s *Scope) *pongNode {
			pong, ping, pongs := Alloc[pongNode](s), Alloc[pingNode](s), NewArray[Field[pongNode]](s, 1)
			pong.Ping.Store(s, ping)
			ping.Pongs.Store(s, pongs)
			pongs.At(0).Store(s, pong)
			return pong
		}).Release()
		h.Collect()
		assert.Zero(t, liveCount(h))
	})
}

func TestTypesThatCannotFormACycleAreNeverCandidates(t *testing.T) {
	type leaf struct {
		Name  Field[String]
		Data  Field[Array[int]]
		Owner WeakField[leaf]
	}
	h := testHeap(t, Config{Mode: Manual})
	r := retained(t, h, Alloc[leaf])
	clone := r.Clone()
	defer clone.Release()
	r.Release()
	assert.Zero(t, h.Stats().RootsBuffered)
	assert.Zero(t, h.Collect().Traced)
}

func TestFieldsAreOneWordAndHandlesHoldNoGoPointer(t *testing.T) {
	assert.EqualValues(t, 8, reflect.TypeFor[Field[node]]().Size())
	assert.EqualValues(t, 8, reflect.TypeFor[WeakField[node]]().Size())
	var plain func(reflect.Type) bool
	plain = func(typ reflect.Type) bool {
		switch typ.Kind() {
		case reflect.Array:
			return typ.Len() == 0 || plain(typ.Elem())
		case reflect.Struct:
			for i := range typ.NumField() {
				if !plain(typ.Field(i).Type) {
					return false
				}
			}
			return true
		}
		return typ.Kind() <= reflect.Complex128
	}
	for _, typ := range []reflect.Type{reflect.TypeFor[Ref[node]](), reflect.TypeFor[Weak[node]]()} {
		assert.True(t, typ.Comparable(), typ)
		assert.True(t, plain(typ), typ)
	}
}
