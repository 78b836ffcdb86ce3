package heap_test

import (
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/anishathalye/porcupine"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	. "github.com/rcheap/rcheap/heap"
)

const linearClients = 4

// linearHistory orders calls by a counter, which unlike a clock has no ties.
type linearHistory struct {
	clock      atomic.Int64
	operations [linearClients][]porcupine.Operation
}

// record makes a call. Now and then it gives way in the middle, so that calls
// overlap on one core too.
func (h *linearHistory) record(client int, rng *rand.Rand, input any, call func() any) {
	start := h.clock.Add(1)
	if rng.IntN(4) == 0 {
		runtime.Gosched()
	}
	output := call()
	h.operations[client] = append(h.operations[client], porcupine.Operation{
		ClientId: client, Input: input, Output: output, Call: start, Return: h.clock.Add(1),
	})
}

func (h *linearHistory) fits(model porcupine.Model) bool {
	return porcupine.CheckOperations(model, slices.Concat(h.operations[:]...))
}

// linearRounds runs each round on heaps that collect all the time.
func linearRounds(t *testing.T, rounds int, round func(t *testing.T, h *Heap, seed uint64)) {
	for _, mode := range []Mode{Background, Inline} {
		t.Run(mode.String(), func(t *testing.T) {
			h := tunedHeap(t, Config{Mode: mode, Threshold: 1}, tinyTuning)
			for range rounds {
				seed := rand.Uint64()
				if round(t, h, seed); t.Failed() {
					t.Fatalf("seed %d", seed)
				}
			}
			h.Collect()
			require.Zero(t, h.Stats().LiveObjects)
		})
	}
}

func linearRun(seed uint64, client func(number int, rng *rand.Rand)) {
	var wg sync.WaitGroup
	for number := range linearClients {
		wg.Go(func() { client(number, rand.New(rand.NewPCG(seed, uint64(number)))) })
	}
	wg.Wait()
}

// linearAccess is a call on a Field, with objects given by their IDs and nil by zero.
type linearAccess struct {
	method    string
	old, next uint64
}

var linearRegister = porcupine.Model{
	Init: func() any { return uint64(0) },
	Step: func(state, input, output any) (bool, any) {
		switch in := input.(linearAccess); {
		case in.method == "Load":
			return output == state, state
		case in.method == "Swap":
			return output == state, in.next
		case in.method != "CompareAndSwap":
			return true, in.next
		case state == in.old:
			return output == true, in.next
		}
		return output == false, state
	},
}

func linearID(n *node) uint64 {
	if n == nil {
		return 0
	}
	return n.ID
}

func TestFieldIsLinearizable(t *testing.T) {
	linearRounds(t, 20, func(t *testing.T, h *Heap, seed uint64) {
		var owner Ref[node]
		do(t, h, func(s *Scope) { owner = Retain(s, Alloc[node](s)) })
		defer owner.Release()
		var history linearHistory
		var ids atomic.Uint64
		linearRun(seed, func(client int, rng *rand.Rand) {
			for range 40 {
				assert.NoError(t, h.Do(func(s *Scope) error {
					field, next := &owner.Get(s).Next, ring(s, ids.Add(2), 2)
					record := func(in linearAccess, call func() any) { history.record(client, rng, in, call) }
					var old *node
					record(linearAccess{method: "Load"}, func() any { old = field.Load(s); return linearID(old) })
					switch rng.IntN(4) {
					case 0:
						record(linearAccess{"Store", 0, next.ID}, func() any { field.Store(s, next); return nil })
					case 1:
						r := Retain(s, next)
						record(linearAccess{"Move", 0, next.ID}, func() any { field.Move(s, r); return nil })
					case 2:
						record(linearAccess{"Swap", 0, next.ID}, func() any { return linearID(field.Swap(s, next)) })
					default:
						record(linearAccess{"CompareAndSwap", linearID(old), next.ID}, func() any { return field.CompareAndSwap(s, old, next) })
					}
					return nil
				}))
			}
		})
		assert.True(t, history.fits(linearRegister), "%v", history.operations)
	})
}

