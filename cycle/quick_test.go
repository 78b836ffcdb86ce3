package cycle

import (
	"runtime"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"
	"go.uber.org/atomic"
)

// If a quick trial read a count before it had seen every edge, an edge that was
// stored in between would cancel the ring's one reference from outside.
func TestEdgeStoredDuringAQuickTrialDoesNotHideAReferenceFromOutside(t *testing.T) {
	h := &host{t: t}
	ring := h.ring(maxMembers - 4)
	last := ring[len(ring)-1]
	var asked, stored atomic.Int64
	var mutator sync.WaitGroup
	defer mutator.Wait()
	defer asked.Store(-1)
	mutator.Go(func() {
		for round := int64(1); ; round++ {
			if awaitChange(&asked, round-1) < 0 {
				return
			}
			h.store(last, 8, ring[1])
			stored.Store(round)
		}
	})
	for round := range int64(2000) {
		for _, o := range ring {
			*o.Mark() = 0 // young again
		}
		h.quick.doubt = 0
		h.suspect(ring[0])
		h.Start(false, &h.buffer)
		asked.Inc()
		require.Zero(t, h.finish().Freed)
		awaitChange(&stored, round)
		h.store(last, 8, 0).Header().Dec(1, 0)
	}
}

// awaitChange spins, so that it returns within nanoseconds where there is a
// processor to spare.
func awaitChange(value *atomic.Int64, old int64) int64 {
	for spins := 1; value.Load() == old; spins++ {
		if spins%2048 == 0 {
			runtime.Gosched()
		}
	}
	return value.Load()
}
