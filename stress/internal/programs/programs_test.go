package programs

import (
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rcheap/rcheap/heap"
)

// newHeap returns a heap that must be sound and empty when the test ends.
func newHeap(t *testing.T, config heap.Config) *heap.Heap {
	t.Helper()
	h, err := heap.New(config)
	require.NoError(t, err)
	t.Cleanup(func() {
		h.Collect()
		assert.NoError(t, h.Verify())
		stats := h.Stats()
		assert.Zero(t, stats.LiveObjects)
		assert.Zero(t, stats.HeldWeaks)
		assert.NoError(t, h.Close())
	})
	return h
}

func checksum(t *testing.T, p Program, h *heap.Heap, size, ops, workers int) uint64 {
	t.Helper()
	in, err := p.Start(h, size, workers)
	require.NoError(t, err)
	defer in.Release()
	sum, err := in.Run(ops)
	require.NoError(t, err)
	if h != nil {
		require.NoError(t, h.Verify())
	}
	return sum
}

func TestChecksumsDependOnTheWorkAndNotOnHeapOrWorkers(t *testing.T) {
	for _, p := range All() {
		t.Run(p.Name, func(t *testing.T) {
			ops := max(20, p.Ops/500)
			for _, size := range []int{MinSize, 700} {
				want := checksum(t, p, nil, size, ops, 1)
				assert.NotEqual(t, want, checksum(t, p, nil, size, 2*ops, 1))
				assert.Equal(t, want, checksum(t, p, nil, size, ops, 3))
				assert.Equal(t, want, checksum(t, p, newHeap(t, heap.Config{Debug: true}), size, ops, 1))
				assert.Equal(t, want, checksum(t, p, newHeap(t, heap.Config{}), size, ops, 3))
			}
		})
	}
}

func TestMoreWorkersThanLanesCanStep(t *testing.T) {
	const workers = lanes + 5
	for _, p := range All() {
		t.Run(p.Name, func(t *testing.T) {
			h := newHeap(t, heap.Config{})
			in, err := p.Start(h, MinSize, workers)
			require.NoError(t, err)
			defer in.Release()
			before := h.Stats()
			var group sync.WaitGroup
			for worker := range workers {
				group.Go(func() {
					for range 5 {
						assert.NoError(t, in.Step(worker))
					}
				})
			}
			group.Wait()
			assert.Greater(t, h.Stats().CountOps, before.CountOps)
			assert.Error(t, in.Step(workers))
		})
	}
}

func TestDataThatDoesNotFitIsAnErrorAndLeavesNothing(t *testing.T) {
	for _, p := range All() {
		t.Run(p.Name, func(t *testing.T) {
			_, err := p.Start(newHeap(t, heap.Config{Limit: 1 << 20}), 500_000, 2)
			assert.ErrorIs(t, err, heap.ErrLimit)
		})
	}
}
