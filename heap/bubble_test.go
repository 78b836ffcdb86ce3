package heap_test

import (
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	. "github.com/rcheap/rcheap/heap"
)

// A bubble hangs if a goroutine sleeps under a lock that another wants.
func TestGoroutinesInABubbleFinish(t *testing.T) {
	for name, config := range map[string]Config{"default": {}, "limited": {Limit: 4 << 20}, "stopped": {StopThroughout: true, Threshold: 2}} {
		t.Run(name, func(t *testing.T) {
			eachModeInABubble(t, config, func(t *testing.T, h *Heap) {
				var made, released atomic.Int64
				require.NoError(t, OnRelease(h, func(*bead) { time.Sleep(time.Microsecond); released.Add(1) }))
				var group sync.WaitGroup
				for worker := range 4 {
					group.Go(func() {
						for i := range max(sized(60), 20) {
							r := retained(t, h, func(s *Scope) *node {
								if Retain(s, beads(s, 0, 1)).Release(); i%7 == worker {
									time.Sleep(3 * time.Millisecond)
								}
								if made.Add(1); i%2 == 0 {
									return ring(s, 0, 2000)
								}
								return chainOf(s, 2000)
							})
							switch r.Release(); i % 10 {
							case worker:
								h.Collect()
							case 5 + worker:
								time.Sleep(time.Millisecond)
							}
						}
						assert.NoError(t, h.Verify())
					})
				}
				group.Wait()
				h.Collect()
				assert.Zero(t, liveCount(h))
				assert.Equal(t, made.Load(), released.Load())
			})
		})
	}
}

func TestChurnInABubbleLosesAndLeaksNothing(t *testing.T) {
	eachModeInABubble(t, Config{Threshold: 4}, churnHeap)
}

func TestIdleHeapInABubbleGivesItsPagesBackAndRests(t *testing.T) {
	inABubble(t, Config{}, func(t *testing.T, h *Heap) {
		for range 2 {
			do(t, h, func(s *Scope) { NewArray[byte](s, 8<<20) })
			retainedRing(t, h, 10_000).Release()
			time.Sleep(2 * time.Second)
			assert.Zero(t, h.Stats().MappedBytes)
			time.Sleep(50 * 365 * 24 * time.Hour) // which a goroutine that kept ticking would never get through
		}
	})
}
