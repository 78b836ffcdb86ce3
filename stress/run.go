package stress

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/rcheap/rcheap/heap"
	"github.com/rcheap/rcheap/stress/internal/edgelist"
	"github.com/rcheap/rcheap/stress/internal/oracle"
)

// MaxWorkers is the most goroutines that a run may have.
const MaxWorkers = oracle.MaxWorkers

// Options describe a run.
type Options struct {
	// Heap configures the heap under test.
	Heap heap.Config

	// Workers is the number of goroutines, from 1 to MaxWorkers.
	Workers int

	// The run ends after Duration or soon after Ops operations, whichever comes
	// first. Zero is no bound. An operation is one call that allocates, writes a
	// field, upgrades, or makes a handle.
	Duration time.Duration
	Ops      uint64

	// Seed decides every random choice. With one worker, a bound on Ops alone
	// and a heap in Inline or Manual mode, it decides the whole run.
	Seed uint64

	// Graph is where the run starts. If nil, it starts from a generated graph.
	Graph *Graph

	// Progress, if not nil, is called after each audit with the fraction of the
	// run that is done and the operations so far.
	Progress func(done float64, ops uint64)
}

// Result describes a run, as far as it got.
type Result struct {
	// Ops counts operations, and Audits the times that the whole heap was
	// compared with the model. Elapsed is the time for both.
	Ops, Audits uint64
	Elapsed     time.Duration

	// Leaked is the number of unreachable objects that survived a collection.
	Leaked uint64

	// Stats is the heap's, after the run let go of everything and before Close.
	Stats heap.Stats

	// Memory is measured before each audit. Early is the most in the first
	// tenth of the run, Peak the most in all of it, and End the last.
	Early, Peak, End Memory

	// Census is nil unless Options.Graph was given.
	Census *Census
}

// Run has several goroutines change one graph at random, and checks that the
// heap frees nothing reachable and everything else. An error says which promise
// was broken, and gives the seed. When ctx ends, Run finishes early, with the
// same checks.
func Run(ctx context.Context, o Options) (Result, error) {
	if o.Workers < 1 || o.Workers > MaxWorkers {
		return Result{}, fmt.Errorf("stress: Options.Workers must be from 1 to %d, not %d", MaxWorkers, o.Workers)
	}
	if o.Duration < 0 {
		return Result{}, fmt.Errorf("stress: Options.Duration is negative: %v", o.Duration)
	}
	h, err := heap.New(o.Heap)
	if err != nil {
		return Result{}, err
	}
	return runOn(ctx, h, o)
}

// runOn is Run on an empty heap, which it closes.
func runOn(ctx context.Context, h *heap.Heap, o Options) (Result, error) {
	r := run{Options: o, heap: h}
	err := r.check(ctx)
	r.result.Stats = h.Stats()
	closed := make(chan error, 1)
	go func() { closed <- oracle.Guard(h.Close) }()
	if err == nil {
		err = <-closed
	} else {
		// A broken heap may never close.
		select {
		case <-closed: //nolint:errcheck // It would only repeat that Refs are held.
		case <-time.After(oracle.Patience):
		}
	}
	if err == nil {
		return r.result, nil
	}
	if leak, ok := errors.AsType[*oracle.Leak](err); ok {
		r.result.Leaked = leak.Objects
	}
	return r.result, fmt.Errorf("seed %d, after %d operations: %w", o.Seed, r.result.Ops, err)
}

type run struct {
	Options
	heap   *heap.Heap
	result Result
}

func (r *run) check(ctx context.Context) error {
	graph := edgelist.Social(1<<7, 3)
	if r.Graph != nil {
		graph = r.Graph.list
		err := oracle.Guard(func() error {
			census, err := takeCensus(graph, r.Heap)
			r.result.Census = &census
			return err
		})
		if err != nil {
			return err
		}
	}
	world, err := oracle.New(r.heap, r.Heap, graph, r.Workers, r.Seed)
	if err != nil {
		return err
	}
	if err := r.rounds(ctx, world, len(graph.Edges)); err != nil {
		return err
	}
	return world.Empty()
}

// rounds races and audits by turns until the run is over.
func (r *run) rounds(ctx context.Context, world *oracle.World, edges int) error {
	start := time.Now()
	if r.Duration > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, r.Duration)
		defer cancel()
	}
	for {
		ops := roundLength(r.result.Audits, edges)
		if r.Ops > 0 {
			ops = min(ops, r.Ops-r.result.Ops)
		}
		err := world.Race(ctx, ops)
		if err == nil {
			r.measureMemory()
			err = world.Audit()
			r.result.Audits++
		}
		r.result.Ops, r.result.Elapsed = world.Ops(), time.Since(start)
		if err != nil || ctx.Err() != nil || r.done() >= 1 {
			return err
		}
		if r.Progress != nil {
			r.Progress(r.done(), r.result.Ops)
		}
	}
}

// roundLength returns the number of operations in a round. Most rounds are short,
// so a fault is found near its cause and the graph stays in the cache. A long
// one leaves the heap to its own pacing, and lets deep structures grow old.
func roundLength(round uint64, edges int) uint64 {
	// The audit of a large graph must be paid for.
	short := max(1<<17, uint64(edges))
	if round%64 == 2 {
		return max(1<<20, short)
	}
	return short
}

// done returns the fraction of the run that was over at the last audit.
func (r *run) done() (fraction float64) {
	if r.Duration > 0 {
		fraction = float64(r.result.Elapsed) / float64(r.Duration)
	}
	if r.Ops > 0 {
		fraction = max(fraction, float64(r.result.Ops)/float64(r.Ops))
	}
	return fraction
}

func (r *run) measureMemory() {
	now := Memory{r.heap.Stats().MappedBytes, residentBytes()}
	r.result.Peak, r.result.End = r.result.Peak.max(now), now
	if r.done() < 0.1 {
		r.result.Early = r.result.Peak
	}
}
