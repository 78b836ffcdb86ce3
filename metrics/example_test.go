package metrics_test

import (
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"
	"strings"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/rcheap/rcheap/heap"
	"github.com/rcheap/rcheap/metrics"
)

func Example() {
	h, err := heap.New(heap.Config{Threshold: 5000})
	if err != nil {
		log.Fatal(err)
	}
	registry := prometheus.NewRegistry()
	registry.MustRegister(metrics.NewCollector(h, "index"))

	mux := http.NewServeMux()
	mux.Handle("/metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{}))
	mux.Handle("/debug/heap", metrics.NewPage(h, "index", metrics.PageConfig{}))

	// A service would pass mux to its http.Server.
	reply := httptest.NewRecorder()
	mux.ServeHTTP(reply, httptest.NewRequest(http.MethodGet, "/metrics", nil))
	for line := range strings.Lines(reply.Body.String()) {
		if strings.HasPrefix(line, "rcheap_threshold") {
			fmt.Print(line)
		}
	}
	if err := h.Close(); err != nil {
		log.Fatal(err)
	}
	// Output:
	// rcheap_threshold_adaptive{heap="index"} 0
	// rcheap_threshold_roots{heap="index"} 5000
}
