package stress

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/rcheap/rcheap/stress/internal/edgelist"
)

// BenchmarkRun gives the cost of an operation, with the oracle's share.
func BenchmarkRun(b *testing.B) {
	result, err := Run(b.Context(), Options{Workers: 8, Ops: uint64(b.N), Seed: 1})
	require.NoError(b, err)
	b.ReportMetric(float64(result.Stats.Traced)/float64(b.N), "traced/op")
}

// BenchmarkGraph gives the fixed cost of a run on a million edges: the census,
// loading, one audit and the final checks.
func BenchmarkGraph(b *testing.B) {
	g := &Graph{edgelist.Social(100_000, 10)}
	for b.Loop() {
		_, err := Run(b.Context(), Options{Workers: 2, Ops: 1, Graph: g})
		require.NoError(b, err)
	}
}
