package table_test

import (
	"encoding/binary"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rcheap/rcheap/heap"
)

type texts = heap.Map[string, int]

func fill(s *heap.Scope, m *texts, from, to int) {
	for i := from; i < to; i++ {
		m.Store(s, strconv.Itoa(i), number(s, i))
	}
}

func TestPaddingAndTheSignOfZeroDoNotMatter(t *testing.T) {
	type key struct {
		A uint8
		_ uint32
		F [2]float32
		C complex128
		B uint8
	}
	var dirty key
	bytes := (*[40]byte)(reflect.ValueOf(&dirty).UnsafePointer())
	binary.NativeEndian.PutUint64(bytes[:], math.MaxUint64)
	binary.NativeEndian.PutUint64(bytes[32:], math.MaxUint64)
	minus := math.Copysign(0, -1)
	dirty.A, dirty.F[1], dirty.C, dirty.B = 1, float32(minus), complex(2, minus), 3
	shared[key, int](t, newHeap(t, heap.Config{}))(func(s *heap.Scope, m *heap.Map[key, int]) {
		clean := key{A: 1, C: 2, B: 3}
		m.Store(s, clean, number(s, 1))
		m.Store(s, dirty, number(s, 2))
		assert.Equal(t, 2, valueOf(m.Load(s, dirty)))
		assert.Equal(t, map[key]int{clean: 2}, contents(t, s, m))
	})
}

func TestEachNaNIsAKeyOfItsOwn(t *testing.T) {
	const n = 5000
	shared[float64, int](t, newHeap(t, heap.Config{}))(func(s *heap.Scope, m *heap.Map[float64, int]) {
		for i := range n {
			m.Store(s, math.NaN(), number(s, i))
		}
		assert.Nil(t, m.Load(s, math.NaN()))
		assert.Nil(t, m.Delete(s, math.NaN()))
		assert.Len(t, contents(t, s, m), n)
		m.Clear(s)
		assert.Zero(t, m.Len())
	})
}

func TestKeysMayBeEmptyNamedOrHuge(t *testing.T) {
	type name string
	do(t, newHeap(t, heap.Config{}), func(s *heap.Scope) {
		unit := heap.NewMap[struct{}, int](s)
		unit.Store(s, struct{}{}, number(s, 1))
		unit.Store(s, struct{}{}, number(s, 2))
		assert.Equal(t, map[struct{}]int{{}: 2}, contents(t, s, unit))

		named, want := heap.NewMap[name, int](s), map[name]int{}
		for _, length := range []int{0, 7, 8, 23, 24, 254, 255, 256, 1 << 20} {
			key := name(strings.Repeat("k", length))
			want[key] = length
			named.Store(s, key, number(s, length))
		}
		assert.Equal(t, want, contents(t, s, named))
	})
}

func TestAllFollowsWhatItsOwnBodyDoes(t *testing.T) {
	const n = 300
	forEachConfig(t, func(t *testing.T, h *heap.Heap) {
		shared[string, int](t, h)(func(s *heap.Scope, m *texts) {
			fill(s, m, 0, n)
			var given []int
			for key, p := range m.All(s) {
				if given == nil { // grow, shrink, then delete the odd keys and change the even ones
					given = []int{}
					fill(s, m, n, 30*n)
					for i := range 30 * n {
						if m.Delete(s, strconv.Itoa(i)); i < n && i%2 == 0 {
							m.Store(s, strconv.Itoa(i), number(s, -1-i))
						}
					}
					p = m.Load(s, key)
				}
				if p != nil {
					given = append(given, -1-*p)
				}
			}
			slices.Sort(given)
			require.Len(t, given, n/2)
			for at, i := range given {
				require.Equal(t, 2*at, i)
			}

			rounds := 0
			for range m.All(s) {
				m.Clear(s)
				rounds++
			}
			assert.Equal(t, 1, rounds)
		})
	})
}

