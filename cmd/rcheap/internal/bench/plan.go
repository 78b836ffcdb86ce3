package bench

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"time"
)

const (
	comparedWorkers = 2
	maxScale        = 100
)

// Options says what Compare runs.
type Options struct {
	Command   []string // starts "rcheap bench"
	Workloads []string // "programs" stands for all of those
	Peers     []Engine
	Runs      int

	Scale            float64 // of every size and number of operations
	InterpreterScale float64 // a further factor for PHP and Python

	Slow    time.Duration // a peer or Go whose run takes longer is not run again; 0 is no limit
	Timeout time.Duration // ends one run; 0 is no limit

	Graph     *Graph // for social; nil generates one
	GraphFile string // where Graph came from

	Log io.Writer // gets a line for each run
}

// Check reports what is wrong with the Options, by the names of the flags.
func (o Options) Check() error {
	switch {
	case len(o.Workloads) == 0:
		return errors.New("--workloads names no workload")
	case o.Runs < 1:
		return fmt.Errorf("--runs must be at least 1, not %d", o.Runs)
	case !(o.Scale > 0 && o.Scale <= maxScale):
		return fmt.Errorf("--scale must be above 0 and at most %d, not %v", maxScale, o.Scale)
	case !(o.InterpreterScale > 0 && o.InterpreterScale <= 1):
		return fmt.Errorf("--interpreter-scale must be above 0 and at most 1, not %v", o.InterpreterScale)
	case o.Slow < 0 || o.Timeout < 0:
		return errors.New("--slow and --timeout cannot be negative")
	case o.Graph != nil && !slices.Contains(o.Workloads, "social"):
		return errors.New("only the workload social takes a graph")
	case o.Graph != nil && o.Graph.nodes < comparedWorkers:
		return fmt.Errorf("the graph needs at least %d nodes", comparedWorkers)
	}
	for _, name := range o.Workloads {
		if _, err := lookup(name); err != nil && name != programsGroup {
			return err
		}
	}
	for _, engine := range o.Peers {
		if _, _, err := findPeer(engine); err != nil {
			return err
		}
	}
	return nil
}

// chosen returns the workloads that the Options name, in their usual order.
func (o Options) chosen() []workload {
	return slices.DeleteFunc(slices.Clone(workloads), func(w workload) bool {
		inGroup := w.kind == program && slices.Contains(o.Workloads, programsGroup)
		return !inGroup && !slices.Contains(o.Workloads, w.name)
	})
}

// A form is one way to run a workload.
type form struct {
	scale     float64 // of the size and the operations
	opsFactor int
	workers   int
}

var (
	full    = form{1, 1, comparedWorkers}
	third   = form{1.0 / 3, 1, comparedWorkers}
	tenth   = form{0.1, 1, comparedWorkers}
	longer  = form{1, 3, comparedWorkers}
	alone   = form{1, 1, 1}
	crowded = form{1, 1, crowdWorkers}
)

func (o Options) spec(w workload, f form) Spec {
	spec := w.at(o.Scale*f.scale, f.workers)
	spec.Ops *= f.opsFactor
	if w.name == "social" && o.Graph != nil {
		spec.Size = o.Graph.nodes
	}
	return spec
}

// plan lists each pair of Spec and engine once, however many targets use it.
// Rcheap comes first for each Spec, because GoLimited needs its peak memory.
func (o Options) plan() (results results) {
	for _, w := range o.chosen() {
		add := func(wanted bool, f form, engines ...Engine) {
			for _, engine := range engines {
				if spec := o.spec(w, f); wanted && results.find(spec, engine) == nil {
					results = append(results, &Result{Spec: spec, Engine: engine})
				}
			}
		}
		add(true, full, Rcheap)
		add(w.kind != probe, full, Go)
		add(w.kind == program || w.name == "resident" || w.name == "service", full, GoLimited)
		add(w.kind == program, third, Rcheap, Go)
		add(w.name == "resident" || w.name == "calls", tenth, Rcheap)
		add(slices.Contains(withoutDeadCycles, w.name), longer, Rcheap)
		add(slices.Contains(scaling, w.name), alone, Rcheap)
		add(w.name == "crowd", crowded, Rcheap)
		for _, p := range peers {
			f := alone
			if p.engine != Nim {
				f.scale = o.InterpreterScale
			}
			add(slices.Contains(o.Peers, p.engine) && slices.Contains(peerWorkloads, w.name), f, Rcheap, p.engine)
		}
	}
	return results
}

// due says whether r should run in the next round.
func (o Options) due(r *Result) bool {
	switch {
	case r.TimedOut:
		return false
	case len(r.Runs) == 0 || r.Engine == Rcheap:
		return true
	case r.Engine == PHP || r.Engine == Python: // slow, and in no target
		return false
	}
	return o.Slow == 0 || r.Runs[0].ProcessSeconds <= o.Slow.Seconds()
}
