// Package tune finds a heap's threshold from measurements.
//
// [Sweep] runs a workload under several thresholds and under the adaptive
// default, and recommends one. [Advise] does what it can for a running service,
// from the metrics that a Prometheus server has recorded.
package tune

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"time"

	"github.com/rcheap/rcheap/heap"
	"github.com/rcheap/rcheap/stress"
)

const maxRepeats = 10_000

// Limits are what a recommended threshold must stay within. Zero is no limit.
type Limits struct {
	MaxPause   time.Duration // of the 99th percentile of stops
	MaxGarbage uint64        // of floating garbage: bytes unreachable and not yet freed
}

func (l Limits) check() error {
	if l.MaxPause < 0 {
		return fmt.Errorf("the pause limit cannot be negative: %v", l.MaxPause)
	}
	return nil
}

// Options describes a sweep. The zero value takes about 25 seconds.
type Options struct {
	Limits

	// Thresholds are the fixed thresholds to try, by default the powers of four
	// from 64 to 262144. The adaptive default, 0, is always tried.
	Thresholds []int

	Repeats  int           // of each threshold; by default 5, at most 10,000
	Duration time.Duration // measured in each repeat, after a fifth more of warming up; by default 500 ms
	Workers  int           // by default GOMAXPROCS, at most stress.MaxWorkers

	// Config is that of every heap, apart from its Threshold.
	Config heap.Config

	// Progress, if set, is called before the first repeat and after each.
	Progress func(done, total int)
}

// Check returns the error that Sweep would give for wrong Options.
func (o Options) Check() error {
	switch {
	case slices.ContainsFunc(o.Thresholds, func(t int) bool { return t < 0 }):
		return fmt.Errorf("a threshold cannot be negative: %d", slices.Min(o.Thresholds))
	case o.Repeats > maxRepeats:
		return fmt.Errorf("the number of repeats must be at most %d, not %d", maxRepeats, o.Repeats)
	case o.Repeats < 0:
		return fmt.Errorf("the number of repeats cannot be negative: %d", o.Repeats)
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
	if len(o.Thresholds) == 0 {
		o.Thresholds = []int{1 << 6, 1 << 8, 1 << 10, 1 << 12, 1 << 14, 1 << 16, 1 << 18}
	}
	o.Thresholds = append([]int{0}, o.Thresholds...)
	slices.Sort(o.Thresholds)
	o.Thresholds = slices.Compact(o.Thresholds)
	o.Repeats = cmp.Or(o.Repeats, 5)
	o.Duration = cmp.Or(o.Duration, 500*time.Millisecond)
	o.Workers = cmp.Or(o.Workers, runtime.GOMAXPROCS(0))
	if o.Progress == nil {
		o.Progress = func(int, int) {}
	}
	return o
}

// Sweep measures w under each threshold, every time on a new heap, and
// recommends one. It runs in rounds that try all thresholds in a shuffled order,
// so that a slow spell of the machine does not fall on one of them.
//
// If ctx ends or the workload fails, Sweep returns the error, and with it a
// Result of the rounds that were finished, or nil if there were none.
func Sweep(ctx context.Context, w stress.Workload, o Options) (*Result, error) {
	if w.Start == nil {
		return nil, errors.New("the workload has no Start function")
	}
	if err := o.Check(); err != nil {
		return nil, err
	}
	o = o.withDefaults()
	rounds, err := o.runRounds(ctx, w)
	if len(rounds) == 0 {
		return nil, err
	}
	return newResult(w.Name, o, rounds), err
}

// runRounds returns, for each finished round, a trial for each threshold.
func (o Options) runRounds(ctx context.Context, w stress.Workload) (rounds [][]trial, _ error) {
	order := rand.New(rand.NewPCG(1, 1))
	done, total := 0, o.Repeats*len(o.Thresholds)
	o.Progress(done, total)
	for range o.Repeats {
		round := make([]trial, len(o.Thresholds))
		for _, i := range order.Perm(len(round)) {
			var err error
			if round[i], err = o.runTrial(ctx, w, o.Thresholds[i]); err != nil {
				return rounds, fmt.Errorf("%s at threshold %s: %w", w.Name, thresholdName(o.Thresholds[i]), err)
			}
			done++
			o.Progress(done, total)
		}
		rounds = append(rounds, round)
	}
	return rounds, nil
}
