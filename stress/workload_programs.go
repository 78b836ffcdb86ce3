package stress

import (
	"fmt"

	"github.com/rcheap/rcheap/heap"
	"github.com/rcheap/rcheap/stress/internal/programs"
)

// A Program is an ordinary program, written once for Go's heap and once for rcheap.
type Program struct {
	Name      string
	Size, Ops int // of a full benchmark run
	MinSize   int

	// Start builds the data in h, or on Go's heap if h is nil. Call run once: it does
	// that many operations and returns a checksum, which is the same on both heaps and
	// for any number of workers. The data is live until release is called.
	Start func(h *heap.Heap, size, workers int) (run func(ops int) (uint64, error), release func(), err error)
}

// Programs returns the ordinary programs among the [Workloads], for comparing the two heaps.
func Programs() (all []Program) {
	for _, p := range programs.All() {
		start := func(h *heap.Heap, size, workers int) (func(int) (uint64, error), func(), error) {
			if err := checkWorkers(p.Name, workers); err != nil {
				return nil, nil, err
			}
			if size < programs.MinSize {
				return nil, nil, fmt.Errorf("workload %s needs a size of at least %d, not %d", p.Name, programs.MinSize, size)
			}
			in, err := p.Start(h, size, workers)
			if err != nil {
				return nil, nil, err
			}
			return in.Run, in.Release, nil
		}
		all = append(all, Program{Name: p.Name, Size: p.Size, Ops: p.Ops, MinSize: programs.MinSize, Start: start})
	}
	return all
}

// programWorkloads returns the benchmark's ordinary programs, at a small size.
func programWorkloads() (all []Workload) {
	for _, p := range programs.All() {
		all = append(all, Workload{Name: p.Name, Start: func(h *heap.Heap, workers int) (Instance, error) {
			if err := checkWorkers(p.Name, workers); err != nil {
				return nil, err
			}
			in, err := p.Start(h, p.SmallSize, workers)
			if err != nil {
				return nil, fmt.Errorf("starting workload %s: %w", p.Name, err)
			}
			return programInstance{in}, nil
		}})
	}
	return all
}

type programInstance struct{ *programs.Instance }

func (in programInstance) Close() error {
	in.Release()
	return nil
}
