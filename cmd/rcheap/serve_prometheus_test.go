//go:build integration

package main

import (
	"encoding/json"
	"math"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/api"
	v1 "github.com/prometheus/client_golang/api/prometheus/v1"
	"github.com/prometheus/common/model"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func monitoringFile(t *testing.T, name string) []byte {
	t.Helper()
	data, err := os.ReadFile(filepath.Join("..", "..", "metrics", "monitoring", name))
	require.NoError(t, err)
	return data
}

// scrapeServed starts Prometheus on the sample configuration, with the given
// servers as its only targets and a shorter interval.
func scrapeServed(t *testing.T, bases ...string) v1.API {
	t.Helper()
	dir := t.TempDir()
	config := string(monitoringFile(t, "prometheus.yml"))
	require.Equal(t, 1, strings.Count(config, "targets:"))
	require.Contains(t, config, `targets: ["`+serveAddress+`"]`)
	targets := strings.ReplaceAll(strings.Join(bases, `", "`), "http://", "")
	config = strings.NewReplacer(serveAddress, targets, "15s", "1s").Replace(config)
	require.NoError(t, os.WriteFile(filepath.Join(dir, "prometheus.yml"), []byte(config), 0o600))
	require.NoError(t, os.WriteFile(filepath.Join(dir, "alerts.yml"), monitoringFile(t, "alerts.yml"), 0o600))

	free, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	address := free.Addr().String()
	require.NoError(t, free.Close())

	var logs strings.Builder
	cmd := exec.CommandContext(t.Context(), "prometheus", "--config.file="+filepath.Join(dir, "prometheus.yml"),
		"--storage.tsdb.path="+filepath.Join(dir, "data"), "--web.listen-address="+address)
	cmd.Stderr = &logs
	require.NoError(t, cmd.Start())
	t.Cleanup(func() {
		_ = cmd.Wait() // the test's context has killed it
		if t.Failed() {
			t.Log(logs.String())
		}
	})
	client, err := api.NewClient(api.Config{Address: "http://" + address})
	require.NoError(t, err)
	return v1.NewAPI(client)
}

func TestServeFeedsEveryPanelThroughPrometheus(t *testing.T) {
	// A small fleet: one process with a limit and one without.
	prometheus := scrapeServed(t, startServe(t, "--limit", "1000000000"), startServe(t, "--workload", "rings"))
	query := func(expr string) (model.Vector, error) {
		value, _, _, err := prometheus.Query(t.Context(), expr, time.Now())
		vector, _ := value.(model.Vector)
		return vector, err
	}
	require.Eventually(t, func() bool {
		vector, err := query("count_over_time(rcheap_live_bytes[1m]) >= 4")
		return err == nil && len(vector) == 2
	}, time.Minute, 250*time.Millisecond, "Prometheus does not scrape both servers")

	var dashboard struct {
		Templating struct {
			List []struct{ Name, Type, Query, AllValue string }
		}
		Panels []struct {
			Title   string
			Targets []struct{ Expr string }
		}
	}
	require.NoError(t, json.Unmarshal(monitoringFile(t, "dashboard.json"), &dashboard))
	require.NotEmpty(t, dashboard.Panels)

	all := []string{"$__rate_interval", "1m"}
	for _, variable := range dashboard.Templating.List {
		if variable.Type != "query" {
			continue
		}
		call := regexp.MustCompile(`^label_values\((.*), (\w+)\)$`).FindStringSubmatch(variable.Query)
		require.NotNil(t, call, variable.Query)
		selector := strings.NewReplacer(all...).Replace(call[1])
		values, _, _, err := prometheus.LabelValues(t.Context(), call[2], []string{selector}, time.Now().Add(-time.Hour), time.Now())
		require.NoError(t, err, variable.Query)
		assert.NotEmpty(t, values, variable.Query)
		all = append(all, "$"+variable.Name, variable.AllValue)
	}

	for name, values := range map[string][]string{
		"all heaps":          all,
		"one with no limit":  append([]string{"$heap", "rings"}, all...),
		"several are chosen": append([]string{"$heap", "(cache|rings)"}, all...),
	} {
		for _, panel := range dashboard.Panels {
			for _, target := range panel.Targets {
				expr := strings.NewReplacer(values...).Replace(target.Expr)
				vector, err := query(expr)
				require.NoError(t, err, expr)
				assert.NotEmpty(t, vector, "%s, panel %q: %s", name, panel.Title, expr)
				for _, sample := range vector {
					value := float64(sample.Value)
					assert.True(t, value >= 0 && !math.IsInf(value, 0), "%s, panel %q gives %v", name, panel.Title, sample)
				}
			}
		}
	}

	rules, err := prometheus.Rules(t.Context(), nil)
	require.NoError(t, err)
	require.Len(t, rules.Groups, 1)
	require.NotEmpty(t, rules.Groups[0].Rules)
	for _, rule := range rules.Groups[0].Rules {
		alert, ok := rule.(v1.AlertingRule)
		require.True(t, ok)
		assert.EqualValues(t, v1.RuleHealthGood, alert.Health, "%s: %s", alert.Name, alert.LastError)
	}
}

func TestServeMetricsPassPromtool(t *testing.T) {
	_, text := serveGet(t, startServe(t)+"/metrics")
	require.Contains(t, text, "rcheap_pause_seconds_bucket")
	cmd := exec.CommandContext(t.Context(), "promtool", "check", "metrics")
	cmd.Stdin = strings.NewReader(text)
	output, err := cmd.CombinedOutput()
	assert.NoError(t, err, "%s", output)
}
