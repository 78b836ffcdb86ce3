//go:build unix

package main

import (
	"bufio"
	"io"
	"net/http"
	"os"
	"os/exec"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestServeEndsWithStatusZeroOnSIGTERM(t *testing.T) {
	const child = "RCHEAP_TEST_SERVE_CHILD"
	if os.Getenv(child) != "" {
		os.Args = []string{"rcheap", "serve", "--listen", "127.0.0.1:0", "--rate", "0"}
		main()
	}
	cmd := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
	cmd.Env = append(os.Environ(), child+"=1")
	stderr, err := cmd.StderrPipe()
	require.NoError(t, err)
	require.NoError(t, cmd.Start())
	logs := bufio.NewReader(stderr)
	first, _ := logs.ReadString('\n')
	status, _ := serveGet(t, servedURL(t, first)+"/healthz")
	require.Equal(t, http.StatusOK, status)

	require.NoError(t, cmd.Process.Signal(syscall.SIGTERM))
	rest, _ := io.ReadAll(logs)
	require.NoError(t, cmd.Wait(), "%s", rest)
}
