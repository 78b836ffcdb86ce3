// Package bench runs the reference workloads on rcheap and on Go's collector,
// and compares the two with each other and with other languages' collectors.
//
// [Run] measures one workload in this process. [Compare] starts a process for
// every run and judges the results against the project's targets.
package bench

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
)

// Engine names what manages a workload's memory.
type Engine string

// The engines. Run takes the first two; the others are separate programs.
const (
	Rcheap    Engine = "rcheap"
	Go        Engine = "go"
	GoLimited Engine = "go-limited" // Go, with GOMEMLIMIT at rcheap's peak memory
	Nim       Engine = "nim"
	PHP       Engine = "php"
	Python    Engine = "python"
)

// Spec says what to run. Equal Specs give equal checksums on every engine.
type Spec struct {
	Workload string `json:"workload"`
	Size     int    `json:"size"`
	Ops      int    `json:"ops,omitempty"`
	Workers  int    `json:"workers"`
}

// ParseSpec reads the arguments WORKLOAD SIZE [OPS] WORKERS. A graph, if there
// is one, decides the size, which may then be left out.
func ParseSpec(args []string, graph *Graph) (Spec, error) {
	w, err := lookup(args[0])
	if err != nil {
		return Spec{}, err
	}
	spec, args := Spec{Workload: w.name}, args[1:]
	names, fields := []string{"SIZE", "OPS", "WORKERS"}, []*int{&spec.Size, &spec.Ops, &spec.Workers}
	switch {
	case graph != nil && w.name != "social":
		return Spec{}, errors.New("only the workload social takes a graph")
	case graph != nil && len(args) < len(names):
		names, fields = names[1:], fields[1:]
	case w.ops == 0:
		names, fields = []string{"DEPTH", "WORKERS"}, []*int{&spec.Size, &spec.Workers}
	}
	if len(args) != len(names) {
		return Spec{}, fmt.Errorf("%s takes the arguments %s", w.name, strings.Join(names, " "))
	}
	for i, arg := range args {
		if *fields[i], err = strconv.Atoi(arg); err != nil || *fields[i] < 0 {
			return Spec{}, fmt.Errorf("%s must be a whole number, 0 or more, not %q", names[i], arg)
		}
	}
	if graph != nil {
		spec.Size = graph.nodes
	}
	return spec, w.check(spec)
}

func (w workload) check(s Spec) error {
	switch {
	case s.Workers < 1 || s.Workers > w.maxWorkers():
		return fmt.Errorf("WORKERS must be from 1 to %d, not %d", w.maxWorkers(), s.Workers)
	case w.ops == 0 && s.Size > maxDepth:
		return fmt.Errorf("DEPTH must be at most %d, not %d", maxDepth, s.Size)
	case w.ops != 0 && (s.Size < max(1, w.minSize) || s.Size > math.MaxInt32):
		return fmt.Errorf("SIZE must be from %d to %d, not %d", max(1, w.minSize), math.MaxInt32, s.Size)
	case w.split && s.Size < s.Workers:
		return fmt.Errorf("a size of %d cannot be shared among %d workers", s.Size, s.Workers)
	}
	return nil
}

// CheckEngine reports why Run cannot run the Spec on the engine.
func (s Spec) CheckEngine(engine Engine) error {
	w, err := lookup(s.Workload)
	if err == nil && w.kind == probe && engine != Rcheap {
		return fmt.Errorf("%s measures rcheap alone, and does not run on %s", w.name, engine)
	}
	return err
}

// args is the inverse of ParseSpec.
func (s Spec) args() []string {
	args := []string{s.Workload, strconv.Itoa(s.Size)}
	if s.Workload != "trees" {
		args = append(args, strconv.Itoa(s.Ops))
	}
	return append(args, strconv.Itoa(s.Workers))
}

// String returns the Spec as command-line arguments.
func (s Spec) String() string { return strings.Join(s.args(), " ") }
