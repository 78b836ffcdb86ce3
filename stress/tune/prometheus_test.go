//go:build integration

package tune

import (
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rcheap/rcheap/heap"
	"github.com/rcheap/rcheap/metrics"
)

// startService serves the metrics of a heap that drops 4096 cycles before each
// scrape. After every life scrapes it starts again with a new heap.
func startService(t *testing.T, life int) (address string) {
	var mu sync.Mutex
	var h *heap.Heap
	var scrapes int
	t.Cleanup(func() {
		if h != nil {
			assert.NoError(t, h.Close())
		}
	})
	source := serve(t, func(w http.ResponseWriter, r *http.Request) {
		mu.Lock()
		defer mu.Unlock()
		if scrapes%life == 0 {
			if h != nil {
				assert.NoError(t, h.Close())
			}
			var err error
			h, err = heap.New(heap.Config{Mode: heap.Inline, Threshold: 1024})
			assert.NoError(t, err)
		}
		scrapes++
		l := &loops{h: h}
		for l.left.Store(4096); l.left.Load() > 0; {
			assert.NoError(t, l.Step(0))
		}
		registry := prometheus.NewRegistry()
		registry.MustRegister(metrics.NewCollector(h, "cache"))
		promhttp.HandlerFor(registry, promhttp.HandlerOpts{}).ServeHTTP(w, r)
	})
	return strings.TrimPrefix(source.URL, "http://")
}

func startPrometheus(t *testing.T, targets ...string) Source {
	dir := t.TempDir()
	config := filepath.Join(dir, "prometheus.yml")
	require.NoError(t, os.WriteFile(config, fmt.Appendf(nil,
		"global: {scrape_interval: 500ms}\nscrape_configs: [{job_name: api, static_configs: [{targets: ['%s']}]}]\n",
		strings.Join(targets, "', '")), 0o600))
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	address := listener.Addr().String()
	require.NoError(t, listener.Close())

	cmd := exec.CommandContext(t.Context(), "prometheus", "--config.file", config, "--log.level", "error",
		"--storage.tsdb.path", filepath.Join(dir, "data"), "--web.listen-address", address)
	cmd.Stderr = os.Stderr
	require.NoError(t, cmd.Start())
	t.Cleanup(func() { _ = cmd.Wait() }) // the test's context has killed it
	return Source{URL: "http://" + address}
}

func TestAdviseReadsARealPrometheus(t *testing.T) {
	steady, restarting := startService(t, 1000), startService(t, 3)
	source, limits := startPrometheus(t, steady, restarting), Limits{MaxGarbage: 8 << 10}

	var advice *Advice
	require.EventuallyWithT(t, func(c *assert.CollectT) {
		var err error
		advice, err = Advise(t.Context(), source, limits)
		require.NoError(c, err)
		require.Len(c, advice.Heaps, 2)
		require.Positive(c, advice.Heaps[0].Restarts+advice.Heaps[1].Restarts)
	}, time.Minute, 250*time.Millisecond)

	for _, h := range advice.Heaps {
		assert.Equal(t, h.Labels["instance"] == restarting, h.Restarts > 0)
		assert.Equal(t, 1024, h.Threshold)
		assert.NotNil(t, h.DelayP99Seconds)
		assert.Positive(t, h.CollectorCPU)
		assert.True(t, h.OverLimit)
	}
	require.NotNil(t, advice.Recommended, advice.Reason)
	assert.Less(t, *advice.Recommended, 1024)
	require.NoError(t, advice.WriteText(t.Output()))

	source.Selector = fmt.Sprintf("instance=%q", steady)
	advice, err := Advise(t.Context(), source, limits)
	require.NoError(t, err)
	assert.Len(t, advice.Heaps, 1)

	source.Selector = `heap="absent"`
	_, err = Advise(t.Context(), source, limits)
	assert.ErrorContains(t, err, "no rcheap metrics")

	source.Selector = "heap="
	_, err = Advise(t.Context(), source, limits)
	assert.ErrorIs(t, err, ErrSource)
}
