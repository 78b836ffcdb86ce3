package main

import (
	"errors"
	"fmt"
	"os"
	"runtime/pprof"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/rcheap/rcheap/cmd/rcheap/internal/bench"
)

// The flags that belong to only one form of the command.
var (
	benchRunFlags     = []string{"engine", "cpuprofile"}
	benchCompareFlags = []string{"workloads", "peers", "runs", "scale", "interpreter-scale", "slow", "timeout", "out"}
)

type benchFlags struct {
	json               bool
	engine, cpuProfile string
	peers              []string
	out                string
	options            bench.Options
}

func newBenchCommand() *cobra.Command {
	var f benchFlags
	cmd := &cobra.Command{
		Use:   "bench [WORKLOAD SIZE [OPS] WORKERS]",
		Short: "Compare rcheap with Go's collector and with other languages",
		Long: `With no arguments, bench runs every workload on rcheap, on Go's collector and
on the installed peers, each run in a process of its own. It prints each figure
with its spread, and the project's targets. This takes about 20 minutes and
3 GiB of memory.

With a workload, it runs that once and prints its checksum. trees takes no OPS.
The last two of these names are probes, which measure rcheap alone:

  ` + strings.Join(bench.Names(), ", "),
		Example: `  rcheap bench --scale 0.05
  rcheap bench --workloads programs --runs 1
  rcheap bench --workloads rings,hub --peers nim --runs 5
  rcheap bench rings 1024 5000000 2 --json --cpuprofile cpu.out
  rcheap bench social 1000000 2 --graph edges.txt --engine go`,
		RunE: f.run,
	}
	flags, o := cmd.Flags(), &f.options
	flags.BoolVar(&f.json, "json", false, "print the measurements as JSON")
	flags.StringVar(&o.GraphFile, "graph", "", "run social on the edge list in `FILE`")
	flags.StringVar(&f.engine, "engine", string(bench.Rcheap), "one run: use the engine `NAME`, rcheap or go")
	flags.StringVar(&f.cpuProfile, "cpuprofile", "", "one run: write a CPU profile to `FILE`")
	flags.StringSliceVar(&o.Workloads, "workloads", nil, "compare the workloads `NAMES`; programs stands for all the ordinary programs (default all)")
	flags.StringSliceVar(&f.peers, "peers", nil, "compare with the peers `NAMES`: nim, php, python, or none (default those installed)")
	flags.IntVar(&o.Runs, "runs", 3, "take the median of `N` runs")
	flags.Float64Var(&o.Scale, "scale", 1, "multiply sizes and operations by `FACTOR`")
	flags.Float64Var(&o.InterpreterScale, "interpreter-scale", 0.1, "multiply them again by `FACTOR` for php and python")
	flags.DurationVar(&o.Slow, "slow", 0, "do not repeat another engine's run that takes longer; 0 repeats all")
	flags.DurationVar(&o.Timeout, "timeout", 3*time.Minute, "end a run that takes longer; 0 waits for ever")
	flags.StringVar(&f.out, "out", "", "also write the comparison as JSON to `FILE`")
	return cmd
}

func (f *benchFlags) run(cmd *cobra.Command, args []string) error {
	misplaced, reason := benchRunFlags, "needs a workload and its arguments"
	if len(args) > 0 {
		misplaced, reason = benchCompareFlags, "is for the comparison, which takes no arguments"
	}
	if i := slices.IndexFunc(misplaced, cmd.Flags().Changed); i >= 0 {
		return fmt.Errorf("--%s %s", misplaced[i], reason)
	}
	if cmd.Flags().Changed("graph") {
		g, err := loadGraph(cmd, f.options.GraphFile)
		if err != nil {
			return err
		}
		f.options.Graph = bench.NewGraph(g.Nodes(), g.All())
	}
	if len(args) > 0 {
		return f.runOne(cmd, args)
	}
	return f.compare(cmd)
}

func (f *benchFlags) runOne(cmd *cobra.Command, args []string) (err error) {
	engine := bench.Engine(f.engine)
	if engine != bench.Rcheap && engine != bench.Go {
		return fmt.Errorf("--engine must be rcheap or go, not %q", f.engine)
	}
	spec, err := bench.ParseSpec(args, f.options.Graph)
	if err != nil {
		return err
	}
	if err := spec.CheckEngine(engine); err != nil {
		return err
	}
	if f.cpuProfile != "" {
		file, createErr := os.Create(f.cpuProfile)
		if createErr != nil {
			return createErr
		}
		defer func() { err = errors.Join(err, file.Close()) }()
		if err := pprof.StartCPUProfile(file); err != nil {
			return failure{err}
		}
		defer pprof.StopCPUProfile()
	}

	m, err := unlessInterrupted(cmd.Context(), func() (bench.Measurement, error) {
		return bench.Run(engine, spec, f.options.Graph)
	})
	if err != nil {
		return failure{err}
	}

	if f.json {
		err = writeJSON(cmd.OutOrStdout(), benchRun{spec, engine, m})
	} else {
		_, err = fmt.Fprintln(cmd.OutOrStdout(), m.Checksum)
	}
	if err != nil {
		return failure{err}
	}
	return nil
}

// benchRun is the JSON of one run.
type benchRun struct {
	bench.Spec
	Engine bench.Engine `json:"engine"`
	bench.Measurement
}

func (f *benchFlags) compare(cmd *cobra.Command) error {
	o := f.options
	if !cmd.Flags().Changed("workloads") {
		o.Workloads = bench.Names()
	}
	if !cmd.Flags().Changed("peers") {
		o.Peers = bench.InstalledPeers()
	} else if !slices.Equal(f.peers, []string{"none"}) {
		for _, name := range f.peers {
			o.Peers = append(o.Peers, bench.Engine(name))
		}
	}
	if err := o.Check(); err != nil {
		return err
	}
	if o.Graph != nil {
		if info, err := os.Stat(o.GraphFile); err != nil || !info.Mode().IsRegular() {
			return errors.New("every run of the comparison reads --graph again, so it must be a regular file")
		}
	}
	self, err := os.Executable()
	if err != nil {
		return failure{err}
	}
	o.Command, o.Log = []string{self, cmd.Name()}, cmd.ErrOrStderr()

	// A wrong path should show now, not after minutes of runs.
	var out *os.File
	if f.out != "" {
		if out, err = os.Create(f.out); err != nil {
			return err
		}
	}

	report, err := bench.Compare(cmd.Context(), o)
	if out != nil {
		err = errors.Join(err, writeJSON(out, report), out.Close())
	}
	if f.json {
		err = errors.Join(err, writeJSON(cmd.OutOrStdout(), report))
	} else if len(report.Results) > 0 {
		err = errors.Join(err, report.WriteTable(cmd.OutOrStdout()))
	}
	if err != nil {
		return failure{err}
	}
	return nil
}
