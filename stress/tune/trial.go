package tune

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rcheap/rcheap/heap"
	"github.com/rcheap/rcheap/stress"
)

const (
	sampleInterval = 5 * time.Millisecond
	maxStarved     = 3 // how many times its duration a load may last for want of CPU time
)

// A trial is one repeat of one setting.
type trial struct {
	round    int
	duration time.Duration // that was asked for
	took     time.Duration // in all, from making the heap to closing it

	// What happened while it was measured.
	ops, collections, traced float64
	seconds, cpu, collecting float64 // by the clock, of the process's CPU, and in the collector
	pauses, delays           buckets
	meanGarbage, peakGarbage float64
	collected                float64 // bytes in dead cycles that were freed

	// How it ended.
	uncollected        float64 // bytes in dead cycles
	candidates         float64
	threshold          float64
	maxPause, maxDelay float64           // since the heap was made
	cycles             []heap.CycleStats // likewise
}

func (o Options) runTrial(ctx context.Context, w stress.Workload, s setting, d time.Duration) (t trial, err error) {
	start := time.Now()
	config := o.Config
	config.Threshold, config.GarbagePercent = s.threshold, s.percent
	h, err := heap.New(config)
	if err != nil {
		return trial{}, err
	}
	defer func() {
		err = errors.Join(err, h.Close())
		t.took = time.Since(start)
	}()
	instance, err := w.Start(h, o.Workers)
	if err != nil {
		return trial{}, err
	}
	defer func() { err = errors.Join(err, instance.Close()) }()
	return rig{heap: h, instance: instance, workers: o.Workers}.measure(ctx, d)
}

// A rig is a started workload.
type rig struct {
	heap     *heap.Heap
	instance stress.Instance
	workers  int
}

func (r rig) measure(ctx context.Context, d time.Duration) (trial, error) {
	if _, _, err := r.load(ctx, d/5); err != nil {
		return trial{}, err
	}
	before := r.settle()
	cpu := processCPU()
	ops, samples, err := r.load(ctx, d)
	if err != nil {
		return trial{}, err
	}
	cpu = processCPU() - cpu
	last := r.heap.Stats()
	after := r.settle()

	t := trial{
		ops:         float64(ops),
		collections: float64(last.Collections - before.Collections),
		traced:      float64(last.Traced - before.Traced),
		seconds:     samples[len(samples)-1].at.Seconds(),
		cpu:         cpu.Seconds(),
		collecting:  (last.Minor.Time + last.Major.Time - before.Minor.Time - before.Major.Time).Seconds(),
		pauses:      bucketsBetween(&before.PauseTimes, &last.PauseTimes),
		delays:      bucketsBetween(&before.Delays, &last.Delays),
		collected:   float64(last.BytesFreedByCollector - before.BytesFreedByCollector),
		uncollected: float64(after.BytesFreedByCollector - last.BytesFreedByCollector),
		candidates:  float64(last.RootsBuffered),
		threshold:   float64(last.Threshold),
		maxPause:    last.MaxPause.Seconds(),
		maxDelay:    last.MaxDelay.Seconds(),
		cycles:      r.heap.Cycles(),
	}
	t.meanGarbage, t.peakGarbage = garbage(samples, float64(before.LiveBytes), float64(after.LiveBytes))
	return t, nil
}

// A sample is the heap's live bytes, some time into a load.
type sample struct {
	at   time.Duration
	live float64
}

// garbage returns by how much the samples' live bytes exceed the reachable
// bytes. Those are known only at the two ends, and are taken to change evenly
// between them.
func garbage(samples []sample, reachableBefore, reachableAfter float64) (mean, peak float64) {
	span := max(1, samples[len(samples)-1].at)
	for _, s := range samples {
		reachable := reachableBefore + float64(s.at)/float64(span)*(reachableAfter-reachableBefore)
		mean += (s.live - reachable) / float64(len(samples))
		peak = max(peak, s.live-reachable)
	}
	return max(0, mean), peak
}

// settle frees all garbage, so that the live bytes are all reachable.
func (r rig) settle() heap.Stats {
	r.heap.Collect()
	return r.heap.Stats()
}

// load runs the workers for d, and each for at least one operation. It samples
// as they run, and once more when they have stopped.
//
// It goes on until the process has had d of CPU time too, within reason, so that
// a busy machine does not shrink a repeat to the workload's first few operations.
func (r rig) load(ctx context.Context, d time.Duration) (ops uint64, samples []sample, _ error) {
	running, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	var stop atomic.Bool
	var total atomic.Uint64
	var workers sync.WaitGroup
	start, cpu := time.Now(), processCPU()
	for w := range r.workers {
		workers.Go(func() {
			var n uint64
			for ; n == 0 || !stop.Load(); n++ {
				if err := r.instance.Step(w); err != nil {
					fail(err)
					return
				}
			}
			total.Add(n)
		})
	}
	look := func() {
		// A coarse clock may not have moved, and rates divide by this.
		samples = append(samples, sample{max(1, time.Since(start)), float64(r.heap.Stats().LiveBytes)})
	}
	unfinished := func() bool {
		elapsed := time.Since(start)
		return elapsed < d || elapsed/maxStarved < d && processCPU()-cpu < d
	}
	for unfinished() && running.Err() == nil {
		time.Sleep(min(sampleInterval, d))
		look()
	}
	stop.Store(true)
	workers.Wait()
	look()
	return total.Load(), samples, context.Cause(running)
}
