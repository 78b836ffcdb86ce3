//go:build integration && cgo

package heap_test

import (
	"context"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestCollectAndCloseKnowTheirCallerInAPlugin(t *testing.T) {
	host, plugin := filepath.Join(t.TempDir(), "host"), filepath.Join(t.TempDir(), "plugin.so")
	for _, flags := range [][]string{{"-o", host}, {"-o", plugin, "-buildmode=plugin"}} {
		out, err := runGo(t, nil, slices.Concat([]string{"build"}, flags, []string{"./testdata/plugin"})...)
		require.NoError(t, err, out)
	}
	ctx, cancel := context.WithTimeout(t.Context(), hangTime)
	defer cancel()
	out, err := exec.CommandContext(ctx, host, plugin).CombinedOutput()
	require.NoError(t, err, "%s", out)
	assert.Regexp(t, `^in a scope: .*inside a scope.*\nin a hook: .*release hook.*\nin the host: <nil>\n$`, string(out))
}
