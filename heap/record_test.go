package heap_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	. "github.com/rcheap/rcheap/heap"
)

func mustLayout(t *testing.T, name string, size int, strong, weak []int) Layout {
	t.Helper()
	layout, err := NewLayout(name, size, strong, weak)
	require.NoError(t, err)
	return layout
}

func TestWrongLayoutIsRefused(t *testing.T) {
	for _, c := range []struct {
		size         int
		strong, weak []int
		want         string
	}{
		{24, []int{4}, nil, "strong offset 4 is misaligned"},
		{24, nil, []int{9}, "weak offset 9 is misaligned"},
		{24, []int{8, 8}, nil, "overlaps"},
		{24, []int{8}, []int{8}, "overlaps"},
		{24, []int{24}, nil, "out of range"},
		{20, []int{16}, nil, "out of range"},
		{24, nil, []int{-8}, "out of range"},
		{24, []int{math.MaxInt - 7}, nil, "out of range"},
		{-1, nil, nil, "size -1"},
		{math.MaxInt, nil, nil, "size"},
	} {
		_, err := NewLayout("Class", c.size, c.strong, c.weak)
		assert.ErrorContains(t, err, c.want)
		assert.ErrorContains(t, err, "Class")
	}
	refusedInScope(t, testHeap(t, Config{}), "zero Layout", func(s *Scope) { NewRecord(s, Layout{}) })
}

func TestSameDescriptionGivesTheSameLayout(t *testing.T) {
	offsets := []int{8, 0}
	first := mustLayout(t, "Pair", 16, offsets, nil)
	assert.Equal(t, []int{8, 0}, offsets)
	assert.True(t, first == mustLayout(t, "Pair", 16, []int{0, 8}, nil))
	assert.False(t, first == mustLayout(t, "Pair", 16, []int{0}, []int{8}))
	assert.Equal(t, "Pair", first.Name())
}

func TestRecordHoldsDataAndReferencesWhereItsLayoutSays(t *testing.T) {
	layout := mustLayout(t, "Instance", 37, []int{24, 8}, []int{16})
	eachConfig(t, func(t *testing.T, h *Heap) {
		r := retained(t, h, func(s *Scope) *Record {
			r := NewRecord(s, layout)
			assert.Zero(t, *Data[[5]byte](r, 32))
			*Data[float64](r, 0), *Data[byte](r, 36) = 2.5, 7
			r.Field(8).Store(s, Erase(NewString(s, "name")))
			r.Field(24).Store(s, Erase(r))
			r.WeakField(16).Store(s, Erase(r))
			return r
		})
		assert.Equal(t, 2, liveCount(h))
		do(t, h, func(s *Scope) {
			assert.Equal(t, "Instance", r.Get(s).Field(24).Load(s).TypeName())
			self, ok := Cast[Record](r.Get(s).WeakField(16).Upgrade(s))
			require.True(t, ok)
			assert.True(t, self.Layout() == layout)
			assert.Equal(t, 2.5, *Data[float64](self, 0))
			assert.EqualValues(t, 7, *Data[byte](self, 36))
		})
		r.Release()
		h.Collect()
		assert.Zero(t, liveCount(h))
	})
}

func TestTypedFieldHoldsRecordsOfEveryLayout(t *testing.T) {
	h := testHeap(t, Config{})
	layouts := []Layout{
		mustLayout(t, "Unit", 0, nil, nil),
		mustLayout(t, "Cell", 8, []int{0}, nil),
		mustLayout(t, "Vast", 1<<20, []int{1<<20 - 8}, nil),
	}
	r := retained(t, h, func(s *Scope) *Array[Field[Record]] {
		a := NewArray[Field[Record]](s, len(layouts))
		for i, layout := range layouts {
			a.At(i).Store(s, NewRecord(s, layout))
		}
		return a
	})
	do(t, h, func(s *Scope) { r.Get(s).At(2).Load(s).Field(1<<20-8).Store(s, Erase(r.Get(s))) })
	assert.Equal(t, 4, liveCount(h))
	r.Release()
	h.Collect()
	assert.Zero(t, liveCount(h))
}

func TestRecordAccessOutsideItsLayoutPanics(t *testing.T) {
	h := testHeap(t, Config{})
	layout := mustLayout(t, "Mixed", 28, []int{8}, []int{16})
	for _, c := range []struct {
		want    string
		mistake func(*Record)
	}{
		{"no strong reference", func(r *Record) { r.Field(0) }},
		{"no strong reference", func(r *Record) { r.Field(16) }},
		{"no strong reference", func(r *Record) { r.Field(1<<32 + 8) }},
		{"no weak reference", func(r *Record) { r.WeakField(8) }},
		{"cover a reference", func(r *Record) { Data[uint64](r, 8) }},
		{"cover a reference", func(r *Record) { Data[[9]byte](r, 0) }},
		{"outside the record", func(r *Record) { Data[uint64](r, 24) }},
		{"outside the record", func(r *Record) { Data[uint64](r, -8) }},
		{"multiple of 4", func(r *Record) { Data[uint32](r, 2) }},
		{"not plain data", func(r *Record) { Data[*int](r, 0) }},
		{"not plain data", func(r *Record) { Data[Field[node]](r, 0) }},
		{"not plain data", func(r *Record) { Data[String](r, 0) }},
	} {
		refusedInScope(t, h, c.want, func(s *Scope) { c.mistake(NewRecord(s, layout)) })
	}
}
