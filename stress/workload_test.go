package stress

import (
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rcheap/rcheap/heap"
)

func TestWorkloadsRunOnManyGoroutinesAndLeaveNothing(t *testing.T) {
	const workers = 3
	withoutGarbage := []string{"social", "walk", "bfs"}
	withDeadCycles := []string{"rings", "resident", "hub", "cache", "service", "edits", "graph"}
	for _, workload := range append(Workloads(), GraphWorkload(readGraph(t, mixedGraph))) {
		t.Run(workload.Name, func(t *testing.T) {
			h, err := heap.New(heap.Config{})
			require.NoError(t, err)
			defer func() { assert.NoError(t, h.Close()) }()
			_, err = workload.Start(h, 0)
			require.ErrorContains(t, err, "at least 1 worker")
			instance, err := workload.Start(h, workers)
			require.NoError(t, err)
			h.Collect()
			built := h.Stats()

			steps := 2000
			if workload.Name == "bfs" { // each searches thousands of vertices
				steps = 20
			}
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
			assert.Equal(t, slices.Contains(withoutGarbage, workload.Name), h.Stats().Freed == built.Freed)
			if slices.Contains(withDeadCycles, workload.Name) {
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

func TestProgramsRefuseTooSmallASizeAndNoWorkers(t *testing.T) {
	for _, p := range Programs() {
		_, _, err := p.Start(nil, p.MinSize-1, 1)
		assert.ErrorContains(t, err, "needs a size of at least")
		_, _, err = p.Start(nil, p.MinSize, 0)
		assert.ErrorContains(t, err, "at least 1 worker")
	}
}
