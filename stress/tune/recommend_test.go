package tune

import (
	"encoding/json"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var (
	adaptive = setting{}
	at10     = setting{threshold: 10}
	at100    = setting{threshold: 100}
	roomy    = setting{percent: 100}
)

func TestRecommendation(t *testing.T) {
	const ms = time.Millisecond
	for name, c := range map[string]struct {
		world
		Limits
		want   *setting
		reason string
	}{
		"a clear gain":                  {world{at10: {cpu: 2}, at100: {cpu: 0.7}}, Limits{}, &at100, "30% less CPU time"},
		"a small gain":                  {world{at10: {cpu: 0.95, traced: 0.5}}, Limits{}, &adaptive, "No other setting is clearly better"},
		"a gain that no count explains": {world{at10: {cpu: 0.7, traced: 1}}, Limits{}, &adaptive, "1 µs of CPU time"},
		"less CPU time, but slower":     {world{at10: {cpu: 0.7, waiting: 1}}, Limits{}, &adaptive, ""},
		"equal gains":                   {world{at10: {cpu: 0.7}, at100: {cpu: 0.68}}, Limits{}, &at10, ""},
		"a gain bought with memory":     {world{roomy: {cpu: 0.5, garbage: 16}}, Limits{}, &adaptive, "adaptive at 100% took 50% less"},
		"memory that the limit allows":  {world{roomy: {cpu: 0.5, garbage: 16}}, Limits{MaxGarbage: 32 << 20}, &roomy, "16 MiB of garbage"},
		"the garbage limit":             {world{at10: {cpu: 1.5, garbage: 0.25}}, Limits{MaxGarbage: 1 << 20}, &at10, "50% more CPU time"},
		"the pause limit":               {world{adaptive: {pause: 2 * ms}, at10: {}}, Limits{MaxPause: ms}, &at10, "over a limit"},
		"the delay limit":               {world{adaptive: {delay: 2 * ms}, at10: {garbage: 99}}, Limits{MaxDelay: ms}, &at10, "over a limit"},
		"no setting":                    {world{adaptive: {delay: 3 * ms}, at10: {delay: 2 * ms}}, Limits{MaxDelay: ms}, nil, "p99 delay was 2 ms, with 10,"},
		"nothing to collect":            {world{adaptive: {noGarbage: true}, roomy: {cpu: 0.5, noGarbage: true}}, Limits{}, &adaptive, "had no effect"},
		"candidates never examined":     {world{at10: {cpu: 0.5, noGarbage: true}}, Limits{}, &adaptive, "needed to judge: 10."},
		"too few collections":           {world{at10: {cpu: 0.7}, at100: {cpu: 0.1, collections: 2}}, Limits{}, &at10, "needed to judge: 100."},
		"enough in a longer repeat":     {world{at100: {cpu: 0.5, collections: 3}}, Limits{}, &at100, ""},
		"many that leave the garbage":   {world{roomy: {cpu: 0.5, leftBehind: 0.5}}, Limits{}, &adaptive, "needed to judge"},
		"too few of the default's":      {world{adaptive: {collections: 1}, at10: {cpu: 0.5}}, Limits{}, &adaptive, "too rarely"},
		"a limit met only for want of collections": {
			world{adaptive: {pause: 2 * ms}, at10: {collections: 1}}, Limits{MaxPause: ms}, nil, "No threshold is known",
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := c.sweep(t, Options{Limits: c.Limits}, 0, 0)
			if c.want == nil {
				assert.Nil(t, r.Recommended)
			} else if assert.NotNil(t, r.Recommended) {
				assert.Equal(t, *c.want, setting{*r.Recommended, r.RecommendedGarbagePercent})
			}
			assert.Contains(t, r.Reason, c.reason)
			_, err := json.Marshal(r)
			assert.NoError(t, err)
		})
	}
}

func TestNoiseDoesNotChangeTheAdvice(t *testing.T) {
	for want, w := range map[int]world{
		0:   {at10: {traced: 0.5}, at100: {traced: 0.25}, roomy: {}},
		100: {at10: {traced: 0.8}, at100: {cpu: 0.6}, roomy: {}},
	} {
		var wrong []uint64
		for seed := range uint64(100) {
			if *w.sweep(t, Options{}, 0.15, seed).Recommended != want {
				wrong = append(wrong, seed)
			}
		}
		assert.LessOrEqual(t, len(wrong), 2, "threshold %d was missed with the seeds %v", want, wrong)
	}
}

func TestOnlyWhatIsInDoubtIsRepeatedUntilTheBudgetIsSpent(t *testing.T) {
	w := world{at10: {cpu: 0.9, traced: 0.5}, at100: {cpu: 2}}
	var done, total int
	r := w.sweep(t, Options{Duration: time.Second, Budget: 19 * time.Second, Progress: func(d, n int) { done, total = d, n }}, 0.3, 1)
	assert.Equal(t, 8, r.Repeats)
	assert.Len(t, r.Runs[1].Throughputs, 8)
	assert.Len(t, r.Runs[2].Throughputs, 3)
	assert.Equal(t, []int{19, 19}, []int{done, total})
	assert.False(t, r.Settled)
	assert.Equal(t, []int{0, 10}, r.WithinNoise[:2])
	assert.Contains(t, r.Reason, "from a gain for: 10.")

	assert.Equal(t, 4, w.sweep(t, Options{Repeats: 4}, 0.3, 1).Repeats)
}

func TestAClearSweepEndsEarly(t *testing.T) {
	r := world{at10: {cpu: 0.5}, at100: {cpu: 2}}.sweep(t, Options{}, 0, 0)
	assert.Equal(t, 3, r.Repeats)
	assert.True(t, r.Settled)
	assert.InDelta(t, 0.5, r.CPURatio, 1e-9)
	assert.Empty(t, r.WithinNoise)
}

func TestTwoRepeatsCannotUnseatTheDefault(t *testing.T) {
	r := world{at10: {cpu: 0.5}}.sweep(t, Options{Repeats: 2}, 0, 0)
	assert.Equal(t, new(0), r.Recommended)
	assert.False(t, r.Settled)
}

func TestASlowRoundIsNotNoise(t *testing.T) {
	var a, b row
	for round, slowdown := range []float64{1, 3, 1} {
		a.trials = append(a.trials, trial{round: round, ops: 1, cpu: slowdown})
		b.trials = append(b.trials, trial{round: round, ops: 1, cpu: 2 * slowdown})
	}
	b.trials = append([]trial{{round: -1, ops: 1, cpu: 99}}, b.trials...)
	assert.InDelta(t, 0.5, cpuRatio(&a, &b).high, 1e-9)
}

func TestNothingIsMeasuredAgainstARunThatWasTooShort(t *testing.T) {
	r := world{at10: {cpu: 2}, at100: {cpu: 0.1, collections: 1}}.sweep(t, Options{}, 0, 0)
	require.True(t, r.Runs[2].TooShort)
	assert.InDelta(t, 2, r.AdaptiveShare, 1e-9)
	assert.Len(t, r.curve(), 1)
}
