package stress

import (
	"fmt"

	"github.com/rcheap/rcheap/heap"
	"github.com/rcheap/rcheap/internal/programs"
)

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
