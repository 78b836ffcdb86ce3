package main

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rcheap/rcheap/stress"
)

// workloadFlags are --workload and --graph, for the commands that run a
// stress.Workload.
type workloadFlags struct {
	name, graph string
	cmd         *cobra.Command
}

// register adds both flags to cmd. The workload named fallback runs when
// neither is given.
func (f *workloadFlags) register(cmd *cobra.Command, fallback string) {
	f.cmd = cmd
	cmd.Flags().StringVar(&f.name, "workload", fallback, "run the built-in workload `NAME`: "+workloadNames())
	cmd.Flags().StringVar(&f.graph, "graph", "", "rewire the graph in the edge list `FILE` instead")
}

// lookup returns the chosen workload. Its errors are wrong usage, unreadable
// input or errInterrupted.
func (f *workloadFlags) lookup() (stress.Workload, error) {
	if f.cmd.Flags().Changed("graph") {
		if f.cmd.Flags().Changed("workload") {
			return stress.Workload{}, errors.New("give --workload or --graph, not both")
		}
		g, err := loadGraph(f.cmd, f.graph)
		if err != nil {
			return stress.Workload{}, err
		}
		return stress.GraphWorkload(g), nil
	}
	for _, w := range stress.Workloads() {
		if w.Name == f.name {
			return w, nil
		}
	}
	return stress.Workload{}, fmt.Errorf("no workload %q; choose one of %s", f.name, workloadNames())
}

// loadGraph reads the value of --graph, where "-" is standard input.
func loadGraph(cmd *cobra.Command, path string) (*stress.Graph, error) {
	if path == "" {
		return nil, errors.New("--graph needs a file name, or - for standard input")
	}
	stdin := cmd.InOrStdin()
	return unlessInterrupted(cmd.Context(), func() (*stress.Graph, error) {
		if path != "-" {
			return stress.LoadGraph(path)
		}
		g, err := stress.ReadGraph(stdin)
		if err != nil {
			return nil, fmt.Errorf("standard input: %w", err)
		}
		return g, nil
	})
}

func workloadNames() string {
	var names []string
	for _, w := range stress.Workloads() {
		names = append(names, w.Name)
	}
	return strings.Join(names, ", ")
}
