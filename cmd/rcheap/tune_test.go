package main

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const quickSweep = "--thresholds 16,256 --repeats 2 --duration 5ms "

func runTuneLine(t *testing.T, line string, more ...string) (status int, stdout, stderr string) {
	var out, errs bytes.Buffer
	status = run(t.Context(), append(strings.Fields("tune "+line), more...), &out, &errs)
	return status, out.String(), errs.String()
}

func TestTuneSweepsAGraphAndWritesItsFiles(t *testing.T) {
	graph, out := filepath.Join(t.TempDir(), "edges.txt"), filepath.Join(t.TempDir(), "new", "dir")
	require.NoError(t, os.WriteFile(graph, []byte("1 2\n2 3\n3 1\n"), 0o600))
	status, stdout, stderr := runTuneLine(t, quickSweep+"--garbage-percents 100 --max-delay 1h --json", "--graph", graph, "--out", out)
	require.Equal(t, 0, status, stderr)
	assert.Contains(t, stderr, "round 2 of 2")

	var result struct {
		Recommended *int `json:"recommended_threshold"`
		Runs        []struct{ Threshold int }
		PercentRuns []struct {
			Percent int `json:"garbage_percent"`
		} `json:"percent_runs"`
		MaxDelay float64 `json:"max_delay_seconds"`
	}
	require.NoError(t, json.Unmarshal([]byte(stdout), &result))
	assert.Len(t, result.Runs, 3)
	require.Len(t, result.PercentRuns, 1)
	assert.Equal(t, 100, result.PercentRuns[0].Percent)
	assert.Equal(t, 3600.0, result.MaxDelay)
	require.NotNil(t, result.Recommended)
	assert.Contains(t, []int{0, 16, 256}, *result.Recommended)
	for name, start := range map[string]string{"tune.csv": "threshold,", "tune.json": stdout, "tune.png": "\x89PNG", "tune.svg": "<?xml"} {
		content, err := os.ReadFile(filepath.Join(out, name))
		require.NoError(t, err)
		assert.True(t, bytes.HasPrefix(content, []byte(start)), name)
	}
}

func TestTuneMakesThreeRoundsHoweverSmallItsBudget(t *testing.T) {
	status, stdout, stderr := runTuneLine(t, "--thresholds 16 --duration 1ms --budget 1ns")
	require.Equal(t, 0, status, stderr)
	assert.Equal(t, "rings: runs 1 to 6\n", stderr)
	assert.Contains(t, stdout, "3 rounds")
}

func TestTuneSaysWhenNoThresholdMeetsTheLimits(t *testing.T) {
	status, stdout, _ := runTuneLine(t, quickSweep+"--max-garbage 1B --max-pause 1ns")
	assert.Equal(t, 1, status)
	assert.Contains(t, stdout, "No threshold meets the limits.")
	assert.NotContains(t, stdout, "heap.Config")
}

func TestTuneFailsWhenPrometheusHasNoData(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprint(w, `{"status":"success","data":{"resultType":"matrix","result":[]}}`)
	}))
	defer server.Close()
	status, stdout, stderr := runTuneLine(t, "--window 1h --prometheus", server.URL)
	assert.Equal(t, 1, status)
	assert.Empty(t, stdout)
	assert.Contains(t, stderr, "no rcheap metrics match {} in the last 1h")
}

func TestTuneSaysWhyItStoppedWaitingForPrometheus(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { <-t.Context().Done() }))
	t.Cleanup(server.Close)
	got := invoke(t.Context(), "tune", "--timeout", "1ms", "--prometheus", server.URL)
	assert.Equal(t, 1, got.status)
	assert.Contains(t, got.stderr, "--timeout of 1ms")

	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	assert.Equal(t, outcome{status: 1, stderr: "rcheap: interrupted\n"}, invoke(ctx, "tune", "--prometheus", server.URL))
}

func TestTuneRefusesWrongUsage(t *testing.T) {
	for line, want := range map[string]string{
		"--workload forest":          `no workload "forest"`,
		"--thresholds 5,-1":          "cannot be negative",
		"--repeats 0":                "--repeats must be above 0",
		"--max-pause -1s":            "--max-pause must be above 0",
		"--max-delay 0s":             "--max-delay must be above 0",
		"--budget 0s":                "--budget must be above 0",
		"--garbage-percents -5":      "cannot be negative",
		"--max-garbage lots":         "--max-garbage must be a size",
		"--window 1h":                "--window needs --prometheus",
		"--prometheus x --repeats 2": "--repeats is for a sweep",
		"--prometheus x":             "the URL must look like",
		"--out tune_test.go/results": "--out",
	} {
		status, stdout, stderr := runTuneLine(t, line)
		assert.Equal(t, 2, status, line)
		assert.Empty(t, stdout, line)
		assert.Contains(t, stderr, want, line)
	}
}
