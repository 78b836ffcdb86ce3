package tune

import (
	"cmp"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"time"

	"github.com/rcheap/rcheap/heap"
	"github.com/rcheap/rcheap/stress"
)

const (
	maxRepeats     = 10_000
	defaultPercent = 25 // what a heap.Config.GarbagePercent of 0 stands for
)

// Limits are what a recommended setting must stay within. Zero is no limit.
type Limits struct {
	MaxPause   time.Duration // of the 99th percentile of stops
	MaxGarbage uint64        // of floating garbage: bytes unreachable and not yet freed
	MaxDelay   time.Duration // of the 99th percentile of delays, as in heap.Stats.Delays
}

func (l Limits) check() error {
	switch {
	case l.MaxPause < 0:
		return fmt.Errorf("the pause limit cannot be negative: %v", l.MaxPause)
	case l.MaxDelay < 0:
		return fmt.Errorf("the delay limit cannot be negative: %v", l.MaxDelay)
	}
	return nil
}

// Options describes a sweep. The zero value takes up to about a minute.
type Options struct {
	Limits

	// Thresholds are the fixed thresholds to try, and GarbagePercents the values
	// of heap.Config.GarbagePercent to try with the adaptive threshold. If both
	// are empty they are the powers of four from 64 to 262144, and 10, 50, 100
	// and 200. The adaptive default, 0, is always tried.
	Thresholds, GarbagePercents []int

	// Repeats is the number of rounds that try every setting: by default 3, at
	// most 10,000.
	Repeats int

	// Budget is the time after which no further round starts. Until then, the
	// settings that are still in doubt are repeated. By default it is a minute,
	// but if Repeats is set and Budget is not, there are no further rounds.
	Budget time.Duration

	// Duration is measured in each repeat, after a fifth more of warming up. By
	// default it is 500 ms. A repeat lasts longer if it is short of CPU time, or if
	// there is Budget left and its setting collects rarely.
	Duration time.Duration

	Workers int // by default GOMAXPROCS, at most stress.MaxWorkers

	// Config is that of every heap, apart from the setting that is tried.
	Config heap.Config

	// Progress, if set, is called before the first repeat and after each. The
	// total rises when a further round is added.
	Progress func(done, total int)
}

// Check returns the error that Sweep would give for wrong Options.
func (o Options) Check() error {
	switch {
	case slices.ContainsFunc(o.Thresholds, func(t int) bool { return t < 0 }):
		return fmt.Errorf("a threshold cannot be negative: %d", slices.Min(o.Thresholds))
	case slices.ContainsFunc(o.GarbagePercents, func(p int) bool { return p < 0 }):
		return fmt.Errorf("a garbage percentage cannot be negative: %d", slices.Min(o.GarbagePercents))
	case o.Repeats > maxRepeats:
		return fmt.Errorf("the number of repeats must be at most %d, not %d", maxRepeats, o.Repeats)
	case o.Repeats < 0:
		return fmt.Errorf("the number of repeats cannot be negative: %d", o.Repeats)
	case o.Budget < 0:
		return fmt.Errorf("the budget cannot be negative: %v", o.Budget)
	case o.Duration < 0:
		return fmt.Errorf("the duration cannot be negative: %v", o.Duration)
	case o.Workers < 0:
		return fmt.Errorf("the number of workers cannot be negative: %d", o.Workers)
	case o.Workers > stress.MaxWorkers:
		return fmt.Errorf("the number of workers must be at most %d, not %d", stress.MaxWorkers, o.Workers)
	case o.Config.Mode == heap.Manual:
		return errors.New("a threshold does nothing in Manual mode; use Background or Inline")
	}
	return o.check()
}

func (o Options) withDefaults() Options {
	if len(o.Thresholds)+len(o.GarbagePercents) == 0 {
		o.Thresholds = []int{1 << 6, 1 << 8, 1 << 10, 1 << 12, 1 << 14, 1 << 16, 1 << 18}
		o.GarbagePercents = []int{10, 50, 100, 200}
	}
	if o.Repeats == 0 {
		o.Repeats, o.Budget = minPairs, cmp.Or(o.Budget, time.Minute)
	}
	o.Duration = cmp.Or(o.Duration, 500*time.Millisecond)
	o.Workers = cmp.Or(o.Workers, runtime.GOMAXPROCS(0))
	if o.Progress == nil {
		o.Progress = func(int, int) {}
	}
	return o
}

// A setting holds the two fields of heap.Config that a sweep varies.
type setting struct{ threshold, percent int }

// settings lists each setting once, the preferred first: the default, those
// that leave the threshold free to follow the load, and the fixed thresholds.
// Within each kind, one that allows less garbage comes first.
func (o Options) settings() []setting {
	base := o.Config.GarbagePercent
	all := []setting{{0, base}}
	add := func(s setting) {
		if !slices.ContainsFunc(all, func(t setting) bool { return s.name() == t.name() }) {
			all = append(all, s)
		}
	}
	for _, percent := range slices.Sorted(slices.Values(o.GarbagePercents)) {
		add(setting{0, percent})
	}
	for _, threshold := range slices.Sorted(slices.Values(o.Thresholds)) {
		add(setting{threshold, base})
	}
	return all
}

func (s setting) name() string {
	if s.percent == 0 || s.percent == defaultPercent {
		return thresholdName(s.threshold)
	}
	return fmt.Sprintf("%s at %d%%", thresholdName(s.threshold), s.percent)
}
