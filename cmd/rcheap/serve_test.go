package main

import (
	"bufio"
	"context"
	"errors"
	"io"
	"log"
	"net"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rcheap/rcheap/heap"
)

// startServe runs "rcheap serve" on a free port and returns its URL. At cleanup
// it requires a clean exit, which includes a Close that found no leak.
func startServe(t *testing.T, args ...string) string {
	t.Helper()
	ctx, cancel := context.WithCancel(context.Background())
	logs, stderr := io.Pipe()
	status := make(chan int, 1)
	var stdout strings.Builder
	go func() {
		status <- run(ctx, append([]string{"serve", "--listen", "127.0.0.1:0"}, args...), &stdout, stderr)
		_ = stderr.Close()
	}()
	lines := bufio.NewReader(logs)
	first, _ := lines.ReadString('\n')
	rest := make(chan []byte, 1)
	go func() {
		text, _ := io.ReadAll(lines)
		rest <- text
	}()
	t.Cleanup(func() {
		http.DefaultClient.CloseIdleConnections()
		cancel()
		assert.Zero(t, <-status, "%s", <-rest)
		assert.Empty(t, stdout.String())
	})
	return servedURL(t, first)
}

func servedURL(t *testing.T, line string) string {
	t.Helper()
	base := regexp.MustCompile(`http://127\.0\.0\.1:\d+`).FindString(line)
	require.NotEmpty(t, base, line)
	return base
}

func serveReply(t *testing.T, request *http.Request) (int, string) {
	t.Helper()
	response, err := http.DefaultClient.Do(request)
	require.NoError(t, err)
	body, err := io.ReadAll(response.Body)
	require.NoError(t, errors.Join(err, response.Body.Close()))
	return response.StatusCode, string(body)
}

func serveGet(t *testing.T, target string) (int, string) {
	t.Helper()
	request, err := http.NewRequest(http.MethodGet, target, nil)
	require.NoError(t, err)
	return serveReply(t, request)
}

// servePost sends a form to base, under the given Host header if there is one.
func servePost(t *testing.T, base, host, form string) int {
	t.Helper()
	request, err := http.NewRequest(http.MethodPost, base, strings.NewReader(form))
	require.NoError(t, err)
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	request.Host = host
	status, _ := serveReply(t, request)
	return status
}

func servedValue(t *testing.T, base, series string) float64 {
	t.Helper()
	_, text := serveGet(t, base+"/metrics")
	_, rest, found := strings.Cut(text, "\n"+series+" ")
	require.True(t, found, "no series %s", series)
	line, _, _ := strings.Cut(rest, "\n")
	value, err := strconv.ParseFloat(line, 64)
	require.NoError(t, err)
	return value
}

func awaitServed(t *testing.T, base, series string) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); servedValue(t, base, series) == 0; time.Sleep(10 * time.Millisecond) {
		require.True(t, time.Now().Before(deadline), "%s stays at zero", series)
	}
}

func TestServeShowsARunningHeap(t *testing.T) {
	base := startServe(t, "--threshold", "321", "--limit", "1000000000")
	for path, want := range map[string]string{"/": "<!doctype html>", "/healthz": "ok", "/metrics": "go_goroutines"} {
		status, body := serveGet(t, base+path)
		assert.Equal(t, http.StatusOK, status, path)
		assert.Contains(t, body, want, path)
	}
	status, _ := serveGet(t, base+"/elsewhere")
	assert.Equal(t, http.StatusNotFound, status)

	assert.EqualValues(t, 321, servedValue(t, base, `rcheap_threshold_roots{heap="cache"}`))
	assert.EqualValues(t, 1e9, servedValue(t, base, `rcheap_limit_bytes{heap="cache"}`))
	for _, by := range []string{"scope", "count", "cycle"} {
		awaitServed(t, base, `rcheap_reclaimed_bytes_total{by="`+by+`",heap="cache"}`)
	}
}

func TestServeTakesALimitAsASize(t *testing.T) {
	base := startServe(t, "--workload", "sessions", "--limit", "64MiB", "--rate", "100")
	assert.EqualValues(t, 64<<20, servedValue(t, base, `rcheap_limit_bytes{heap="sessions"}`))

	for text, want := range map[string]byteSize{"0": 0, "4096": 4096, "0x4000": 0x4000, "1GB": 1e9, "1.5 KiB": 1536} {
		var got byteSize
		require.NoError(t, got.Set(text))
		assert.Equal(t, want, got, text)
	}
}

