package main

import (
	"context"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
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

func TestAnUnknownCommandIsWrongUsage(t *testing.T) {
	got := invoke(t.Context(), "stres")
	assert.Equal(t, 2, got.status)
	assert.Empty(t, got.stdout)
	assert.Contains(t, got.stderr, "unknown command")
}
