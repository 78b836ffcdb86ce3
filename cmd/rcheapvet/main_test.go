package main

import (
	"os"
	"os/exec"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// asTool is set for a process that is to be rcheapvet instead of its tests.
const asTool = "RCHEAPVET_TEST_AS_TOOL"

func TestMain(m *testing.M) {
	if os.Getenv(asTool) != "" {
		main()
	}
	m.Run()
}

// run runs a command at the root of the module, and returns its output and status.
func run(t *testing.T, name string, args ...string) (string, int) {
	cmd := exec.Command(name, args...)
	cmd.Dir, cmd.Env = "../..", append(os.Environ(), asTool+"=1")
	output, err := cmd.CombinedOutput()
	require.NotNil(t, cmd.ProcessState, err)
	return string(output), cmd.ProcessState.ExitCode()
}

func tool(t *testing.T) string {
	self, err := os.Executable()
	require.NoError(t, err)
	return self
}

const (
	mistaken = "./cmd/rcheapvet/internal/check/testdata/indirect"
	finding  = "indirect.go:7:7: assignment copies model.Node"
)

func TestItFailsOnAMistakeWhenRunAlone(t *testing.T) {
	output, status := run(t, tool(t), mistaken)
	assert.Contains(t, output, finding)
	assert.Equal(t, 3, status)
}

func TestItFailsOnAMistakeUnderGoVet(t *testing.T) {
	output, status := run(t, "go", "vet", "-vettool="+tool(t), mistaken)
	assert.Contains(t, output, finding)
	assert.Equal(t, 1, status)
}

func TestItIsSilentOnTheExamplesAndBenchmarkPrograms(t *testing.T) {
	output, status := run(t, tool(t), "./docs/examples/...", "./stress/internal/programs/...")
	assert.Empty(t, output)
	assert.Zero(t, status)
}
