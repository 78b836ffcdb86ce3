package bench

import (
	"runtime"

	"github.com/rcheap/rcheap/heap"
	"github.com/rcheap/rcheap/stress"
)

// programWorkloads returns a workload for each of the ordinary programs.
func programWorkloads() (all []workload) {
	for _, p := range stress.Programs() {
		all = append(all, workload{
			name: p.Name, kind: program, size: p.Size, ops: p.Ops, minSize: p.MinSize,
			onGo: func(j *job) (uint64, error) {
				sum, release, err := j.program(p, nil)
				runtime.KeepAlive(release)
				return sum, err
			},
			onHeap: func(j *heapJob) (uint64, error) {
				sum, release, err := j.program(p, j.h)
				j.held = append(j.held, release)
				return sum, err
			},
		})
	}
	return all
}

// program runs p in h, or on Go's heap if h is nil. Its data is live until
// release is called.
func (j *job) program(p stress.Program, h *heap.Heap) (sum uint64, release func(), _ error) {
	run, release, err := p.Start(h, j.Size, j.Workers)
	if err != nil {
		return 0, func() {}, err
	}
	j.began = j.meter.read()
	sum, err = run(j.Ops)
	j.ended = j.meter.read()
	return sum, release, err
}
