package heap_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	. "github.com/rcheap/rcheap/heap"
)

// rung is a cycle by itself, and points at both rungs of the next layer.
type rung struct {
	Self, Left, Right Field[rung]
	Load              Field[Array[byte]]
}

// dropLadder leaves garbage of which trials find one layer at a time. The last layer owns some bytes.
func dropLadder(t *testing.T, h *Heap, layers, bytes int) {
	var tops [2]Ref[rung]
	do(t, h, func(s *Scope) {
		var below [2]*rung
		for layer := range layers {
			pair := [2]*rung{Alloc[rung](s), Alloc[rung](s)}
			for _, r := range pair {
				r.Self.Store(s, r)
				r.Left.Store(s, below[0])
				r.Right.Store(s, below[1])
			}
			if below = pair; layer == 0 {
				pair[0].Load.Store(s, NewArray[byte](s, bytes))
			}
		}
		tops = [2]Ref[rung]{Retain(s, below[0]), Retain(s, below[1])}
	})
	h.Collect()
	tops[0].Release()
	tops[1].Release()
}

func TestAnAllocationFindsRoomBehindLayersOfCycles(t *testing.T) {
	for _, mode := range []Mode{Inline, Manual} {
		t.Run(mode.String(), func(t *testing.T) {
			h := testHeap(t, Config{Mode: mode, Limit: 4 << 20})
			dropLadder(t, h, 10, 3<<20)
			assert.NoError(t, h.Do(func(s *Scope) error {
				NewArray[byte](s, 2<<20)
				return nil
			}))
		})
	}
}

func TestCollectFreesLayersOfCyclesBesideCallsOnHandles(t *testing.T) {
	h := testHeap(t, Config{Mode: Manual})
	var other Ref[String]
	do(t, h, func(s *Scope) { other = Retain(s, NewString(s, "other")) })
	defer other.Release()
	stop, stopped := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(stopped)
		for {
			select {
			case <-stop:
				return
			default:
				other.Clone().Release()
			}
		}
	}()
	defer func() { close(stop); <-stopped }()
	for range 300 {
		dropLadder(t, h, 10, 1)
		h.Collect()
		require.EqualValues(t, 1, h.Stats().LiveObjects, "no scope was open")
	}
}
