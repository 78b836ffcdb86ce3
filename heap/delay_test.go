package heap_test

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	. "github.com/rcheap/rcheap/heap"
)

// These tests run in a bubble, where the heap's goroutine works only while they sleep. So what the
// counters show across a call is that call's own work.

// workOf returns the objects that the heap visited or freed, and the counts that it changed.
func workOf(h *Heap, call func()) uint64 {
	sum := func(s Stats) uint64 { return s.Traced + s.Freed + s.CountOps + s.RootsProcessed }
	before := sum(h.Stats())
	call()
	return sum(h.Stats()) - before
}

// mostWork bounds that of a call which itself deals with a hundred objects.
var mostWork = uint64(8 * DefaultTuning.Slice)

func TestNoCallPaysForAnotherGoroutinesLargeDrop(t *testing.T) {
	for name, build := range map[string]func(*Scope) *Any{
		"tree":  func(s *Scope) *Any { return Erase(plainTree(s, 17)) },
		"chain": func(s *Scope) *Any { return Erase(chainOf(s, 1<<17)) },
		"ring":  func(s *Scope) *Any { return Erase(ring(s, 0, 1<<17)) },
		"array": func(s *Scope) *Any {
			a := NewArray[Field[node]](s, 1<<17)
			for i := range a.Len() {
				a.At(i).Store(s, Alloc[node](s))
			}
			return Erase(a)
		},
	} {
		for _, batched := range []bool{false, true} {
			t.Run(fmt.Sprint(name, "/batched=", batched), func(t *testing.T) {
				inABubble(t, Config{}, func(t *testing.T, h *Heap) {
					small, large := retainedChain(t, h, 2), retained(t, h, build)
					defer small.Release()
					if batched {
						startBatching(t, h)
					}
					leave := parkScope(t, h, nil)
					mustReturn(t, "Release", large.Release)
					assert.LessOrEqual(t, workOf(h, leave), mostWork, "the reader that held it up")
					for range 10 {
						for name, call := range map[string]func(){
							"reader": func() { idsOf(t, h, small) },
							"writer": func() { do(t, h, func(s *Scope) { small.Get(s).Next.Store(s, Alloc[node](s)) }) },
							"Clone":  func() { small.Clone().Release() },
						} {
							assert.LessOrEqual(t, workOf(h, call), mostWork, name)
						}
					}
					time.Sleep(time.Second)
					assert.Equal(t, 2, liveCount(h))
				})
			})
		}
	}
}

func TestGarbageDoesNotOutrunThoseWhoLeaveItToTheBackground(t *testing.T) {
	const length = 10_000
	inABubble(t, Config{}, func(t *testing.T, h *Heap) {
		for range max(sized(100), 20) {
			retainedChain(t, h, length).ReleaseLater()
			require.Less(t, liveCount(h), 5*length)
		}
	})
}

// Freeing takes time for each slot, so such garbage takes far more than its objects suggest.
func TestGarbageWithManySlotsDoesNotOutrunItsMakersEither(t *testing.T) {
	const slots = 1 << 16
	for name, filled := range map[string]int{"full": slots, "empty": 0} {
		t.Run(name, func(t *testing.T) {
			inABubble(t, Config{}, func(t *testing.T, h *Heap) {
				targets := [...]Ref[node]{retainedNode(t, h, 0), retainedNode(t, h, 1)}
				for range 32 {
					retained(t, h, func(s *Scope) *table {
						wide := NewArray[Field[node]](s, slots)
						for i := range filled {
							wide.At(i).Store(s, targets[i%2].Get(s))
						}
						return wide
					}).ReleaseLater()
					require.Less(t, h.Stats().UsedBytes, uint64(16*8*slots))
				}
				targets[0].Release()
				targets[1].Release()
			})
		})
	}
}

func TestSmallCallsStaySmallWhileALargeHeapIsBuiltRewiredAndCollected(t *testing.T) {
	const atOnce = 100
	size := max(sized(400_000), 150_000)
	for _, mode := range []Mode{Background, Inline} {
		t.Run(mode.String(), func(t *testing.T) {
			inABubble(t, Config{Mode: mode}, func(t *testing.T, h *Heap) {
				all := retained(t, h, func(s *Scope) *table { return NewArray[Field[node]](s, size) })
				list := retainedNode(t, h, 0)
				defer list.Release()
				rng := rand.New(rand.NewPCG(7, 8))
				pick := func(s *Scope, below int) *node { return all.Get(s).At(rng.IntN(below)).Load(s) }
				inSmallCalls := func(what string, each func(s *Scope, i int)) {
					for first := 0; first < size; first += atOnce {
						work := workOf(h, func() {
							do(t, h, func(s *Scope) {
								for i := range atOnce {
									each(s, first+i)
								}
							})
						})
						require.LessOrEqual(t, work, mostWork, "%s, at %d", what, first)
					}
				}
				prepend := func(s *Scope, _ int) {
					n := Alloc[node](s)
					n.Next.Store(s, list.Get(s).Next.Swap(s, n))
				}
				inSmallCalls("growing a list", prepend)
				inSmallCalls("filling a graph", func(s *Scope, i int) {
					n := Alloc[node](s)
					all.Get(s).At(i).Store(s, n)
					n.Next.Store(s, pick(s, i+1))
					n.Prev.Store(s, all.Get(s).At(max(i-1, 0)).Load(s))
				})
				inSmallCalls("rewiring it", func(s *Scope, _ int) { pick(s, size).Next.Store(s, pick(s, size)) })
				require.Greater(t, h.Stats().Traced, 8*mostWork)

				all.Release()
				for round := 0; h.Stats().FreedByCollector < uint64(size/2); round++ {
					require.Less(t, round, 5, "the graph was not collected")
					inSmallCalls("beside the dead graph", prepend)
				}
			})
		})
	}
}
