package metrics

import (
	"flag"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rcheap/rcheap/heap"
)

var update = flag.Bool("update", false, "rewrite the table in docs/metrics.md")

const tableHeading = "| Metric | Type | Labels | Meaning |\n|---|---|---|---|\n"

func markdownTable() string {
	var text strings.Builder
	text.WriteString(tableHeading)
	for _, f := range table {
		var labels []string
		for i, label := range f.labels {
			var values []string
			for _, s := range f.samples(new(heap.Stats)) {
				if !slices.Contains(values, s.labels[i]) {
					values = append(values, s.labels[i])
				}
			}
			labels = append(labels, fmt.Sprintf("`%s`: %s", label, strings.Join(values, ", ")))
		}
		fmt.Fprintf(&text, "| `%s` | %s | %s | %s |\n", f.name, f.kind, strings.Join(labels, "; "), f.help)
	}
	return text.String()
}

func readText(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	return strings.ReplaceAll(string(data), "\r\n", "\n")
}

func TestDocsListExactlyTheExportedMetrics(t *testing.T) {
	const path = "../docs/metrics.md"
	docs := readText(t, path)
	written := regexp.MustCompile(regexp.QuoteMeta(tableHeading) + `(\|.*\n)*`).FindString(docs)
	require.NotEmpty(t, written, "%s has no table of metrics", path)
	if *update {
		require.NoError(t, os.WriteFile(path, []byte(strings.Replace(docs, written, markdownTable(), 1)), 0o644))
		return
	}
	assert.Equal(t, markdownTable(), written, "run: go test ./metrics -run Docs -update")
}

func TestMonitoringNamesOnlyExportedMetrics(t *testing.T) {
	var exported []string
	for _, f := range table {
		exported = append(exported, f.name)
		if f.kind == histogram {
			exported = append(exported, f.name+"_bucket", f.name+"_count", f.name+"_sum")
		}
	}
	for _, path := range []string{"monitoring/dashboard.json", "monitoring/alerts.yml", "../docs/monitoring.md", "../docs/metrics.md"} {
		names := regexp.MustCompile(`rcheap_\w+`).FindAllString(readText(t, path), -1)
		assert.NotEmpty(t, names, path)
		assert.Subset(t, exported, names, path)
	}
}
