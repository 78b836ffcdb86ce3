package tune

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/rcheap/rcheap/heap"
	"github.com/rcheap/rcheap/metrics"
	"github.com/rcheap/rcheap/stress"
)

const sampleInterval = 5 * time.Millisecond

// A trial is one repeat of one threshold.
type trial struct {
	counters            // their increase while the trial was measured
	ops, seconds        float64
	peakGarbage         float64
	maxPause, threshold float64
	uncollected         float64 // bytes in dead cycles that the trial left behind
}

func (o Options) runTrial(ctx context.Context, w stress.Workload, threshold int) (_ trial, err error) {
	config := o.Config
	config.Threshold = threshold
	h, err := heap.New(config)
	if err != nil {
		return trial{}, err
	}
	var instance stress.Instance
	defer func() {
		if instance != nil {
			err = errors.Join(err, instance.Close())
		}
		err = errors.Join(err, h.Close())
	}()
	started, err := w.Start(h, o.Workers)
	if err != nil {
		return trial{}, err
	}
	instance = started

	r := rig{Options: o, heap: h, instance: instance, registry: prometheus.NewRegistry()}
	if err := r.registry.Register(metrics.NewCollector(h, "tune")); err != nil {
		return trial{}, err
	}
	return r.measure(ctx)
}

// A rig is a started workload, watched through its metrics.
type rig struct {
	Options
	heap     *heap.Heap
	instance stress.Instance
	registry *prometheus.Registry
}

func (r rig) measure(ctx context.Context) (trial, error) {
	if _, _, err := r.load(ctx, r.Duration/5); err != nil {
		return trial{}, err
	}
	before, err := r.settle()
	if err != nil {
		return trial{}, err
	}
	ops, samples, err := r.load(ctx, r.Duration)
	if err != nil {
		return trial{}, err
	}
	after, err := r.settle()
	if err != nil {
		return trial{}, err
	}

	last := samples[len(samples)-1]
	t := trial{ops: float64(ops), seconds: last.at.Sub(before.at).Seconds(), maxPause: last.maxPause, threshold: last.threshold}
	t.add(last.counters, 1)
	t.add(before.counters, -1)
	t.uncollected = after.cycleBytes - last.cycleBytes
	t.peakGarbage = peakGarbage(before, samples, after.liveBytes)
	return t, nil
}

// peakGarbage returns the most by which the samples' live bytes exceed the
// reachable bytes. Those are known only at the two ends, and are taken to change
// evenly between them.
func peakGarbage(before *snapshot, samples []*snapshot, reachableAfter float64) (peak float64) {
	span := max(1, samples[len(samples)-1].at.Sub(before.at))
	for _, s := range samples {
		elapsed := float64(s.at.Sub(before.at)) / float64(span)
		peak = max(peak, s.liveBytes-(before.liveBytes+elapsed*(reachableAfter-before.liveBytes)))
	}
	return peak
}

// settle frees all garbage, so that the snapshot's live bytes are all reachable.
func (r rig) settle() (*snapshot, error) {
	r.heap.Collect()
	return scrape(r.registry)
}

// load runs the workers for d, and each for at least one operation. It scrapes
// as they run, and once more when they have stopped.
func (r rig) load(ctx context.Context, d time.Duration) (ops uint64, samples []*snapshot, _ error) {
	running, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	var stop atomic.Bool
	var total atomic.Uint64
	var workers sync.WaitGroup
	for w := range r.Workers {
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
	sample := func() {
		s, err := scrape(r.registry)
		if err != nil {
			fail(err)
		}
		samples = append(samples, s)
	}
	for end := time.Now().Add(d); time.Now().Before(end) && running.Err() == nil; {
		time.Sleep(min(sampleInterval, time.Until(end)))
		sample()
	}
	stop.Store(true)
	workers.Wait()
	sample()
	return total.Load(), samples, context.Cause(running)
}
