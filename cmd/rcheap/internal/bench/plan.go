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
	smallForm       = 0.1
	maxScale        = 100
)

// Options says what Compare runs.
type Options struct {
	Command   []string // starts "rcheap bench"
	Workloads []string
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
		if _, err := lookup(name); err != nil {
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

// plan lists each pair of Spec and engine once, however many targets use it.
// Rcheap comes first for each Spec, because GoLimited needs its peak memory.
func (o Options) plan() (results results) {
	add := func(spec Spec, engines ...Engine) {
		for _, engine := range engines {
			if results.find(spec, engine) == nil {
				results = append(results, &Result{Spec: spec, Engine: engine})
			}
		}
	}
	for _, w := range workloads {
		if !slices.Contains(o.Workloads, w.name) {
			continue
		}
		add(o.spec(w, 1, comparedWorkers), Rcheap, Go)
		switch w.name {
		case "rings":
			add(o.spec(w, 1, 1), Rcheap)
		case "resident":
			add(o.spec(w, 1, comparedWorkers), GoLimited)
			add(o.spec(w, smallForm, comparedWorkers), Rcheap)
		case "service":
			add(o.spec(w, 1, comparedWorkers), GoLimited)
		}
		for _, p := range peers {
			if !slices.Contains(o.Peers, p.engine) || !slices.Contains(peerWorkloads, w.name) {
				continue
			}
			if p.engine == Nim {
				add(o.spec(w, 1, 1), Rcheap, Nim)
			} else {
				add(o.spec(w, o.InterpreterScale, 1), Rcheap, p.engine)
			}
		}
	}
	return results
}

func (o Options) spec(w workload, scale float64, workers int) Spec {
	spec := w.at(o.Scale*scale, workers)
	if w.name == "social" && o.Graph != nil {
		spec.Size = o.Graph.nodes
	}
	return spec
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
