//go:build integration

package metrics

import (
	"os/exec"
	"regexp"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func promtool(t *testing.T, args ...string) {
	t.Helper()
	output, err := exec.CommandContext(t.Context(), "promtool", args...).CombinedOutput()
	require.NoError(t, err, "%s", output)
}

func TestSampleConfigurationPassesPromtool(t *testing.T) {
	promtool(t, "check", "config", "monitoring/prometheus.yml")
}

func TestEveryAlertFiresStaysQuietAndIsDocumented(t *testing.T) {
	promtool(t, "test", "rules", "monitoring/alerts_test.yml")

	alerts := regexp.MustCompile(`- alert: (\w+)`).FindAllStringSubmatch(readText(t, "monitoring/alerts.yml"), -1)
	require.NotEmpty(t, alerts)
	tests, docs := readText(t, "monitoring/alerts_test.yml"), readText(t, "../docs/monitoring.md")
	for _, alert := range alerts {
		check := `alertname: ` + alert[1] + `\s+eval_time: \w+\s+exp_alerts:`
		assert.Regexp(t, check+` \[\]`, tests, "no test finds it quiet")
		assert.Regexp(t, check+`\s+- exp_labels`, tests, "no test finds it firing")
		assert.Contains(t, docs, alert[1])
	}
}