func TestServeRewiresAGraph(t *testing.T) {
	path := filepath.Join(t.TempDir(), "edges.txt")
	require.NoError(t, os.WriteFile(path, []byte("1 2\n2 3\n3 1\n"), 0o600))
	awaitServed(t, startServe(t, "--graph", path), `rcheap_reclaimed_objects_total{by="cycle",heap="graph"}`)
}

func TestServeTakesChangesOnlyUnderItsOwnNames(t *testing.T) {
	base := startServe(t, "--allow-host", "heap.example", "--rate", "100")
	assert.Equal(t, http.StatusOK, servePost(t, base, "", "action=threshold&roots=11"))
	assert.Equal(t, http.StatusOK, servePost(t, base, "heap.example:80", "action=threshold&roots=22"))
	assert.Equal(t, http.StatusForbidden, servePost(t, base, "rebound.example", "action=threshold&roots=33"))
	assert.EqualValues(t, 22, servedValue(t, base, `rcheap_threshold_roots{heap="cache"}`))
}

func TestServeReadOnlyRefusesChanges(t *testing.T) {
	assert.Equal(t, http.StatusForbidden, servePost(t, startServe(t, "--read-only", "--rate", "100"), "", "action=collect"))
}

func TestServeGivesASnapshotOnlyWithItsFlag(t *testing.T) {
	for flag, want := range map[string]string{"--allow-snapshots": `"stress.ringNode"`, "--allow-snapshots=false": "gives no snapshots"} {
		reply, err := http.Get(startServe(t, flag, "--workload", "rings", "--rate", "100") + "/?view=snapshot")
		require.NoError(t, err)
		body, err := io.ReadAll(reply.Body)
		require.NoError(t, errors.Join(err, reply.Body.Close()))
		assert.True(t, strings.Contains(string(body), want), flag)
	}
}

func TestServeDefaultsToLoopback(t *testing.T) {
	listen := url.URL{Host: newServeCommand().Flag("listen").DefValue}
	assert.True(t, net.ParseIP(listen.Hostname()).IsLoopback())
}

func TestServeNamesABusyPort(t *testing.T) {
	busy, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, busy.Close()) })

	var stderr strings.Builder
	assert.Equal(t, 1, run(t.Context(), []string{"serve", "--listen", busy.Addr().String()}, io.Discard, &stderr))
	assert.Contains(t, stderr.String(), busy.Addr().String())
	assert.Contains(t, stderr.String(), "choose another address with --listen")
}

func TestServeRefusesWrongUsage(t *testing.T) {
	for args, want := range map[string]string{
		"--listen=7227":            "--listen",
		"--listen=127.0.0.1:70000": "--listen",
		"--workers=0":              "--workers",
		"--rate=-1":                "--rate",
		"--threshold=-1":           "--threshold",
		"--limit=-1":               "--limit",
		"--limit=much":             "a size such as 64MiB",
		"--limit=9EiB":             "a size such as 64MiB",
		"--workload=none":          `"none"`,
		"--graph=absent.txt":       "absent.txt",
		"extra":                    "extra",
	} {
		var stderr strings.Builder
		assert.Equal(t, 2, run(t.Context(), []string{"serve", "--listen=127.0.0.1:0", args}, io.Discard, &stderr), args)
		assert.Contains(t, stderr.String(), want)
	}
}

// servedSteps is a workload whose every operation is one function.
type servedSteps func() error

func (step servedSteps) Step(int) error { return step() }
func (servedSteps) Close() error        { return nil }

// runServeLoad runs step for ten seconds of a fake clock.
func runServeLoad(t *testing.T, rate int, step servedSteps) (logs string, err error) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithTimeout(t.Context(), 10*time.Second)
		defer cancel()
		var text strings.Builder
		load := serveLoad{instance: step, workers: 3, rate: rate, logger: log.New(&text, "", 0)}
		err = load.run(ctx)
		logs = text.String()
	})
	return logs, err
}

func TestServeKeepsToItsRate(t *testing.T) {
	for _, rate := range []int{7, 1500, 100_000} {
		var steps atomic.Int64
		_, err := runServeLoad(t, rate, func() error { steps.Add(1); return nil })
		require.NoError(t, err)
		assert.InEpsilon(t, 10*rate, steps.Load(), 0.02, "rate %d", rate)
	}
}

func TestServeOutlivesAFullHeapButNotAFailure(t *testing.T) {
	logs, err := runServeLoad(t, 0, func() error { return heap.ErrLimit })
	require.NoError(t, err)
	assert.Equal(t, 1, strings.Count(logs, "refused"))

	broken := errors.New("broken")
	_, err = runServeLoad(t, 0, func() error { return broken })
	assert.ErrorIs(t, err, broken)
}
