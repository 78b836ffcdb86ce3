package check

import (
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/tools/go/analysis/analysistest"
)

// The packages in testdata are loaded as part of the module, so they use the
// real package heap. One run serves them all, since loading is most of its time.
func TestAnalyzerReportsEachMistakeAndNothingLegal(t *testing.T) {
	module, err := filepath.Abs("../../../..")
	require.NoError(t, err)
	var patterns []string
	for _, name := range []string{
		"allocate", "containers", "copies", "discard", "escape", "everyday", "gomemory", "handoff", "hashmap", "indirect", "iterators", "legal", "newcomer",
		"wrappers",
	} {
		patterns = append(patterns, "./cmd/rcheapvet/internal/check/testdata/"+name)
	}
	results := analysistest.Run(t, module, Analyzer, patterns...)
	require.Len(t, results, len(patterns))

	t.Run("RefusalsAreThoseOfTheHeap", func(t *testing.T) {
		var predicted strings.Builder
		for _, result := range results {
			for _, d := range result.Action.Diagnostics {
				if strings.HasPrefix(d.Message, "cannot allocate") {
					predicted.WriteString("rcheap: " + d.Message + "\n")
				}
			}
		}
		actual, err := exec.Command("go", "run", "./testdata/allocate").CombinedOutput()
		require.NoError(t, err, "%s", actual)
		tight := strings.NewReplacer(", ", ",") // reflect puts no space between type arguments
		assert.Equal(t, tight.Replace(string(actual)), tight.Replace(predicted.String()))
	})
}

func TestFunctionsOfPackageHeapAreJudgedByTheirSignatures(t *testing.T) {
	module, err := filepath.Abs("testdata/future")
	require.NoError(t, err)
	require.Len(t, analysistest.Run(t, module, Analyzer, "./user"), 1)
}
