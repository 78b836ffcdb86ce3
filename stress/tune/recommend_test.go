package tune

import (
	"bytes"
	"encoding/csv"
	"image/png"
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// resultOf has the thresholds 0, 10, 100 and so on. Pauses and garbage grow with
// the threshold, and are those of 1000 for the adaptive default.
func resultOf(throughputs ...[]float64) *Result {
	r := &Result{Workload: "made-up", Workers: 2, Repeats: len(throughputs[0]), DurationSeconds: 1}
	for i, repeats := range throughputs {
		threshold, size := int(math.Pow10(i)), math.Pow10(i)
		if i == 0 {
			threshold, size = 0, 1000
		}
		r.Runs = append(r.Runs, Run{
			Threshold: threshold, Throughputs: repeats, OpsPerSecond: median(repeats), Collections: 5,
			PauseP99Seconds: size / 1e6, PeakGarbageBytes: uint64(size) << 10,
		})
	}
	return r
}

func TestRecommendation(t *testing.T) {
	slow, middling, fast := []float64{50, 51, 49}, []float64{80, 81, 79}, []float64{100, 101, 99}
	for name, c := range map[string]struct {
		result *Result
		change func(*Result)
		want   *int
		noise  []int
		reason string
	}{
		"a clear winner": {result: resultOf(middling, slow, fast), want: new(100), reason: "by more than the noise"},
		"noise favours the adaptive default": {
			result: resultOf([]float64{90, 108, 93}, slow, fast), want: new(0), noise: []int{0, 100}, reason: "within the noise",
		},
		"noise favours less garbage": {
			result: resultOf(slow, []float64{90, 108, 93}, fast), want: new(10), noise: []int{10, 100}, reason: "least garbage",
		},
		"much noise is called so": {
			result: resultOf([]float64{70, 130, 60}, fast), want: new(0), noise: []int{0, 10}, reason: "hides a gap of 30%",
		},
		"a slow round is not noise":     {result: resultOf([]float64{90, 45, 91}, []float64{100, 50, 100}), want: new(10)},
		"a steady 1% decides nothing":   {result: resultOf([]float64{99, 99}, []float64{100, 100}), want: new(0), noise: []int{0, 10}},
		"one repeat has no known noise": {result: resultOf([]float64{99}, []float64{100}), want: new(10), reason: "one repeat"},
		"the pause limit": {
			result: resultOf(fast, slow, middling, fast), change: func(r *Result) { r.MaxPauseSeconds = 100e-6 }, want: new(100),
		},
		"the garbage limit": {
			result: resultOf(fast, slow, middling), change: func(r *Result) { r.MaxGarbageBytes = 99 << 10 }, want: new(10), reason: "only one",
		},
		"no threshold": {
			result: resultOf(fast, slow), change: func(r *Result) { r.MaxGarbageBytes = 1 },
			reason: "No threshold meets the limits. The least peak garbage was 10 KiB, at 10",
		},
		"nothing to collect": {
			result: resultOf(slow, fast), change: func(r *Result) { r.Runs[0].Collections, r.Runs[1].Collections = 0, 0 },
			want: new(0), reason: "had no effect",
		},
		"a threshold that never collected": {
			result: resultOf(slow, middling, fast), change: func(r *Result) { r.Runs[2].TooShort = true }, want: new(10),
		},
	} {
		t.Run(name, func(t *testing.T) {
			if c.change != nil {
				c.change(c.result)
			}
			c.result.recommend()
			assert.Equal(t, c.want, c.result.Recommended)
			assert.ElementsMatch(t, c.noise, c.result.WithinNoise)
			assert.Contains(t, c.result.Reason, c.reason)
		})
	}
}

func TestQuantilesInterpolateWithinABucket(t *testing.T) {
	b := buckets{1: 0, 2: 50, 4: 100, 8: 100, math.Inf(1): 100}
	assert.Equal(t, []float64{1.5, 2, 3, 4}, []float64{b.quantile(0.25), b.quantile(0.5), b.quantile(0.75), b.quantile(1)})
	assert.Equal(t, 8.0, buckets{8: 0, math.Inf(1): 1}.quantile(0.5))
	assert.Zero(t, buckets{8: 0, math.Inf(1): 0}.quantile(0.5))
}

func TestTextAndCSVGiveEveryThreshold(t *testing.T) {
	r := resultOf([]float64{80, 81, 79}, []float64{100, 101, 99})
	r.recommend()
	var text, table bytes.Buffer
	require.NoError(t, r.WriteText(&text))
	assert.Regexp(t, `(?m)^10 +100 +±1% +0 +10 µs +0 +10 KiB`, text.String())
	assert.Contains(t, text.String(), "reaches 80% of")
	assert.Contains(t, text.String(), "heap.New(heap.Config{Threshold: 10})")

	require.NoError(t, r.WriteCSV(&table))
	rows, err := csv.NewReader(&table).ReadAll()
	require.NoError(t, err)
	require.Len(t, rows, 3)
	assert.Equal(t, "10,0,100,99,101,0,0.00001,0,10240,0,5,true,false", strings.Join(rows[2], ","))
}

func TestPlotsCopeWithZerosAndFewThresholds(t *testing.T) {
	zeros := resultOf([]float64{1}, []float64{1})
	zeros.Runs[1].PauseP99Seconds, zeros.Runs[0].PeakGarbageBytes, zeros.Runs[1].PeakGarbageBytes = 0, 0, 0
	usual := resultOf([]float64{5, 6}, []float64{1, 2}, []float64{3, 4})
	usual.MaxGarbageBytes = 50 << 10
	for _, r := range []*Result{zeros, usual, resultOf([]float64{1})} {
		r.recommend()
		var svg bytes.Buffer
		require.NoError(t, r.WritePlot(&svg, "svg"))
		assert.Contains(t, svg.String(), "Peak floating garbage")
		assert.NotContains(t, svg.String(), "NaN")
	}

	var picture bytes.Buffer
	require.NoError(t, usual.WritePlot(&picture, "png"))
	_, err := png.DecodeConfig(&picture)
	require.NoError(t, err)
	assert.Error(t, usual.WritePlot(&picture, "doc"))
}
