package tune

import (
	"cmp"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// A behaviour is what a simulated workload does under one setting. The zero
// value takes 1 µs for an operation, collects 100 times a second, and holds 1 MiB.
type behaviour struct {
	cpu          float64 // in µs
	traced       float64 // for each operation; by default the same as cpu
	waiting      float64 // µs by the clock, beyond cpu
	collections  float64 // in a second
	garbage      float64 // in MiB
	leftBehind   float64 // the share of dead cycles
	pause, delay time.Duration
	noGarbage    bool
}

func (b behaviour) trial(d time.Duration, noise float64) trial {
	cpu := cmp.Or(b.cpu, 1)
	t := trial{took: d, seconds: d.Seconds(), pauses: spike(b.pause), delays: spike(b.delay), maxPause: b.pause.Seconds(), maxDelay: b.delay.Seconds()}
	t.ops = 1e6 * t.seconds / (cpu + b.waiting) / noise
	t.cpu = t.ops * cpu / 1e6 * noise
	t.candidates = 10
	if b.noGarbage {
		return t
	}
	t.traced = t.ops * cmp.Or(b.traced, cpu)
	t.collections = math.Floor(cmp.Or(b.collections, 100) * t.seconds)
	t.meanGarbage = cmp.Or(b.garbage, 1) * (1 << 20)
	t.peakGarbage = 2 * t.meanGarbage
	t.uncollected = max(1, 1e9*b.leftBehind)
	t.collected = 1e9 - t.uncollected
	return t
}

// spike is a histogram of one duration, or of none.
func spike(d time.Duration) buckets {
	if d == 0 {
		return buckets{1: 0, math.Inf(1): 0}
	}
	return buckets{d.Seconds() * 0.9999: 0, d.Seconds(): 1, math.Inf(1): 1}
}

// A world has a behaviour for the default and for each other setting to try.
type world map[setting]behaviour

// sweep runs the real schedule on w. Each trial's times are off by a random
// factor, whose logarithm has the deviation noise.
func (w world) sweep(t *testing.T, o Options, noise float64, seed uint64) *Result {
	t.Helper()
	o.Thresholds = []int{0}
	for s := range w {
		o.Thresholds, o.GarbagePercents = append(o.Thresholds, s.threshold), append(o.GarbagePercents, s.percent)
	}
	dice := rand.New(rand.NewPCG(seed, 0))
	result, err := o.withDefaults().sweep("made-up", func(s setting, d time.Duration) (trial, error) {
		return w[s].trial(d, math.Exp(noise*dice.NormFloat64())), nil
	})
	require.NoError(t, err)
	return result
}
