package stress

import (
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rcheap/rcheap/heap"
)

func TestWorkloadsRunOnManyGoroutinesAndLeaveNothing(t *testing.T) {
	const workers, steps = 3, 2000
	for _, workload := range append(Workloads(), GraphWorkload(readGraph(t, mixedGraph))) {
		t.Run(workload.Name, func(t *testing.T) {
			h, err := heap.New(heap.Config{})
			require.NoError(t, err)
			defer func() { assert.NoError(t, h.Close()) }()
			instance, err := workload.Start(h, workers)
			require.NoError(t, err)

			var group sync.WaitGroup
			for worker := range workers {
				group.Go(func() {
					for range steps {
						assert.NoError(t, instance.Step(worker))
					}
				})
			}
			group.Wait()
			assert.Error(t, instance.Step(workers))
			h.Collect()
			assert.Equal(t, workload.Name == "social", h.Stats().Freed == 0)
			if workload.Name != "social" && workload.Name != "trees" {
				assert.Positive(t, h.Stats().FreedByCollector)
			}
			require.NoError(t, h.Verify())

			require.NoError(t, instance.Close())
			h.Collect()
			assert.Zero(t, h.Stats().LiveObjects)
		})
	}
}

func TestGraphYieldsItsEdgesInOrder(t *testing.T) {
	g := readGraph(t, "to,from\nb,a\nb,b\n")
	var edges [][2]int
	for from, to := range g.All() {
		edges = append(edges, [2]int{from, to})
	}
	assert.Equal(t, [][2]int{{0, 1}, {1, 1}}, edges)
	assert.Equal(t, 2, g.Nodes())
}
