package tune

import (
	"bytes"
	"encoding/csv"
	"image/png"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func usualResult(t *testing.T) *Result {
	w := world{at10: {cpu: 2, garbage: 0.25, pause: time.Millisecond}, at100: {collections: 1}, roomy: {cpu: 0.5, garbage: 16}}
	return w.sweep(t, Options{Limits: Limits{MaxGarbage: 64 << 20}, Repeats: 3}, 0, 0)
}

func TestTextGivesEverySettingAndTheCurve(t *testing.T) {
	var text bytes.Buffer
	require.NoError(t, usualResult(t).WriteText(&text))
	assert.Regexp(t, `(?m)^10 +3 +150 +256 KiB +512 KiB +2.00 +2 µs +500,000 +none +1 ms$`, text.String())
	assert.Regexp(t, `(?m)^100 +3 +0 +1.0 MiB +2.0 MiB( +-){5} +too few collections$`, text.String())
	assert.Regexp(t, `  10 +256 KiB +2 µs +#{30}\n  adaptive +1.0 MiB +1 µs +#{15}\n  adaptive at 100% +16 MiB +500 ns +#{8}\n`, text.String())
	assert.Contains(t, text.String(), "heap.New(heap.Config{Threshold: 0, GarbagePercent: 100})")
}

func TestCSVHasARowForEverySetting(t *testing.T) {
	var table bytes.Buffer
	require.NoError(t, usualResult(t).WriteCSV(&table))
	rows, err := csv.NewReader(&table).ReadAll()
	require.NoError(t, err)
	require.Len(t, rows, 5)
	assert.Equal(t, "0,0,2000000,2000000,2000000,0,0,0,33554432,0,150,true,false,100,0.0000005,0.5,0.00005,16777216,0,0", strings.Join(rows[4], ","))
}

func TestAPanelHasNoPointForWhatWasNotMeasured(t *testing.T) {
	r := usualResult(t)
	speed, pause := r.panels()[0], r.panels()[3]
	assert.True(t, pause.shows(r.Runs[1]))
	assert.False(t, pause.shows(r.Runs[0]), "it had no pause")
	assert.False(t, speed.shows(r.Runs[2]), "it was too short")
}

func TestPlotsCopeWithZerosAndFewSettings(t *testing.T) {
	results := []*Result{usualResult(t)}
	for _, w := range []world{{}, {adaptive: {noGarbage: true}, roomy: {}}, {adaptive: {collections: 1}, at10: {collections: 1}}} {
		results = append(results, w.sweep(t, Options{Repeats: 1}, 0, 0))
	}
	for _, r := range results {
		var svg bytes.Buffer
		require.NoError(t, r.WritePlot(&svg, "svg"))
		assert.Contains(t, svg.String(), "Delay, 99th percentile: none measured")
		assert.NotContains(t, svg.String(), "NaN")
	}

	var picture bytes.Buffer
	require.NoError(t, results[0].WritePlot(&picture, "png"))
	_, err := png.DecodeConfig(&picture)
	require.NoError(t, err)
	assert.Error(t, results[0].WritePlot(&picture, "doc"))
}

func TestNoiseDrawsNoStepInTheCurve(t *testing.T) {
	r := world{at10: {cpu: 0.7, garbage: 1.1}, at100: {cpu: 0.5, traced: 0.7, garbage: 8}}.sweep(t, Options{Repeats: 1}, 0, 0)
	require.Len(t, r.curve(), 1)
	assert.Equal(t, at10, r.curve()[0].setting())
	var text bytes.Buffer
	require.NoError(t, r.WriteText(&text))
	assert.Contains(t, text.String(), "No setting saved CPU time")
}
