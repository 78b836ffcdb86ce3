package heap_test

import (
	"encoding/json"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	. "github.com/rcheap/rcheap/heap"
)

type point struct{ X, y int8 }

type album struct {
	plays  atomic.Uint64
	Length time.Duration
	Corner [2]point
	Title  Field[String]
	Covers List[Field[point]]
	Unused List[int]
	Scores Field[Array[float32]]
	Extra  Field[Any]
	Index  Field[Map[string, point]]
}

func TestSprintShowsEveryKindOfFieldAndObject(t *testing.T) {
	layout, err := NewLayout("Cell", 24, []int{0}, []int{16})
	require.NoError(t, err)
	const want = `heap_test.album#1 {
  plays: 3
  Length: 1m0s
  Corner: [{X: 0, y: 0}, {X: 1, y: -2}]
  Title: "Blue\n"
  Covers: [
    heap_test.point#2 {X: 0, y: 0}
    nil
  ]
  Unused: []
  Scores: heap.Array[float32]#3 [0.5, 2]
  Extra: Cell#4 {
    +0: heap_test.album#1 (cycle)
    +8: 2a 00 00 00 00 00 00 00
    +16: weak heap_test.point#2
  }
  Index: heap.Map[string,heap_test.point]#5 {
    "a": heap_test.point#6 {X: 0, y: 0}
    "b": heap_test.point#2 (see above)
  }
}`
	eachConfig(t, func(t *testing.T, h *Heap) {
		r := retained(t, h, func(s *Scope) *album {
			a, cover, record, index := Alloc[album](s), Alloc[point](s), NewRecord(s, layout), NewMap[string, point](s)
			a.plays.Store(3)
			a.Length, a.Corner[1] = time.Minute, point{1, -2}
			a.Title.Store(s, NewString(s, "Blue\n"))
			a.Covers.Append(s).Store(s, cover)
			a.Covers.Append(s)
			a.Scores.Store(s, ArrayOf(s, []float32{0.5, 2}))
			record.Field(0).Store(s, Erase(a))
			*Data[byte](record, 8) = 42
			record.WeakField(16).Store(s, Erase(cover))
			a.Extra.Store(s, Erase(record))
			index.Store(s, "b", cover)
			index.Store(s, "a", Alloc[point](s))
			a.Index.Store(s, index)
			assert.Equal(t, want, Sprint(s, a, 2))
			return a
		})
		defer r.Release()
		do(t, h, func(s *Scope) { assert.Equal(t, want, Sprint(s, Erase(r.Get(s)), 2)) })
	})
}

func TestSprintStopsAtItsDepthAndCutsLongObjectsShort(t *testing.T) {
	h := testHeap(t, Config{})
	do(t, h, func(s *Scope) {
		for depth := range 4 {
			text := Sprint(s, chainOf(s, 10), depth)
			assert.Equal(t, depth+1, strings.Count(text, "ID:"))
			assert.Equal(t, 1, strings.Count(text, " ..."))
		}
		m := NewMap[int, String](s)
		for i := range 250 {
			m.Store(s, i, NewString(s, ""))
		}
		assert.Contains(t, Sprint(s, m, 1), "\n  ... 150 more\n}")
		assert.Contains(t, Sprint(s, NewArray[int](s, 250), 0), "0, ... 150 more]")
		assert.Contains(t, Sprint(s, NewString(s, strings.Repeat("x", 1200)), 0), `x" ... 200 more bytes`)
		assert.Equal(t, "int#1 0", Sprint(s, Alloc[int](s), 0))
		assert.Equal(t, "nil", Sprint[node](s, nil, 1))
	})
	refusedInScope(t, h, "Go pointer", func(s *Scope) { Sprint(s, &node{}, 1) })
}

func TestJSONRefusesStringsAndArraysAndNamesWhatWorks(t *testing.T) {
	inScope(func(s *Scope) {
		text, array := NewString(s, "ada"), ArrayOf(s, []int{1, 2})
		_, err := json.Marshal(text)
		require.ErrorContains(t, err, "cannot marshal a String, because")
		require.ErrorContains(t, err, "its String method")
		_, err = json.Marshal(struct{ A *Array[int] }{array})
		require.ErrorContains(t, err, "cannot marshal an Array, because")
		require.ErrorContains(t, err, "its Slice method")

		got, err := json.Marshal([]any{text.String(), array.Slice()})
		require.NoError(t, err)
		assert.JSONEq(t, `["ada", [1, 2]]`, string(got))
	})
}

func TestJSONRefusesReferencesByValueAndByPointer(t *testing.T) {
	for name, values := range map[string][]any{
		"Field":     {Field[node]{}, &Field[node]{}, node{}, &node{}, []Field[node]{{}}},
		"WeakField": {WeakField[node]{}, &WeakField[node]{}, struct{ W WeakField[node] }{}},
		"List":      {List[int]{}, &List[int]{}, struct{ L List[int] }{}},
		"Map":       {&Map[int, int]{}, struct{ M *Map[int, int] }{new(Map[int, int])}},
	} {
		for _, value := range values {
			_, err := json.Marshal(value)
			assert.ErrorContains(t, err, "cannot marshal a "+name+", because", "%T", value)
		}
	}
	text, err := json.Marshal(struct {
		ID   int
		Next Field[node] `json:"-"`
	}{ID: 1})
	require.NoError(t, err)
	assert.JSONEq(t, `{"ID":1}`, string(text))
}

func TestSprintShowsWhatIsNearByALaterPath(t *testing.T) {
	do(t, testHeap(t, Config{}), func(s *Scope) {
		root, a, b, c := Alloc[node](s), Alloc[node](s), Alloc[node](s), Alloc[node](s)
		root.Next.Store(s, a)
		a.Next.Store(s, b)
		root.Prev.Store(s, b)
		b.Next.Store(s, c) // two Fields from root, by way of Prev
		c.ID = 777
		require.Contains(t, Sprint(s, root, 2), "777")
	})
}

func TestJSONOfARecordOrAnAnyFails(t *testing.T) {
	layout, err := NewLayout("point", 16, []int{0}, nil)
	require.NoError(t, err)
	do(t, testHeap(t, Config{}), func(s *Scope) {
		for _, value := range []any{NewRecord(s, layout), Erase(NewString(s, "text"))} {
			text, err := json.Marshal(value)
			assert.Error(t, err, "%T gave %s", value, text)
		}
	})
}

func TestSeparateScopeCannotSprintAYoungObject(t *testing.T) {
	h := testHeap(t, Config{})
	do(t, h, func(outer *Scope) {
		n := Alloc[node](outer)
		do(t, h, func(s *Scope) { assert.Panics(t, func() { Sprint(s, n, 1) }) })
	})
}