func TestMapsNestAndDieInCycles(t *testing.T) {
	forEachConfig(t, func(t *testing.T, h *heap.Heap) {
		with := shared[int, heap.Any](t, h)
		before := h.Stats().LiveObjects
		for _, size := range []int{1, 5, 200, 30_000} {
			with(func(s *heap.Scope, outer *heap.Map[int, heap.Any]) {
				m := heap.NewMap[string, item](s)
				outer.Store(s, size, heap.Erase(m))
				for i := range size {
					it := heap.Alloc[item](s)
					it.Home.Store(s, m)
					m.Store(s, strconv.Itoa(i), it)
				}
			})
			h.Collect()
			with(func(s *heap.Scope, outer *heap.Map[int, heap.Any]) {
				m, _ := heap.Cast[heap.Map[string, item]](outer.Delete(s, size))
				assert.Equal(t, size, m.Len())
			})
			h.Collect()
			assert.Equal(t, before, h.Stats().LiveObjects, "size %d", size)
		}
	})
}

func TestChangingEntriesDoesNotRescanTheMap(t *testing.T) {
	const n, changes = 50_000, 2000
	h := newHeap(t, heap.Config{Mode: heap.Inline})
	with := shared[string, item](t, h)
	put := func(i int) {
		with(func(s *heap.Scope, m *heap.Map[string, item]) {
			it := heap.Alloc[item](s)
			it.Home.Store(s, m)
			m.Store(s, strconv.Itoa(i), it)
		})
	}
	for i := range n {
		put(i)
	}
	h.Collect()
	before := h.Stats().Traced
	for i := range changes {
		put(i)
	}
	assert.Less(t, h.Stats().Traced-before, uint64(changes))
}

func TestASmallMapIsSmall(t *testing.T) {
	h := newHeap(t, heap.Config{})
	shared[uint64, heap.Any](t, h)(func(s *heap.Scope, m *heap.Map[uint64, heap.Any]) {
		for key := range uint64(3) {
			m.Store(s, key, heap.Erase(m))
		}
	})
	assert.EqualValues(t, 2, h.Stats().LiveObjects)
	assert.LessOrEqual(t, h.Stats().LiveBytes, uint64(224))
}

func TestCallsTakeNothingFromGoAndLoadsChangeNoCount(t *testing.T) {
	h := newHeap(t, heap.Config{Mode: heap.Inline})
	with := shared[string, int](t, h)
	with(func(s *heap.Scope, m *texts) { fill(s, m, 0, 1000) })
	before := h.Stats()
	with(func(s *heap.Scope, m *texts) { assert.Equal(t, 7, *m.Load(s, "7")) })
	after := h.Stats()
	before.SerialTime, after.SerialTime = 0, 0 // Stats itself takes some
	assert.Equal(t, before, after)
	with(func(s *heap.Scope, m *texts) {
		key := []byte("on the stack")
		assert.Zero(t, testing.AllocsPerRun(1000, func() {
			m.Store(s, string(key), m.Load(s, "7"))
			m.Delete(s, string(key))
		}))
	})
}

func TestOrderAndCountsRepeatInInlineModeAlone(t *testing.T) {
	run := func(mode heap.Mode) (orders [2][]string, counts [3]uint64) {
		h := newHeap(t, heap.Config{Mode: mode})
		for i := range orders {
			shared[string, int](t, h)(func(s *heap.Scope, m *texts) {
				fill(s, m, 0, 3000)
				for key := range m.All(s) {
					orders[i] = append(orders[i], key)
				}
			})
		}
		stats := h.Stats()
		return orders, [...]uint64{stats.Allocated, stats.Freed, stats.LiveBytes}
	}
	orders, counts := run(heap.Inline)
	again, countsAgain := run(heap.Inline)
	assert.Equal(t, orders, again)
	assert.Equal(t, counts, countsAgain)
	assert.NotEqual(t, orders[0], orders[1], "two Maps have one seed")
	orders, _ = run(heap.Background)
	again, _ = run(heap.Background)
	assert.NotEqual(t, orders[0], again[0])
}

