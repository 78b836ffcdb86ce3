package main

import (
	"context"
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rcheap/rcheap/heap"
	"github.com/rcheap/rcheap/stress"
)

func edgeFile(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "edges.csv")
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

func TestStressPrintsASummaryAndNoBarOffATerminal(t *testing.T) {
	got := invoke(t.Context(), "stress", "--duration", "50ms")
	require.Zero(t, got.status, got.stderr)
	assert.Empty(t, got.stderr)
	for _, part := range []string{"seed", "operations a second", "by scope", "by counting", "by the collector", "delayed calls", "pauses", "mapped"} {
		assert.Contains(t, got.stdout, part)
	}
	counts := regexp.MustCompile(`no leaks: ([1-9]\d*) allocated, (\d+) freed\n$`).FindStringSubmatch(got.stdout)
	require.NotNil(t, counts, got.stdout)
	assert.Equal(t, counts[1], counts[2])
}

func TestStressJSONHasThePromisedKeys(t *testing.T) {
	path := edgeFile(t, "Source,Target\na,b\nb,c\nc,b\nc,d\n")
	got := invoke(t.Context(), "stress", "--graph", path, "--json", "--ops", "5000", "--workers", "3", "--seed", "7",
		"--threshold", "50", "--mode", "inline", "--debug", "--stop-throughout")
	require.Zero(t, got.status, got.stderr)
	var keys map[string]json.RawMessage
	require.NoError(t, json.Unmarshal([]byte(got.stdout), &keys))
	for key, want := range map[string]string{
		"ok": "true", "leaked_objects": "0", "seed": "7", "workers": "3",
		"graph": `{"nodes": 4, "edges": 4, "references": 4, "freed_by_counting": 1, "freed_by_collector": 3}`,
	} {
		assert.JSONEq(t, want, string(keys[key]), key)
	}
	var ops int
	require.NoError(t, json.Unmarshal(keys["ops"], &ops))
	assert.GreaterOrEqual(t, ops, 5000)
}

func TestInterruptedStressStillChecksAndSummarises(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	got := invoke(ctx, "stress", "--duration", "1h")
	assert.Zero(t, got.status, got.stderr)
	assert.Contains(t, got.stdout, "interrupted")
	assert.Contains(t, got.stdout, "no leaks")
}

func TestAFailedStressSummaryGivesTheSeed(t *testing.T) {
	flags := &stressFlags{options: stress.Options{Seed: 99}}
	report := newStressReport(flags, stress.Result{Leaked: 3}, errors.New("leak"), false)
	var text, asJSON strings.Builder
	require.NoError(t, errors.Join(report.writeText(&text), report.writeJSON(&asJSON)))
	assert.Contains(t, text.String(), "FAILED with --seed 99")
	assert.NotContains(t, text.String(), "no leaks")
	assert.Contains(t, asJSON.String(), `"ok": false`)
	assert.Contains(t, asJSON.String(), `"leaked_objects": 3`)
}

func TestStressSummaryLeadsWithDelays(t *testing.T) {
	result, err := stress.Run(t.Context(), stress.Options{Heap: heap.Config{Mode: heap.Inline, Threshold: 16}, Workers: 1, Ops: 20_000})
	require.NoError(t, err)
	result.Stats.MaxDelay, result.Stats.PauseTimes = 800*time.Millisecond, heap.Histogram{}
	report := newStressReport(new(stressFlags), result, nil, false)

	var text, asJSON strings.Builder
	require.NoError(t, errors.Join(report.writeText(&text), report.writeJSON(&asJSON)))
	assert.Regexp(t, `a second\n[\d,]+ delayed calls: median \S+, 99th percentile \S+, longest 800ms\nno pauses\n`, text.String())
	var got struct{ Delays, Pauses map[string]float64 }
	require.NoError(t, json.Unmarshal([]byte(asJSON.String()), &got))
	delays := result.Stats.Delays
	assert.Equal(t, map[string]float64{
		"count": float64(delays.Count()), "max_seconds": 0.8,
		"median_seconds": delays.Quantile(0.5).Seconds(), "p99_seconds": delays.Quantile(0.99).Seconds(),
	}, got.Delays)
	assert.Len(t, got.Pauses, 4)
}

func TestStressRefusesWrongUsageWithStatus2(t *testing.T) {
	for cause, args := range map[string][]string{
		"--workers":         {"--workers", "0"},
		"4096":              {"--workers", "5000"},
		"--duration":        {"--duration", "-1s"},
		"--ops":             {"--ops", "0"},
		"--threshold":       {"--threshold", "-1"},
		"--mode":            {"--mode", "lazy"},
		"unknown flag":      {"--nope"},
		"extra":             {"extra"},
		"file name":         {"--graph", ""},
		"folder":            {"--graph", t.TempDir()},
		"absent.txt":        {"--graph", filepath.Join(t.TempDir(), "absent.txt")},
		"edges.csv: line 2": {"--graph", edgeFile(t, "1,2\n3\n4,5\n")},
	} {
		got := invoke(t.Context(), append([]string{"stress"}, args...)...)
		assert.Equal(t, 2, got.status, cause)
		assert.Empty(t, got.stdout, cause)
		assert.Contains(t, got.stderr, cause)
	}
}
