//go:build integration

package metrics

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"github.com/stretchr/testify/require"

	"github.com/rcheap/rcheap/heap"
)

// minutes is long enough for the slowest alert to fill its window and fire.
const minutes = 15

// A recording holds each series of a real heap, with one value for each scrape.
// It is replayed to the shipped rules with the scrapes a minute apart. No value
// is changed.
type recording map[string][]string

// record scrapes h, and again after each call of minute.
func record(t *testing.T, h *heap.Heap, minute func(n int)) recording {
	t.Helper()
	registry := prometheus.NewRegistry()
	require.NoError(t, registry.Register(NewCollector(h, "main")))
	handler := promhttp.HandlerFor(registry, promhttp.HandlerOpts{})
	r := recording{}
	for n := 0; n <= minutes; n++ {
		if n > 0 {
			minute(n)
		}
		for line := range strings.Lines(ask(handler, "GET", local, "").Body.String()) {
			if fields := strings.Fields(line); fields[0] != "#" {
				r[fields[0]] = append(r[fields[0]], fields[1])
			}
		}
	}
	require.Len(t, r[`rcheap_live_bytes{heap="main"}`], minutes+1)
	return r
}

// A busy machine can make any one delay or pause long. The conditions of the
// other alerts owe nothing to it.
const timedAlerts = "RcheapLongDelays|RcheapLongPauses"

// requireFiring requires the named alerts to fire, and no other untimed alert's
// condition ever to hold.
func (r recording) requireFiring(t *testing.T, alerts ...string) {
	t.Helper()
	named := strings.Join(alerts, "|")
	r.requireAlerts(t, map[string][]string{
		`ALERTS{alertstate="firing", alertname=~"` + named + `"}`: alerts,
		`ALERTS{alertname!~"` + timedAlerts + "|" + named + `"}`:  nil,
	})
}

// requireQuiet requires that no alert fires, and that no untimed alert's
// condition ever holds.
func (r recording) requireQuiet(t *testing.T) {
	t.Helper()
	r.requireAlerts(t, map[string][]string{`ALERTS{alertstate="firing"}`: nil, `ALERTS{alertname!~"` + timedAlerts + `"}`: nil})
}

// requireAlerts requires each selector to match, at some time, exactly its alerts.
func (r recording) requireAlerts(t *testing.T, want map[string][]string) {
	t.Helper()
	type object = map[string]any
	var series, checks []object
	for name, values := range r {
		series = append(series, object{"series": name, "values": strings.Join(values, " ")})
	}
	for selector, alerts := range want {
		var samples []object
		for _, alert := range alerts {
			samples = append(samples, object{"labels": fmt.Sprintf("{alertname=%q}", alert), "value": 1})
		}
		checks = append(checks, object{
			"expr":      "group by (alertname) (count_over_time(" + selector + "[1h]))",
			"eval_time": fmt.Sprint(minutes, "m"), "exp_samples": samples,
		})
	}
	rules, err := filepath.Abs("monitoring/alerts.yml")
	require.NoError(t, err)
	text, err := json.Marshal(object{ // JSON is YAML
		"rule_files": []string{rules}, "evaluation_interval": "1m",
		"tests": []object{{"interval": "1m", "input_series": series, "promql_expr_test": checks}},
	})
	require.NoError(t, err)
	path := filepath.Join(t.TempDir(), "replay.yml")
	require.NoError(t, os.WriteFile(path, text, 0o600))
	promtool(t, "test", "rules", path)
}