// linearCycle is the state of a cycle: how many holders it has, and whether an
// upgrade has failed. An upgrade may fail only with no holder, and from then on
// fails for every member.
type linearCycle struct {
	holders int
	gone    bool
}

var linearUpgrades = porcupine.Model{
	Init: func() any { return linearCycle{holders: 1} },
	Step: func(state, input, output any) (bool, any) {
		c := state.(linearCycle)
		switch {
		case input == "Release":
			return true, linearCycle{c.holders - 1, c.gone}
		case output == true:
			return !c.gone, linearCycle{holders: c.holders + 1}
		}
		return c.holders == 0, linearCycle{gone: true}
	},
}

func TestUpgradesOfACycleAreLinearizable(t *testing.T) {
	const members = 3
	linearRounds(t, 100, func(t *testing.T, h *Heap, seed uint64) {
		var first Ref[node]
		var watchers Ref[Array[WeakField[node]]]
		var weaks [members]Weak[node]
		do(t, h, func(s *Scope) {
			n, fields := ring(s, 1, members), NewArray[WeakField[node]](s, members)
			first, watchers = Retain(s, n), Retain(s, fields)
			for i := range weaks {
				r := Retain(s, n)
				weaks[i] = r.Downgrade()
				r.Release()
				fields.At(i).Store(s, n)
				n = n.Next.Load(s)
			}
		})
		var history linearHistory
		linearRun(seed, func(client int, rng *rand.Rand) {
			release := func(call func()) { history.record(client, rng, "Release", func() any { call(); return nil }) }
			whole := func(s *Scope, n *node, member int) {
				for i := range members {
					assert.EqualValues(t, 1+(member+i)%members, n.ID)
					n = n.Next.Load(s)
				}
			}
			for turn := range 8 {
				if client == 0 && turn == 1 {
					release(first.Release)
				}
				switch member := rng.IntN(members); rng.IntN(3) {
				case 0:
					var r Ref[node]
					var ok bool
					if history.record(client, rng, "Upgrade", func() any { r, ok = weaks[member].Upgrade(); return ok }); ok {
						assert.NoError(t, h.Do(func(s *Scope) error { whole(s, r.Get(s), member); return nil }))
						release(r.Release)
					}
				case 1:
					assert.NoError(t, h.Do(func(s *Scope) error {
						var n *node
						field := watchers.Get(s).At(member)
						if history.record(client, rng, "Upgrade", func() any { n = field.Upgrade(s); return n != nil }); n != nil {
							whole(s, n, member)
							release(func() {}) // the scope ends later still
						}
						return nil
					}))
				default:
					h.Collect()
				}
			}
		})
		assert.True(t, history.fits(linearUpgrades), "%v", history.operations)
		watchers.Release()
		for _, w := range weaks {
			w.Release()
		}
	})
}

func TestLinearModelsRefuseWrongHistories(t *testing.T) {
	fits := func(model porcupine.Model, inputsAndOutputs ...any) bool {
		var history linearHistory
		for call := range slices.Chunk(inputsAndOutputs, 2) {
			history.record(0, rand.New(rand.NewPCG(0, 0)), call[0], func() any { return call[1] })
		}
		return history.fits(model)
	}
	assert.False(t, fits(linearRegister, linearAccess{"Store", 0, 1}, nil, linearAccess{method: "Load"}, uint64(0)), "a stale load")
	assert.False(t, fits(linearRegister, linearAccess{"CompareAndSwap", 1, 2}, true), "a swap of another target")
	assert.False(t, fits(linearUpgrades, "Upgrade", false), "a failure while held")
	assert.False(t, fits(linearUpgrades, "Release", nil, "Upgrade", false, "Upgrade", true), "a revival")
	assert.True(t, fits(linearUpgrades, "Release", nil, "Upgrade", true, "Release", nil, "Upgrade", false))
}
