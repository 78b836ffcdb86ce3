package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/rcheap/rcheap/stress/tune"
)

// The flags that belong to only one form of the command.
var (
	tuneSweepFlags  = []string{"workload", "graph", "thresholds", "garbage-percents", "repeats", "budget", "duration", "workers", "out"}
	tuneAdviceFlags = []string{"selector", "window", "timeout"}
)

var errNoSetting = errors.New("no threshold is known to meet the limits")

type tuneFlags struct {
	workload        workloadFlags
	options         tune.Options
	source          tune.Source
	timeout         time.Duration
	maxGarbage, out string
	json            bool
}

func newTuneCommand() *cobra.Command {
	var f tuneFlags
	cmd := &cobra.Command{
		Use:   "tune",
		Short: "Choose the collector's settings from measurements",
		Long: `tune runs a workload under several values of Threshold and GarbagePercent. It
recommends the default, unless that is over a limit or another setting clearly
takes less CPU time. It repeats what is in doubt for up to about a minute.

With --prometheus it runs nothing, and advises a running service from its
recorded metrics.`,
		Example: `  rcheap tune --workload hub --max-garbage 4MiB --out results
  rcheap tune --graph edges.txt --thresholds 1000,10000,100000
  rcheap tune --prometheus http://localhost:9090 --selector 'job="api"' --max-delay 1ms`,
		Args: cobra.NoArgs,
		RunE: f.run,
	}
	f.workload.register(cmd, "rings")
	flags, o := cmd.Flags(), &f.options
	flags.IntSliceVar(&o.Thresholds, "thresholds", nil, "try the thresholds `LIST` (default the powers of four from 64 to 262144)")
	flags.IntSliceVar(&o.GarbagePercents, "garbage-percents", nil, "try the `LIST` of values for GarbagePercent (default 10,50,100,200); either list alone turns the other off")
	flags.IntVar(&o.Repeats, "repeats", 0, "measure every setting `N` times, and no more unless --budget is given too (default 3)")
	flags.DurationVar(&o.Budget, "budget", 0, "repeat the settings that are in doubt until this much time has gone (default 1m)")
	flags.DurationVar(&o.Duration, "duration", 500*time.Millisecond, "measure each repeat for this long")
	flags.IntVar(&o.Workers, "workers", runtime.GOMAXPROCS(0), "run the workload on `N` goroutines")
	flags.DurationVar(&o.MaxDelay, "max-delay", 0, "limit the 99th percentile of the time that calls spend on heap work or waiting for it, such as 1ms")
	flags.DurationVar(&o.MaxPause, "max-pause", 0, "limit the 99th percentile of pauses, such as 500us")
	flags.StringVar(&f.maxGarbage, "max-garbage", "", "limit floating garbage to `SIZE`, such as 64MiB")
	flags.StringVar(&f.out, "out", "", "write tune.csv, tune.json, tune.png and tune.svg to `DIR`")
	flags.BoolVar(&f.json, "json", false, "print the result as JSON")
	flags.StringVar(&f.source.URL, "prometheus", "", "advise from the metrics in the Prometheus server at `URL`")
	flags.StringVar(&f.source.Selector, "selector", "", "with --prometheus: read only the heaps that fit the label `MATCHERS`")
	flags.DurationVar(&f.source.Window, "window", 15*time.Minute, "with --prometheus: how far back to read")
	flags.DurationVar(&f.timeout, "timeout", 30*time.Second, "with --prometheus: how long to wait for the answer")
	return cmd
}

func (f *tuneFlags) run(cmd *cobra.Command, _ []string) (err error) {
	changed := cmd.Flags().Changed
	action, misplaced, reason := f.sweep, tuneAdviceFlags, "needs --prometheus"
	if changed("prometheus") {
		action, misplaced, reason = f.advise, tuneSweepFlags, "is for a sweep, and --prometheus runs none"
	}
	if i := slices.IndexFunc(misplaced, changed); i >= 0 {
		return fmt.Errorf("--%s %s", misplaced[i], reason)
	}
	o := &f.options
	if changed("max-garbage") {
		if o.MaxGarbage, err = humanize.ParseBytes(f.maxGarbage); err != nil {
			return fmt.Errorf("--max-garbage must be a size such as 64MiB, not %q", f.maxGarbage)
		}
	}
	// To package tune, zero means a default or no limit. Typed here, it is a mistake.
	for _, flag := range []struct {
		name     string
		positive bool
	}{
		{"repeats", o.Repeats > 0}, {"duration", o.Duration > 0}, {"workers", o.Workers > 0},
		{"budget", o.Budget > 0}, {"max-delay", o.MaxDelay > 0}, {"max-pause", o.MaxPause > 0}, {"max-garbage", o.MaxGarbage > 0},
		{"window", f.source.Window > 0}, {"timeout", f.timeout > 0},
	} {
		if changed(flag.name) && !flag.positive {
			return fmt.Errorf("--%s must be above 0", flag.name)
		}
	}
	if err := o.Check(); err != nil {
		return err
	}
	return action(cmd)
}

