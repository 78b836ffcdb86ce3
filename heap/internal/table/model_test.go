package table_test

import (
	"maps"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/rcheap/rcheap/heap"
)

func TestMapAgreesWithAGoMap(t *testing.T) {
	t.Run("string", agreesWithGo(func(i int) string { return strings.Repeat("-", i%7*50) + strconv.Itoa(i) }))
	t.Run("short string", agreesWithGo(func(i int) string { return strings.Repeat("\x00", i%30) + strings.Repeat("x", i/30) }))
	t.Run("uint16", agreesWithGo(func(i int) uint16 { return uint16(i) }))
	t.Run("inline", agreesWithGo(func(i int) [3]int { return [3]int{1, i, 2} }))
	t.Run("large", agreesWithGo(func(i int) [9]int { return [9]int{8: i} }))
}

// agreesWithGo runs calls on a Map that is young, shared, or published part way, through the
// innermost Scope or an enclosing one. Runs of keys take it across the sizes that split and merge.
func agreesWithGo[K comparable](keyOf func(int) K) func(*testing.T) {
	return rapid.MakeCheck(func(t *rapid.T) {
		h := newHeap(t, configs[rapid.SampledFrom(slices.Sorted(maps.Keys(configs))).Draw(t, "config")])
		model := &mapModel[K]{t: t, keyOf: keyOf, entries: map[K]int{}}
		var ref heap.Ref[heap.Map[K, int]]
		defer func() { ref.Release() }()
		for range rapid.IntRange(1, 3).Draw(t, "scopes") {
			do(t, h, func(s *heap.Scope) {
				m := ref.Get(s)
				if m == nil {
					m = heap.NewMap[K, int](s)
					clear(model.entries)
				}
				for range rapid.IntRange(1, 12).Draw(t, "steps") {
					switch rapid.SampledFrom([]string{"here", "here", "nested", "enclosing", "publish"}).Draw(t, "where") {
					case "here":
						model.step(s, s, m)
					case "nested":
						require.NoError(t, s.Do(func(inner *heap.Scope) error { model.step(inner, inner, m); return nil }))
					case "enclosing":
						require.NoError(t, s.Do(func(inner *heap.Scope) error { model.step(s, inner, m); return nil }))
					default:
						ref.Release()
						ref = heap.Retain(s, m)
					}
					require.Len(t, model.entries, m.Len())
				}
				require.True(t, maps.Equal(model.entries, contents(t, s, m)))
			})
			require.NoError(t, h.Verify())
		}
	})
}

type mapModel[K comparable] struct {
	t       *rapid.T
	keyOf   func(int) K
	entries map[K]int
	last    int // value
}

// step makes one kind of call through s on a run of keys, with values from inner.
func (model *mapModel[K]) step(s, inner *heap.Scope, m *heap.Map[K, int]) {
	t := model.t
	call := rapid.SampledFrom([]string{"Store", "Store", "Delete", "Delete", "LoadOrStore", "CompareAndSwap", "Load", "Clear"}).Draw(t, "call")
	if call == "Clear" {
		m.Clear(s)
		clear(model.entries)
		return
	}
	from, n := rapid.IntRange(0, 40).Draw(t, "from"), rapid.SampledFrom([]int{1, 2, 9, 100, 250}).Draw(t, "keys")
	for i := from; i < from+n; i++ {
		model.last++
		key, p := model.keyOf(i), number(inner, model.last)
		had := model.entries[key]
		has, ok := had, true
		switch call {
		case "Store":
			m.Store(s, key, p)
			has = *p
		case "Delete":
			has, ok = 0, valueOf(m.Delete(s, key)) == had
		case "LoadOrStore":
			actual, loaded := m.LoadOrStore(s, key, p)
			if had == 0 {
				has = *p
			}
			ok = *actual == has && loaded == (had != 0)
		case "CompareAndSwap":
			if i%3 == 0 {
				p = nil
			}
			has, ok = valueOf(p), !m.CompareAndSwap(s, key, number(inner, had), p) && m.CompareAndSwap(s, key, m.Load(s, key), p)
		}
		if !ok || valueOf(m.Load(s, key)) != has {
			t.Fatalf("%s went wrong for key %d, which had %d and should have %d", call, i, had, has)
		}
		if model.entries[key] = has; has == 0 {
			delete(model.entries, key)
		}
	}
}

func TestMapGrowsAndShrinksThroughSeveralLevels(t *testing.T) {
	const n = 40_000
	forEachConfig(t, func(t *testing.T, h *heap.Heap) {
		with := shared[string, int](t, h)
		empty := h.Stats().LiveBytes
		for i := range n {
			with(func(s *heap.Scope, m *heap.Map[string, int]) { m.Store(s, strconv.Itoa(i), number(s, i)) })
		}
		with(func(s *heap.Scope, m *heap.Map[string, int]) { require.Len(t, contents(t, s, m), n) })
		require.NoError(t, h.Verify())
		for i := range n {
			with(func(s *heap.Scope, m *heap.Map[string, int]) { require.Equal(t, i, *m.Delete(s, strconv.Itoa(i))) })
			if left := n - 1 - i; left == 10_000 || left == 1000 || left == 100 || left == 10 {
				h.Collect()
				require.Less(t, h.Stats().LiveBytes, uint64(250*left), "with %d entries left", left)
			}
		}
		h.Collect()
		require.Equal(t, empty, h.Stats().LiveBytes)
	})
}
