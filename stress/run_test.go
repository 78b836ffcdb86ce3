package stress

import (
	"context"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/rcheap/rcheap/heap"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func readGraph(t *testing.T, text string) *Graph {
	t.Helper()
	g, err := ReadGraph(strings.NewReader(text))
	require.NoError(t, err)
	return g
}

// mixedGraph has a chain of three into a cycle of two with a tail, a repeated
// edge, and a self-loop.
const mixedGraph = "a b\nb c\nb c\nc d\nd e\ne d\ne f\ng g\n"

func TestTheHeapKeepsItsPromisesUnderRaces(t *testing.T) {
	for name, config := range map[string]heap.Config{
		"default":         {},
		"eager":           {Threshold: 16},
		"inline":          {Mode: heap.Inline, Threshold: 256},
		"manual":          {Mode: heap.Manual},
		"debug":           {Debug: true, Threshold: 256},
		"stop throughout": {StopThroughout: true, Threshold: 256},
	} {
		t.Run(name, func(t *testing.T) {
			const ops = 100_000
			result, err := Run(t.Context(), Options{Heap: config, Workers: 8, Ops: ops, Seed: rand.Uint64()})
			require.NoError(t, err)
			stats := result.Stats
			assert.GreaterOrEqual(t, result.Ops, uint64(ops))
			assert.Equal(t, stats.Allocated, stats.Freed)
			for _, happened := range []uint64{stats.FreedByScope, stats.FreedByCount, stats.FreedByCollector, stats.Upgrades, stats.FailedUpgrades} {
				assert.Positive(t, happened)
			}
		})
	}
}

func TestASeedRepeatsAnInlineRunOfOneWorker(t *testing.T) {
	seed := rand.Uint64()
	counts := func(seed uint64) [4]uint64 {
		result, err := Run(t.Context(), Options{Heap: heap.Config{Mode: heap.Inline}, Workers: 1, Ops: 20_000, Seed: seed})
		require.NoError(t, err)
		return [...]uint64{result.Stats.Allocated, result.Stats.FreedByCount, result.Stats.FreedByCollector, result.Stats.Traced}
	}
	first := counts(seed)
	assert.Equal(t, first, counts(seed), "seed %d", seed)
	assert.NotEqual(t, first, counts(seed+1), "seed %d", seed)
}

func TestAFailureGivesTheSeedAndTheLeak(t *testing.T) {
	h, err := heap.New(heap.Config{})
	require.NoError(t, err)
	require.NoError(t, h.Do(func(s *heap.Scope) error {
		heap.Retain(s, newRing(s, 5))
		return nil
	}))
	result, err := runOn(t.Context(), h, Options{Workers: 2, Ops: 1000, Seed: 4242})
	assert.ErrorContains(t, err, "seed 4242")
	assert.ErrorContains(t, err, "leak")
	assert.EqualValues(t, 5, result.Leaked)
}

func TestCancellingEndsAnUnboundedRunWithItsChecks(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	result, err := Run(ctx, Options{Workers: 2, Seed: 1, Progress: func(float64, uint64) { cancel() }})
	require.NoError(t, err)
	assert.Positive(t, result.Ops)
	assert.Zero(t, result.Stats.LiveObjects)
	assert.Positive(t, result.End.Mapped)
}

func TestCensusSplitsNodesByWhatFreedThem(t *testing.T) {
	result, err := Run(t.Context(), Options{Workers: 4, Ops: 20_000, Seed: rand.Uint64(), Graph: readGraph(t, mixedGraph)})
	require.NoError(t, err)
	assert.Equal(t, &Census{Nodes: 7, EdgeLines: 8, References: 8, FreedByCounting: 3, FreedByCollector: 4}, result.Census)
}

func TestWrongOptionsAreRefusedByName(t *testing.T) {
	for field, o := range map[string]Options{
		"Workers":   {},
		"Duration":  {Workers: 1, Duration: -time.Second},
		"Threshold": {Workers: 1, Heap: heap.Config{Threshold: -1}},
	} {
		_, err := Run(t.Context(), o)
		assert.ErrorContains(t, err, field)
	}
}
