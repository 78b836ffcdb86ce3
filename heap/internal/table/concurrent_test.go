package table_test

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/anishathalye/porcupine"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rcheap/rcheap/heap"
)

// call is a call on one key. A value is a number that is stored once, or zero for none.
type call struct {
	name            string
	key, old, value int
}

// register is the model of one key. The result of a call is the value that it found, or for
// CompareAndSwap whether it swapped.
var register = porcupine.Model{
	Init: func() any { return 0 },
	Step: func(state, input, output any) (bool, any) {
		had, c := state.(int), input.(call)
		switch {
		case c.name == "Store", c.name == "Clear":
			return true, c.value
		case c.name == "Delete", c.name == "LoadOrStore" && had == 0:
			return output == had, c.value
		case c.name == "CompareAndSwap" && had == c.old:
			return output == true, c.value
		case c.name == "CompareAndSwap":
			return output == false, had
		}
		return output == had, had
	},
}

// sway fills and empties a Map with keys of its own, so that it keeps splitting and merging.
func sway(with func(func(*heap.Scope, *heap.Map[string, int])), keys, rounds int) {
	for i := range 2 * keys * rounds {
		with(func(s *heap.Scope, m *heap.Map[string, int]) {
			if key := strings.Repeat("-", 1+i%keys/8) + strconv.Itoa(i%keys); i/keys%2 == 0 {
				m.Store(s, key, number(s, -1))
			} else {
				m.Delete(s, key)
			}
		})
	}
}

// until runs the workers over and over, for as long as main runs.
func until(main func(), workers int, work func(worker int)) {
	var done atomic.Bool
	var group sync.WaitGroup
	for worker := range workers {
		group.Go(func() {
			for more := true; more; more = !done.Load() {
				work(worker)
				runtime.Gosched()
			}
		})
	}
	main()
	done.Store(true)
	group.Wait()
}

func TestCallsAreLinearizableWhileTheMapIsResized(t *testing.T) {
	const workers, keys, calls = 3, 6, 6000
	names := []string{"Load", "Load", "Store", "Delete", "LoadOrStore", "CompareAndSwap"}
	forEachConfig(t, func(t *testing.T, h *heap.Heap) {
		with := shared[string, int](t, h)
		var clock atomic.Int64
		var mu sync.Mutex
		var histories [keys][]porcupine.Operation
		perform := func(s *heap.Scope, m *heap.Map[string, int], c call) {
			key, p := strconv.Itoa(c.key), number(s, c.value)
			old := m.Load(s, key)
			op := porcupine.Operation{Call: clock.Add(1)}
			switch c.name {
			case "Load":
				op.Output = valueOf(m.Load(s, key))
			case "Store":
				m.Store(s, key, p)
			case "Delete":
				c.value, op.Output = 0, valueOf(m.Delete(s, key))
			case "LoadOrStore":
				op.Output = 0
				if actual, loaded := m.LoadOrStore(s, key, p); loaded {
					op.Output = *actual
				}
			case "CompareAndSwap":
				c.old, op.Output = valueOf(old), m.CompareAndSwap(s, key, old, p)
			case "Clear":
				m.Clear(s)
				c.value = 0
			}
			op.Input, op.Return = c, clock.Add(1)
			mu.Lock()
			defer mu.Unlock()
			for key := range histories {
				if key == c.key || c.name == "Clear" {
					histories[key] = append(histories[key], op)
				}
			}
		}
		until(func() {
			var group sync.WaitGroup
			for worker := range workers {
				group.Go(func() {
					for i := range calls {
						c := call{name: names[rand.N(len(names))], key: rand.N(keys), value: 1 + worker + workers*i}
						if i%2000 == 1999 {
							c.name = "Clear"
						}
						if with(func(s *heap.Scope, m *heap.Map[string, int]) { perform(s, m, c) }); i%100 == 0 {
							runtime.Gosched()
						}
					}
				})
			}
			group.Wait()
		}, 1, func(int) { sway(with, 150, 1) })
		for key, history := range histories {
			assert.True(t, porcupine.CheckOperations(register, history), "key %d", key)
		}
	})
}

func TestNoWriteIsLostAmongWritersThatSplitAndMerge(t *testing.T) {
	const workers, rounds = 4, 30
	forEachConfig(t, func(t *testing.T, h *heap.Heap) {
		with := shared[[2]int, int](t, h)
		var group sync.WaitGroup
		for worker := range workers {
			group.Go(func() {
				for round := range rounds {
					keys := 60
					if round == 0 {
						keys = 8000
					}
					for i := range 2 * keys {
						with(func(s *heap.Scope, m *heap.Map[[2]int, int]) {
							if key := [2]int{worker, i % keys}; i < keys {
								assert.True(t, m.CompareAndSwap(s, key, nil, number(s, 1+i)))
							} else {
								assert.Equal(t, 1+i-keys, valueOf(m.Delete(s, key)))
							}
						})
					}
				}
			})
		}
		group.Wait()
		with(func(s *heap.Scope, m *heap.Map[[2]int, int]) { assert.Empty(t, contents(t, s, m)) })
	})
}

func TestAllAndLenSeeEveryKeyThatStaysBesideWriters(t *testing.T) {
	const staying, swaying = 20, 300
	forEachConfig(t, func(t *testing.T, h *heap.Heap) {
		with := shared[string, int](t, h)
		for i := range staying {
			with(func(s *heap.Scope, m *heap.Map[string, int]) { m.Store(s, fmt.Sprint(i), number(s, i)) })
		}
		until(func() { sway(with, swaying, 100) }, 2, func(worker int) {
			with(func(s *heap.Scope, m *heap.Map[string, int]) {
				var given [staying]int
				for key, p := range m.All(s) {
					if *p >= 0 {
						given[*p]++
						m.Store(s, key, number(s, *p))
					}
					assert.InDelta(t, staying+swaying/2, m.Len(), swaying/2)
				}
				for i, times := range given {
					assert.Equal(t, 1, times, "key %d", i)
				}
			})
			if worker == 0 {
				assert.NoError(t, h.Verify())
			}
		})
	})
}

func TestCollectorsSpareACyclicMapThatIsBeingResized(t *testing.T) {
	const keys = 200
	h := newHeap(t, heap.Config{Threshold: 4})
	type holder struct {
		Items heap.Field[heap.Map[string, item]]
	}
	var ref heap.Ref[holder] // so that the Map is not held, and trials enter it
	do(t, h, func(s *heap.Scope) {
		ref = heap.Retain(s, heap.Alloc[holder](s))
		ref.Get(s).Items.Store(s, heap.NewMap[string, item](s))
	})
	defer ref.Release()
	until(func() {
		for i := range 2 * keys * 100 {
			do(t, h, func(s *heap.Scope) {
				m, key := ref.Get(s).Items.Load(s), strconv.Itoa(i%keys)
				if i/keys%2 == 0 {
					it := heap.Alloc[item](s)
					it.N = i
					it.Home.Store(s, m)
					m.Store(s, key, it)
				} else if it := m.Delete(s, key); assert.NotNil(t, it) {
					require.Equal(t, i-keys, it.N)
					require.Same(t, m, it.Home.Load(s))
				}
			})
		}
	}, 1, func(int) { h.Collect() })
}
