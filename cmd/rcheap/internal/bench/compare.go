package bench

import (
	"context"
	"errors"
	"fmt"
	"os"
	"runtime"
	"slices"
)

// Report is the outcome of Compare.
type Report struct {
	Machine Machine   `json:"machine"`
	Scale   float64   `json:"scale"`
	Results []*Result `json:"results"`
	Scope   Scope     `json:"scope"`
	Targets []Target  `json:"targets"`
}

// Machine says where a Report was made.
type Machine struct {
	OS    string `json:"os"`
	Arch  string `json:"arch"`
	Cores int    `json:"cores"`
	Go    string `json:"go"`
}

// Compare runs every workload on every engine, each run in a process of its
// own. The engines take turns, so that a slow spell of the machine falls on all
// of them. A run that fails, or gives another checksum, is an error; the Report
// then holds the runs before it.
func Compare(ctx context.Context, o Options) (report Report, err error) {
	c := comparison{Options: o, results: o.plan(), peers: map[Engine][]string{}}
	err = c.run(ctx)
	report = Report{
		Machine: Machine{runtime.GOOS, runtime.GOARCH, runtime.GOMAXPROCS(0), runtime.Version()},
		Scale:   o.Scale,
		Results: slices.DeleteFunc(c.results, func(r *Result) bool { return r.Median == nil && !r.TimedOut }),
	}
	// Last, because on Linux this process's peak memory hides any lower one in a child.
	var scopeErr error
	report.Scope, scopeErr = measureScope()
	report.Targets = judge(o, report.Results, report.Scope)
	return report, errors.Join(err, scopeErr)
}

type comparison struct {
	Options
	results results
	peers   map[Engine][]string // the command of each
}

func (c *comparison) run(ctx context.Context) (err error) {
	dir, err := os.MkdirTemp("", "rcheap-bench")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()
	for _, engine := range c.Peers {
		if !slices.ContainsFunc(c.results, func(r *Result) bool { return r.Engine == engine }) {
			continue
		}
		if c.peers[engine], err = preparePeer(ctx, engine, dir); err != nil {
			return err
		}
	}
	for round := 1; round <= c.Runs; round++ {
		for _, r := range c.results {
			if !c.due(r) {
				continue
			}
			outcome, err := c.runOnce(ctx, r)
			if ctx.Err() != nil {
				return errors.New("interrupted")
			} else if err != nil {
				return fmt.Errorf("%v on %s: %w", r.Spec, r.Engine, err)
			}
			fmt.Fprintf(c.Log, "round %d of %d: %v on %s: %s\n", round, c.Runs, r.Spec, r.Engine, outcome)
		}
	}
	return nil
}

func (c *comparison) runOnce(ctx context.Context, r *Result) (outcome string, err error) {
	if c.Timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, c.Timeout)
		defer cancel()
	}
	var m Measurement
	switch r.Engine {
	case Rcheap, Go:
		graphFile := ""
		if r.Workload == "social" {
			graphFile = c.GraphFile
		}
		m, err = runSelf(ctx, c.Command, r.Engine, r.Spec, graphFile, 0)
	case GoLimited:
		limit := c.results.find(r.Spec, Rcheap).Median.PeakBytes
		if limit == 0 {
			return "skipped: this system does not give rcheap's peak memory", nil
		}
		m, err = runSelf(ctx, c.Command, Go, r.Spec, "", limit)
	default:
		m, err = runPeer(ctx, c.peers[r.Engine], r.Spec)
	}
	switch {
	case err == nil:
		return fmt.Sprintf("%.2f s", m.Seconds), c.results.record(r, m)
	case ctx.Err() != context.DeadlineExceeded:
		return "", err
	case r.Engine == Rcheap:
		return "", fmt.Errorf("no result within the --timeout of %v", c.Timeout)
	}
	r.TimedOut = true
	return fmt.Sprintf("stopped after %v", c.Timeout), nil
}