func (f *tuneFlags) sweep(cmd *cobra.Command) error {
	workload, err := f.workload.lookup()
	if err != nil {
		return err
	}
	if f.out != "" {
		if err := os.MkdirAll(f.out, 0o777); err != nil {
			return fmt.Errorf("--out: %w", err)
		}
	}

	bar := newProgress(cmd.ErrOrStderr(), "tuning")
	f.options.Progress = sweepProgress(bar, cmd.ErrOrStderr(), workload.Name, f.options)
	result, err := tune.Sweep(cmd.Context(), workload, f.options)
	bar.close()
	if err != nil && cmd.Context().Err() != nil {
		err = errInterrupted
	}
	if result == nil {
		return failure{err}
	}

	err = errors.Join(err, printTuning(cmd.OutOrStdout(), result, f.json))
	if f.out != "" {
		err = errors.Join(err, saveSweep(result, f.out, cmd.ErrOrStderr()))
	}
	if err == nil && result.Recommended == nil {
		err = errNoSetting
	}
	if err != nil {
		return failure{err}
	}
	return nil
}

// sweepProgress moves the bar, or where there is none logs the start of each round.
func sweepProgress(bar *progress, log io.Writer, name string, o tune.Options) func(done, total int) {
	var planned int // the total when it was last logged
	return func(done, total int) {
		bar.set(float64(done)/float64(total), fmt.Sprintf("%s: %d of %d runs", name, done, total))
		switch fixed := o.Repeats > 0 && o.Budget == 0; {
		case bar.bar != nil || done == total:
		case fixed && done%(total/o.Repeats) == 0:
			fmt.Fprintf(log, "%s: round %d of %d\n", name, done/(total/o.Repeats)+1, o.Repeats)
		case !fixed && total > planned:
			fmt.Fprintf(log, "%s: runs %d to %d\n", name, done+1, total)
			planned = total
		}
	}
}

func saveSweep(result *tune.Result, dir string, log io.Writer) error {
	for _, format := range []string{"csv", "json", "png", "svg"} {
		var content bytes.Buffer
		var err error
		switch format {
		case "csv":
			err = result.WriteCSV(&content)
		case "json":
			err = writeJSON(&content, result)
		default:
			err = result.WritePlot(&content, format)
		}
		if err != nil {
			return err
		}
		if err := os.WriteFile(filepath.Join(dir, "tune."+format), content.Bytes(), 0o666); err != nil {
			return err
		}
	}
	fmt.Fprintf(log, "Wrote tune.csv, tune.json, tune.png and tune.svg to %s.\n", dir)
	return nil
}

func (f *tuneFlags) advise(cmd *cobra.Command) error {
	ctx, cancel := context.WithTimeout(cmd.Context(), f.timeout)
	defer cancel()
	advice, err := tune.Advise(ctx, f.source, f.options.Limits)
	switch {
	case errors.Is(err, tune.ErrSource):
		return err
	case err != nil && cmd.Context().Err() != nil:
		return errInterrupted
	case err != nil && ctx.Err() != nil:
		return failure{fmt.Errorf("no answer within the --timeout of %v: %w", f.timeout, err)}
	case err != nil:
		return failure{err}
	}
	for _, warning := range advice.Warnings {
		fmt.Fprintf(cmd.ErrOrStderr(), "Prometheus warns: %q\n", warning)
	}
	if err := printTuning(cmd.OutOrStdout(), advice, f.json); err != nil {
		return failure{err}
	}
	some := func(f func(tune.HeapAdvice) bool) bool { return slices.ContainsFunc(advice.Heaps, f) }
	switch {
	case some(func(h tune.HeapAdvice) bool { return h.OverLimit && h.Recommended == nil }):
		return failure{errNoSetting}
	case !some(func(h tune.HeapAdvice) bool { return h.Recommended != nil }):
		return failure{errors.New("too little data for advice")}
	}
	return nil
}

func printTuning(w io.Writer, outcome interface{ WriteText(io.Writer) error }, asJSON bool) error {
	if !asJSON {
		return outcome.WriteText(w)
	}
	return writeJSON(w, outcome)
}
