package bench

import (
	"maps"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rcheap/rcheap/heap"
)

func parse(t *testing.T, line string, graph *Graph) Spec {
	t.Helper()
	spec, err := ParseSpec(strings.Fields(line), graph)
	require.NoError(t, err)
	return spec
}

func checksum(t *testing.T, engine Engine, spec Spec, graph *Graph) uint64 {
	t.Helper()
	m, err := Run(engine, spec, graph)
	require.NoError(t, err)
	return m.Checksum
}

func TestChecksumsEqualThoseOfTheReferenceProgram(t *testing.T) {
	for line, want := range map[string]uint64{
		"trees 0 1": 1, "trees 9 1": 33247, "trees 8 3": 16623,
		"rings 100 1000 1": 719616, "rings 100 1000 3": 241664, "resident 100 1000 3": 241664,
		"hub 1 10 1": 45, "hub 50 5000 1": 4596425, "hub 50 5000 3": 1530610,
		"splay 300 2000 2": 0xeb4e9f816bdae9ce, "lru 1000 5000 2": 0x429ed527ca5016f2, "dom 200 2000 2": 0x22c16394dddd6514,
		"bfs 1000 20 2": 0x601e0c72e8fd54ad, "edits 500 5000 2": 0x6a398c2df3c04571,
	} {
		for _, engine := range []Engine{Rcheap, Go} {
			assert.Equal(t, want, checksum(t, engine, parse(t, line, nil), nil), "%s on %s", line, engine)
		}
	}
}

func TestChecksumsDependOnTheWorkAndNotOnEngineOrSchedule(t *testing.T) {
	for _, w := range workloads {
		if w.kind != synthetic || w.ops == 0 {
			continue
		}
		for _, workers := range []int{1, 2, 7} {
			spec := Spec{w.name, 50, 3000, workers}
			want := checksum(t, Go, spec, nil)
			assert.Equal(t, want, checksum(t, Go, spec, nil), spec)
			assert.Equal(t, want, checksum(t, Rcheap, spec, nil), spec)
			spec.Ops += workers
			assert.NotEqual(t, want, checksum(t, Go, spec, nil), spec)
		}
	}
}

func TestWorkloadsHoldNothingButTheirLastingRefs(t *testing.T) {
	for _, w := range workloads {
		t.Run(w.name, func(t *testing.T) {
			h, err := heap.New(heap.Config{})
			require.NoError(t, err)
			spec := w.at(0.0001, 2)
			j := &heapJob{job: &job{Spec: spec, graph: generateGraph(spec.Size), meter: heapMeter{h}}, h: h}
			_, err = w.onHeap(j)
			require.NoError(t, err)
			require.NoError(t, h.Verify())
			assert.NotZero(t, h.Stats().LiveObjects)

			for _, release := range j.held {
				release()
			}
			h.Collect()
			assert.Zero(t, h.Stats().LiveObjects)
			assert.NoError(t, h.Close())
		})
	}
}

func TestSocialRunsOnAGraphWithDeadEnds(t *testing.T) {
	graph := NewGraph(6, maps.All(map[int]int{0: 1, 1: 2, 4: 4}))
	spec := parse(t, "social 500 2", graph)
	assert.Equal(t, Spec{"social", 6, 500, 2}, spec)
	assert.Equal(t, spec, parse(t, "social 99 500 2", graph))
	assert.Equal(t, checksum(t, Go, spec, graph), checksum(t, Rcheap, spec, graph))
	assert.NotEqual(t, checksum(t, Go, spec, graph), checksum(t, Go, spec, nil))
}

func TestFixedEdgesFormOneCycleThroughAllNodes(t *testing.T) {
	for nodes := 1; nodes <= 200; nodes++ {
		next := make([]int32, nodes)
		for node, targets := range generateGraph(nodes).all() {
			next[node] = targets[0]
		}
		seen := map[int32]bool{}
		for node := int32(0); !seen[node]; node = next[node] {
			seen[node] = true
		}
		require.Len(t, seen, nodes)
	}
}

