package heap_test

import (
	"fmt"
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
