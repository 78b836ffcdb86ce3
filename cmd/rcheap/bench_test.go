package main

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rcheap/rcheap/cmd/rcheap/internal/bench"
)

const benchChildVariable = "RCHEAP_TEST_BENCH_CHILD"

// The comparison starts its own executable, which here is the test binary.
func init() {
	if os.Getenv(benchChildVariable) != "" {
		main()
	}
}

func runBenchLine(t *testing.T, line string, more ...string) (status int, stdout, stderr string) {
	t.Helper()
	t.Setenv(benchChildVariable, "1")
	t.Setenv("GORACE", "atexit_sleep_ms=0")
	var out, errs bytes.Buffer
	status = run(t.Context(), append(strings.Fields("bench "+line), more...), &out, &errs)
	return status, out.String(), errs.String()
}

func TestBenchPrintsOnlyTheChecksum(t *testing.T) {
	for _, line := range []string{"rings 100 1000 3", "rings 100 1000 3 --engine go"} {
		status, stdout, stderr := runBenchLine(t, line)
		assert.Equal(t, 0, status)
		assert.Equal(t, "241664\n", stdout)
		assert.Empty(t, stderr)
	}
}

func TestBenchWritesAMeasurementAndAProfile(t *testing.T) {
	profile := filepath.Join(t.TempDir(), "cpu.out")
	status, stdout, stderr := runBenchLine(t, "trees 9 1 --json --cpuprofile", profile)
	require.Equal(t, 0, status, stderr)
	var got benchRun
	require.NoError(t, json.Unmarshal([]byte(stdout), &got))
	assert.Equal(t, bench.Rcheap, got.Engine)
	assert.EqualValues(t, 33247, got.Checksum)
	info, err := os.Stat(profile)
	require.NoError(t, err)
	assert.Positive(t, info.Size())
}

func TestBenchRefusesWrongUsage(t *testing.T) {
	for line, want := range map[string]string{
		"forest 1 1":                  `unknown workload "forest"`,
		"rings 10 10":                 "SIZE OPS WORKERS",
		"trees 4 4 4":                 "DEPTH WORKERS",
		"trees 99 1":                  "DEPTH must be at most",
		"rings ten 10 1":              "SIZE must be a whole number",
		"walk 0 10 1":                 "SIZE must be from 1",
		"hub 10 10 0":                 "WORKERS must be from 1",
		"rings 2 10 3":                "cannot be shared",
		"trees 4 1 --engine nim":      "--engine must be",
		"trees 4 1 --runs 2":          "--runs is for the comparison",
		"--cpuprofile x":              "--cpuprofile needs a workload",
		"splay 10 10 1":               "SIZE must be from 64",
		"crowd 10 10 1 --engine go":   "measures rcheap alone",
		"--runs 0":                    "--runs must be",
		"--scale NaN":                 "--scale must be",
		"--peers cobol":               `unknown peer "cobol"`,
		"--workloads forest":          `unknown workload "forest"`,
		"social 1 1 --graph none.txt": "none.txt",
	} {
		status, stdout, stderr := runBenchLine(t, line)
		assert.Equal(t, 2, status, line)
		assert.Empty(t, stdout, line)
		assert.Contains(t, stderr, want, line)
	}
}

func TestBenchComparesInSeparateProcesses(t *testing.T) {
	dir := t.TempDir()
	graph, out := filepath.Join(dir, "edges.txt"), filepath.Join(dir, "report.json")
	require.NoError(t, os.WriteFile(graph, []byte("1 2\n2 3\n3 1\n3 4\n"), 0o600))
	status, stdout, stderr := runBenchLine(t, "--workloads service,social --peers none --runs 2 --scale 0.0001", "--graph", graph, "--out", out)
	require.Equal(t, 0, status, stderr)
	assert.Regexp(t, `social 4 2000 2 +go +2 `, stdout)
	assert.Regexp(t, `social: time against Go .* (met|missed)`, stdout)
	assert.Regexp(t, `(?s)round 1 of 2: social 4 2000 2 on go.*round 2 of 2: service 200 500 2 on rcheap`, stderr)

	text, err := os.ReadFile(out)
	require.NoError(t, err)
	var report bench.Report
	require.NoError(t, json.Unmarshal(text, &report))
	if runtime.GOOS != "windows" {
		require.Len(t, report.Results, 5)
		ours, limited := report.Results[0], report.Results[2]
		assert.Equal(t, bench.GoLimited, limited.Engine)
		assert.Positive(t, ours.Runs[0].PeakBytes)
		assert.Equal(t, ours.Runs[0].PeakBytes, limited.Runs[0].LimitBytes)
	}
}

func TestBenchJudgesTheProgramsAndTheSmallCalls(t *testing.T) {
	status, stdout, stderr := runBenchLine(t, "--workloads programs,calls --peers none --runs 1 --scale 0.0002 --json")
	require.Equal(t, 0, status, stderr)
	var report bench.Report
	require.NoError(t, json.Unmarshal([]byte(stdout), &report))
	measured := map[string]bool{}
	for _, target := range report.Targets {
		measured[target.ID] = target.Figure != nil
	}
	assert.Subset(t, measured, map[string]bool{
		"splay-traced-longer": true, "versions-serial": true, "calls-small-bystander-longest": true,
	})
	assert.Contains(t, measured, "programs-speed")
	assert.NotContains(t, measured, "trees-speed")
	assert.NotNil(t, report.Results[0].Median.Delays)
}

func TestBenchFailsWhenRcheapTimesOut(t *testing.T) {
	status, _, stderr := runBenchLine(t, "--workloads walk --timeout 1ns")
	assert.Equal(t, 1, status)
	assert.Contains(t, stderr, "no result within the --timeout")
}