func TestGeneratedGraphHasHubs(t *testing.T) {
	const nodes = 10_000
	incoming := make([]int, nodes)
	for _, targets := range generateGraph(nodes).all() {
		for _, target := range targets {
			incoming[target]++
		}
	}
	assert.Greater(t, incoming[0], 100*generatedDegree)
}

func TestServiceTimesEveryRequest(t *testing.T) {
	for _, engine := range []Engine{Rcheap, Go} {
		m, err := Run(engine, parse(t, "service 10 900 3", nil), nil)
		require.NoError(t, err)
		assert.EqualValues(t, 900, m.Latency.Count)
		assert.LessOrEqual(t, m.Latency.P50, m.Latency.P99)
		assert.LessOrEqual(t, m.Latency.P9999, m.Latency.Max)
		assert.LessOrEqual(t, m.OperationSeconds, m.Seconds)
	}
}

func TestCallsTimesEveryBuilderAndTheBystander(t *testing.T) {
	spec := parse(t, "calls 8000 1000 2", nil)
	m, err := Run(Rcheap, spec, nil)
	require.NoError(t, err)
	assert.EqualValues(t, 8000/segmentLength+1000+1000/2, m.BuilderCalls.Count)
	assert.GreaterOrEqual(t, m.BystanderCalls.Count, uint64(bystanderBurst))
	assert.Less(t, m.Collector.LiveObjects, uint64(segmentLength), "the chains are freed within the run")
	assert.Equal(t, m.Checksum, checksum(t, Rcheap, spec, nil))

	_, err = Run(Go, spec, nil)
	assert.ErrorContains(t, err, "measures rcheap alone")
}

func TestACrowdDoesTheSameWorkAsTwoGoroutines(t *testing.T) {
	want := checksum(t, Rcheap, parse(t, "crowd 50 3001 2", nil), nil)
	assert.Equal(t, want, checksum(t, Rcheap, parse(t, "crowd 50 3001 70", nil), nil))
	assert.NotEqual(t, want, checksum(t, Rcheap, parse(t, "crowd 50 3000 2", nil), nil))
	assert.Equal(t, crowdWorkers, parse(t, "crowd 50 3000 2000", nil).Workers)
}

// scriptedMeter gives its readings in turn.
type scriptedMeter struct{ readings []reading }

func (m *scriptedMeter) read() (next reading) {
	next, m.readings = m.readings[0], m.readings[1:]
	return next
}

func (*scriptedMeter) report(into *Measurement) { into.Collector = new(Collector) }

func TestSharesCoverTheOperationsOrTheWholeRun(t *testing.T) {
	at := time.Now()
	j := &job{Spec: Spec{Workers: 1}, meter: &scriptedMeter{[]reading{
		{at: at, cpu: 10 * time.Second},
		{at: at, cpu: 20 * time.Second, collecting: 3 * time.Second},
		{at: at, cpu: 40 * time.Second, collecting: 4 * time.Second},
		{at: at, cpu: 50 * time.Second, collecting: 4 * time.Second, serial: time.Second},
	}}}
	m, err := j.measure(func() (uint64, error) { return j.parallel(func(int) (uint64, error) { return 0, nil }) })
	require.NoError(t, err)
	assert.Equal(t, &Collector{CPUShare: 0.05, RunCPUShare: 0.1, SerialShare: 0.025}, m.Collector)
}

func TestOnlyObjectsThatLeaveTheirScopeAreCounted(t *testing.T) {
	scope, err := measureScope()
	require.NoError(t, err)
	assert.InEpsilon(t, scopeGarbage, scope.Bytes, 0.001)
	assert.Zero(t, scope.CountOps)

	m, err := Run(Rcheap, parse(t, "rings 10 100 1", nil), nil)
	require.NoError(t, err)
	assert.NotZero(t, m.Collector.CountOps)
}
