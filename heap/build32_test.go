//go:build integration

package heap_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// With a cold cache this compiles much of the standard library for 386.
func TestBuildFor32BitsFailsWithAClearMessage(t *testing.T) {
	out, err := runGo(t, []string{"GOOS=linux", "GOARCH=386"}, "build", ".")
	require.Error(t, err)
	assert.Contains(t, out, "needs_a_64_bit_target")
	assert.LessOrEqual(t, strings.Count(out, ".go:"), 1, "no other error hides it:\n%s", out)
}
