package main

import (
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// TestMain lets compare start the test binary in place of the program.
func TestMain(m *testing.M) {
	if slices.Contains(os.Args, "-only") {
		main()
		return
	}
	m.Run()
}

func TestEveryStoreHasTheSameHits(t *testing.T) {
	z := size{keys: 2000, operations: 10_000, workers: 1}
	for _, w := range workloads {
		var hits []float64
		for _, k := range kinds {
			r, err := w.run(k.open(z.keys), z)
			require.NoError(t, err, k.name)
			hits = append(hits, r.Hits)
		}
		require.Len(t, slices.Compact(hits), 1, w.name)
		assert.Equal(t, w.deletes == 0, hits[0] == 1, w.name)
	}
}

func TestComparisonHasARowForEachStoreAndWorkload(t *testing.T) {
	var out strings.Builder
	require.NoError(t, compare(&out, size{keys: 2000, operations: 4000, workers: 2}, 1))
	for _, k := range kinds {
		assert.Equal(t, len(workloads), strings.Count(out.String(), "\n| "+k.name+" | "), k.name)
	}
}
