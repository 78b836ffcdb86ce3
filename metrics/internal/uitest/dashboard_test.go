package uitest

import (
	"encoding/json"
	"errors"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/grafana/grafana-foundation-sdk/go/cog"
	"github.com/grafana/grafana-foundation-sdk/go/dashboard"
	"github.com/grafana/grafana-foundation-sdk/go/prometheus"
	"github.com/grafana/grafana-foundation-sdk/go/stat"
	"github.com/grafana/grafana-foundation-sdk/go/timeseries"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.yaml.in/yaml/v3"
)

const dashboardPath = "../../monitoring/dashboard.json"

type classicDashboard = dashboard.Dashboard //nolint:staticcheck // Grafana releases before 12 read no other schema

func readText(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	return string(data)
}

// decodeDashboard refuses unknown, missing and mistyped fields.
func decodeDashboard(text string) (classicDashboard, error) {
	variants := cog.NewRuntime()
	variants.RegisterDataqueryVariant(prometheus.VariantConfig())
	variants.RegisterPanelcfgVariant(stat.VariantConfig())
	variants.RegisterPanelcfgVariant(timeseries.VariantConfig())

	var d classicDashboard
	// On success the strict decoder returns an empty list of errors instead of
	// nil, and leaves the panels out. So it judges, and the plain one fills d.
	var problems cog.BuildErrors
	if err := new(classicDashboard).UnmarshalJSONStrict([]byte(text)); err != nil && (!errors.As(err, &problems) || len(problems) > 0) {
		return d, err
	}
	if err := json.Unmarshal([]byte(text), &d); err != nil {
		return d, err
	}
	// The strict decoder passes over a panel's fieldConfig, all but its custom part.
	var raw struct {
		Panels []struct{ FieldConfig json.RawMessage }
	}
	if err := json.Unmarshal([]byte(text), &raw); err != nil {
		return d, err
	}
	for _, panel := range raw.Panels {
		if panel.FieldConfig == nil {
			continue
		}
		decoder := json.NewDecoder(strings.NewReader(string(panel.FieldConfig)))
		decoder.DisallowUnknownFields()
		if err := decoder.Decode(new(dashboard.FieldConfigSource)); err != nil {
			return d, err
		}
	}
	return d, nil
}

func TestStrictDecodingCatchesAMisspeltField(t *testing.T) {
	text := readText(t, dashboardPath)
	_, err := decodeDashboard(text)
	require.NoError(t, err)
	for _, field := range []string{"graphTooltip", "gridPos", "legendFormat", "colorMode", "showLegend", "drawStyle", "unit", "includeAll"} {
		for _, at := range []int{strings.Index(text, field+`":`), strings.LastIndex(text, field+`":`)} {
			_, err := decodeDashboard(text[:at] + "x" + text[at:])
			assert.ErrorContains(t, err, "x"+field)
		}
	}
}

func TestDashboardHasNoPlaceholderToFillIn(t *testing.T) {
	text := readText(t, dashboardPath)
	d, err := decodeDashboard(text)
	require.NoError(t, err)
	assert.Equal(t, new("rcheap"), d.Uid)
	assert.Nil(t, d.Id)
	assert.NotContains(t, text, "__inputs")

	known := []string{"__rate_interval", "__all"}
	for _, variable := range d.Templating.List {
		known = append(known, variable.Name)
		if variable.Name == "datasource" {
			assert.Equal(t, dashboard.VariableTypeDatasource, variable.Type)
			continue
		}
		assert.Equal(t, new(true), variable.Multi, variable.Name)
		assert.Equal(t, new(true), variable.IncludeAll, variable.Name)
		assert.Equal(t, new("${datasource}"), variable.Datasource.Uid, variable.Name)
	}
	assert.Equal(t, []string{"datasource", "job", "instance", "heap"}, known[2:])
	for _, use := range regexp.MustCompile(`\$\{?(\w*)`).FindAllStringSubmatch(text, -1) {
		assert.Contains(t, known, use[1])
	}
}

func TestEveryPanelIsExplainedAndFollowsTheVariables(t *testing.T) {
	d, err := decodeDashboard(readText(t, dashboardPath))
	require.NoError(t, err)
	require.NotEmpty(t, d.Panels)
	ids := map[uint32]bool{}
	for _, item := range d.Panels {
		panel := item.Panel
		if panel == nil {
			assert.Empty(t, item.RowPanel.Panels, "panels folded into a row would escape these checks")
			continue
		}
		t.Run(*panel.Title, func(t *testing.T) {
			assert.False(t, ids[*panel.Id], "its id is taken")
			ids[*panel.Id] = true
			assert.Contains(t, []string{"stat", "timeseries"}, panel.Type, "no strict decoder is registered")
			assert.NotEmpty(t, panel.Title)
			assert.NotEmpty(t, panel.Description)
			assert.NotEmpty(t, panel.FieldConfig.Defaults.Unit)
			assert.Equal(t, new("${datasource}"), panel.Datasource.Uid)
			require.NotEmpty(t, panel.Targets)
			for _, target := range panel.Targets {
				query, ok := target.(*prometheus.Dataquery)
				require.True(t, ok, "%T", target)
				assert.Equal(t, panel.Datasource, query.Datasource)
				selectors := strings.Count(query.Expr, "rcheap_")
				assert.Positive(t, selectors)
				assert.Equal(t, selectors, strings.Count(query.Expr, `{job=~"$job", instance=~"$instance", heap=~"$heap"`), query.Expr)
				assert.Equal(t, strings.Count(query.Expr, "["), strings.Count(query.Expr, "[$__rate_interval]"), query.Expr)
			}
		})
	}
}

func TestGrafanaProviderReadsTheFolderThatTheDocsName(t *testing.T) {
	var file struct {
		APIVersion int `yaml:"apiVersion"`
		Providers  []struct {
			Name, Type string
			Options    struct{ Path string }
		}
	}
	decoder := yaml.NewDecoder(strings.NewReader(readText(t, "../../monitoring/grafana-provider.yml")))
	decoder.KnownFields(true)
	require.NoError(t, decoder.Decode(&file))
	assert.Equal(t, 1, file.APIVersion)
	require.Len(t, file.Providers, 1)
	assert.Equal(t, "file", file.Providers[0].Type)
	assert.Contains(t, readText(t, "../../../docs/monitoring.md"), " "+file.Providers[0].Options.Path+"/dashboard.json")
}
