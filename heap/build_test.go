package heap_test

import (
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func runGo(t *testing.T, env []string, args ...string) (string, error) {
	t.Helper()
	if testing.Short() {
		t.Skip("starts the go command")
	}
	cmd := exec.CommandContext(t.Context(), "go", args...)
	cmd.Env = append(os.Environ(), env...)
	out, err := cmd.CombinedOutput()
	return string(out), err
}

func TestPackageDependsOnThreeModulesAndNoCgo(t *testing.T) {
	for _, system := range []string{"linux", "darwin", "windows"} {
		out, err := runGo(t, []string{"GOOS=" + system, "GOARCH=arm64", "CGO_ENABLED=1"},
			"list", "-deps", "-f", `{{with .Module}}module={{.Path}}{{end}} {{if .CgoFiles}}cgo={{.ImportPath}}{{end}}`, ".")
		require.NoError(t, err, out)
		require.NotEmpty(t, strings.Fields(out))
		assert.Subset(t, []string{
			"module=github.com/rcheap/rcheap", "module=go.uber.org/atomic",
			"module=github.com/puzpuzpuz/xsync/v3", "module=golang.org/x/sys",
		}, strings.Fields(out), system)
	}
}

// These three are within a few points of the compiler's budget, so a small change
// can make calls of them.
func TestAllocLoadAndStoreAreInlined(t *testing.T) {
	out, err := runGo(t, []string{"GOFLAGS="}, "build", "-gcflags=-m", "-o", os.DevNull, "../docs/examples/lru")
	require.NoError(t, err, out)
	for _, call := range []string{`Alloc\[`, `\(\*Field\[.*\]\)\.Load`, `\(\*Field\[.*\]\)\.Store`} {
		assert.Regexp(t, `(?m)^\S*/lru/\w+\.go:.* inlining call to heap\.`+call, out)
	}
}
