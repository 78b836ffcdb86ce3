package stress

import (
	"testing"

	"github.com/stretchr/testify/require"
)

// BenchmarkRun gives the cost of an operation, with the oracle's share.
func BenchmarkRun(b *testing.B) {
	result, err := Run(b.Context(), Options{Workers: 8, Ops: uint64(b.N), Seed: 1})
	require.NoError(b, err)
	b.ReportMetric(float64(result.Stats.Traced)/float64(b.N), "traced/op")
}
