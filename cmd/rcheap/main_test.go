package main

import (
	"context"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rcheap/rcheap/cmd/rcheap/internal/bench"
)

// outcome is what one command line gave.
type outcome struct {
	status         int
	stdout, stderr string
}

func invoke(ctx context.Context, args ...string) outcome {
	var stdout, stderr strings.Builder
	status := run(ctx, args, &stdout, &stderr)
	return outcome{status, stdout.String(), stderr.String()}
}

func TestHelpListsTheCommands(t *testing.T) {
	got := invoke(t.Context(), "--help")
	assert.Zero(t, got.status)
	for _, command := range []string{"stress", "bench", "serve", "tune"} {
		assert.Contains(t, got.stdout, "\n  "+command+" ")
	}
}

func TestVersionNamesTheBuild(t *testing.T) {
	got := invoke(t.Context(), "--version")
	assert.Zero(t, got.status)
	assert.Regexp(t, `^rcheap version \S+ go.+ \w+/\w+\n$`, got.stdout)
}

func TestBenchServeAndTuneShareTheirWorkloadNames(t *testing.T) {
	names := strings.Split(workloadNames(), ", ")
	probes := []string{"calls", "crowd"}
	assert.ElementsMatch(t, bench.Names(), append(names, probes...))
}

func TestAnUnknownCommandIsWrongUsage(t *testing.T) {
	for _, line := range []string{"stres", "help stres"} {
		got := invoke(t.Context(), strings.Fields(line)...)
		assert.Equal(t, 2, got.status, line)
		assert.Empty(t, got.stdout, line)
		assert.Contains(t, got.stderr, "unknown command", line)
	}
	assert.Contains(t, invoke(t.Context(), "help", "stress").stdout, "--graph")
}

func TestASignalEndsTheWaitForAGraph(t *testing.T) {
	silent, writer, err := os.Pipe()
	require.NoError(t, err)
	stdin := os.Stdin
	os.Stdin = silent
	t.Cleanup(func() {
		os.Stdin = stdin
		assert.NoError(t, writer.Close())
		assert.NoError(t, silent.Close())
	})
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	for line, want := range map[string]outcome{
		"stress":                     {status: 1, stderr: "rcheap: interrupted\n"},
		"tune":                       {status: 1, stderr: "rcheap: interrupted\n"},
		"bench social 10 1":          {status: 1, stderr: "rcheap: interrupted\n"},
		"serve --listen 127.0.0.1:0": {status: 0},
	} {
		assert.Equal(t, want, invoke(ctx, strings.Fields(line+" --graph -")...), line)
	}
}
