package main

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"runtime"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/rcheap/rcheap/heap"
	"github.com/rcheap/rcheap/stress"
)

type stressFlags struct {
	options     stress.Options
	mode, graph string
	json        bool
}

var stressModes = map[string]heap.Mode{"background": heap.Background, "inline": heap.Inline, "manual": heap.Manual}

func newStressCommand() *cobra.Command {
	var f stressFlags
	cmd := &cobra.Command{
		Use:   "stress",
		Short: "Race goroutines on one graph, and check the heap against an oracle",
		Long: `Many goroutines allocate, link, unlink, swap, downgrade and upgrade in one shared
graph. An oracle with its own model of the graph checks that nothing reachable is
freed or damaged, and that after a collection exactly the reachable objects live.
Ctrl-C ends the run early, with its checks and its summary.`,
		Example: `  rcheap stress
  rcheap stress --graph edges.csv --json
  rcheap stress --workers 16 --duration 20m`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return f.run(cmd) },
	}
	flags, o := cmd.Flags(), &f.options
	flags.IntVar(&o.Workers, "workers", max(4, runtime.GOMAXPROCS(0)), "run `N` goroutines")
	flags.DurationVar(&o.Duration, "duration", 5*time.Second, "stop after this long, such as 30s or 20m")
	flags.Uint64Var(&o.Ops, "ops", 0, "stop after `N` operations; with no --duration, however long they take")
	flags.Uint64Var(&o.Seed, "seed", 0, "seed the random choices with `N` (default a new seed)")
	flags.IntVar(&o.Heap.Threshold, "threshold", 0, "collect at `N` candidate roots (default adaptive)")
	flags.StringVar(&f.mode, "mode", "background", "the heap's `MODE`: background, inline or manual")
	flags.BoolVar(&o.Heap.Debug, "debug", false, "poison and quarantine freed memory")
	flags.BoolVar(&o.Heap.StopThroughout, "stop-throughout", false, "hold the stop for the whole of each collection")
	flags.StringVar(&f.graph, "graph", "", "start from the edge list in `FILE`; - is standard input")
	flags.BoolVar(&f.json, "json", false, "print the summary as JSON")
	return cmd
}

// complete checks the flags and fills in the options that follow from them.
func (f *stressFlags) complete(cmd *cobra.Command) (err error) {
	o, given := &f.options, cmd.Flags().Changed
	var known bool
	f.mode = strings.ToLower(f.mode)
	switch o.Heap.Mode, known = stressModes[f.mode]; {
	case !known:
		return fmt.Errorf("--mode must be background, inline or manual, not %q", f.mode)
	case o.Workers < 1 || o.Workers > stress.MaxWorkers:
		return fmt.Errorf("--workers must be from 1 to %d, not %d", stress.MaxWorkers, o.Workers)
	case o.Duration <= 0:
		return fmt.Errorf("--duration must be above zero, not %v", o.Duration)
	case o.Ops == 0 && given("ops"):
		return errors.New("--ops must be at least 1")
	case o.Heap.Threshold < 0:
		return fmt.Errorf("--threshold must be 0, for adaptive, or more, not %d", o.Heap.Threshold)
	}
	if given("ops") && !given("duration") {
		o.Duration = 0
	}
	if !given("seed") {
		// Small enough to type, and for any JSON reader to keep exact.
		o.Seed = uint64(rand.Uint32())
	}
	if given("graph") {
		o.Graph, err = loadGraph(cmd, f.graph)
	}
	return err
}

func (f *stressFlags) run(cmd *cobra.Command) error {
	if err := f.complete(cmd); err != nil {
		return err
	}
	// The seed comes first, so that it is known even if the process crashes.
	heading := cmd.OutOrStdout()
	if f.json {
		heading = cmd.ErrOrStderr()
	}
	fmt.Fprintf(heading, "stress: seed %d, workers %d, mode %s\n", f.options.Seed, f.options.Workers, f.mode)

	bar := newProgress(cmd.ErrOrStderr(), "starting")
	f.options.Progress = func(done float64, ops uint64) { bar.set(done, stressCount(ops)+" operations") }
	result, failed := stress.Run(cmd.Context(), f.options)
	bar.close()

	report := newStressReport(f, result, failed, cmd.Context().Err() != nil)
	write := report.writeText
	if f.json {
		write = report.writeJSON
	}
	if err := errors.Join(failed, write(cmd.OutOrStdout())); err != nil {
		return failure{err}
	}
	return nil
}
