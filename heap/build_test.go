package heap_test

import (
	"os"
	"os/exec"
	"regexp"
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

// A walk takes time in proportion to the stack's depth, and misreads the frames of a plugin.
func TestOnlyDebugWalksTheStack(t *testing.T) {
	for _, arch := range []string{"amd64", "arm64"} {
		out, err := runGo(t, []string{"GOARCH=" + arch}, "list", "-deps", "-f",
			`{{if and .Module .Module.Main (ne .Name "debug")}}{{range .GoFiles}}{{$.Dir}}/{{.}}{{"\n"}}{{end}}{{end}}`, ".")
		require.NoError(t, err, out)
		require.Contains(t, out, "ref.go")
		for file := range strings.Lines(out) {
			source, err := os.ReadFile(strings.TrimSpace(file))
			require.NoError(t, err)
			assert.False(t, stackWalk.Match(source), file)
		}
	}
}

var stackWalk = regexp.MustCompile(`\b(runtime\.(Callers?|Stack)|debug\.Stack)\(`)