func TestARefusedWriteChangesNothingAndDeletesAreNeverRefused(t *testing.T) {
	for limit := int64(64 << 10); limit < 2<<20; limit += limit / 3 {
		h := newHeap(t, heap.Config{Mode: heap.Inline, Limit: limit})
		keyOf := func(i int) string { return strings.Repeat("-", i%3*15) + strconv.Itoa(i) }
		with, want := shared[string, int](t, h), map[string]int{}
		var m *texts // its Ref keeps it
		var value *int
		with(func(s *heap.Scope, made *texts) {
			m, value = made, number(s, 1)
			m.Store(s, "first", value)
			want["first"] = 1
		})
		for i, refusals := 0, 0; refusals < 20; i++ {
			if err := h.Do(func(s *heap.Scope) error { m.Store(s, keyOf(i), value); return nil }); err != nil {
				require.ErrorIs(t, err, heap.ErrLimit)
				refusals++
			} else {
				want[keyOf(i)] = 1
			}
		}
		with(func(s *heap.Scope, m *texts) { require.Equal(t, want, contents(t, s, m)) })
		require.NoError(t, h.Verify())
		with(func(s *heap.Scope, m *texts) { // in one scope, so that nothing comes free meanwhile
			for key := range want {
				require.NotNil(t, m.Delete(s, key))
			}
			require.Zero(t, m.Len())
		})
	}
}

func TestAHookMayUseTheMapThatDroppedItsObject(t *testing.T) {
	const n = 20_000
	h := newHeap(t, heap.Config{Mode: heap.Inline, Limit: 256 << 10})
	with, released := shared[string, item](t, h), 0
	require.NoError(t, heap.OnRelease(h, func(it *item) {
		if it.N >= 0 {
			released++
			with(func(s *heap.Scope, m *heap.Map[string, item]) { assert.Nil(t, m.Delete(s, strconv.Itoa(it.N))) })
		}
	}))
	for i := range n + 500 {
		with(func(s *heap.Scope, m *heap.Map[string, item]) {
			if m.Delete(s, strconv.Itoa(i-500)); i < n {
				it := heap.Alloc[item](s)
				it.N = i
				m.Store(s, strconv.Itoa(i), it)
			}
		})
	}
	h.Collect()
	assert.Equal(t, n, released)
}

func TestMisuseIsNamedAndLeavesTheMapUsable(t *testing.T) {
	panics := func(t *testing.T, want string, fn func()) {
		t.Helper()
		defer func() {
			got := recover()
			if err, ok := got.(error); ok {
				got = err.Error()
			}
			assert.Contains(t, got, want)
		}()
		fn()
	}
	forEachConfig(t, func(t *testing.T, h *heap.Heap) {
		with := shared[string, int](t, h)
		var closed *heap.Scope
		with(func(s *heap.Scope, _ *texts) { closed = s })
		with(func(s *heap.Scope, old *texts) {
			for _, m := range []*texts{old, heap.NewMap[string, int](s)} {
				fill(s, m, 0, 3)
				for _, key := range []string{"1", "a key that is absent, and long too"} {
					panics(t, "a Go pointer", func() { m.Store(s, key, new(int)) })
					panics(t, "middle of an object", func() { m.Store(s, key, &heap.Alloc[[2]int](s)[1]) })
					panics(t, "not open", func() { m.Delete(closed, key) })
					panics(t, "not open", func() { m.Load(closed, key) })
				}
				fill(s, m, 3, 4)
				assert.Equal(t, map[string]int{"0": 0, "1": 1, "2": 2, "3": 3}, contents(t, s, m))
			}
			var none *texts
			assert.Nil(t, none.Load(s, "0"))
			assert.Empty(t, contents(t, s, none))
			panics(t, "nil Map", func() { none.Clear(s) })
			panics(t, "not in the heap", func() { new(texts).Store(s, "0", number(s, 0)) })
			panics(t, "its key, *int, is neither", func() { heap.NewMap[*int, int](s) })
			panics(t, "an object of its own", func() { heap.Alloc[struct{ M texts }](s) })
			panics(t, "cannot copy", func() { heap.Copy(s, old) })
		})
	})
}

func TestAGrowingMapStaysDenseAndReusesWhatItOutgrows(t *testing.T) {
	const step, steps, entryBytes = 1000, 240, 17
	h := newHeap(t, heap.Config{Mode: heap.Inline})
	with := shared[int, heap.Any](t, h)
	for i := range steps {
		with(func(s *heap.Scope, m *heap.Map[int, heap.Any]) {
			for key := i * step; key < (i+1)*step; key++ {
				m.Store(s, key, heap.Erase(m))
			}
		})
		if entries := uint64(i+1) * step; i >= steps/3 {
			stats := h.Stats()
			require.Less(t, stats.LiveBytes, entries*entryBytes*10/7, "with %d entries", entries)
			require.Less(t, stats.MappedBytes, stats.LiveBytes*3/2+8<<20, "with %d entries", entries)
		}
	}
}
