// Package programs holds ordinary programs, each written twice as a new user
// would write it: on Go's heap and on rcheap. Both halves give one checksum,
// whatever the number of workers.
//
// They measure the library, so they are not to be tuned for it.
package programs

import (
	"fmt"
	"sync"

	"github.com/rcheap/rcheap/heap"
)

// MinSize is the least size that every program takes.
const MinSize = lanes

// A Program is one pair of halves.
type Program struct {
	Name      string
	Size, Ops int // of a full benchmark run
	SmallSize int // for data that is built in a moment

	// build makes the data, on Go's heap if h is nil.
	build func(in *Instance, h *heap.Heap, size, workers int) operations
}

// All returns the programs.
func All() []Program {
	return []Program{
		{"splay", 100_000, 500_000, 2048, buildSplay},
		{"lru", 1_200_000, 4_000_000, 32_768, buildLRU},
		{"dom", 30_000, 600_000, 512, buildDOM},
		{"bfs", 2_500_000, 256, 8192, buildBFS},
		{"edits", 500_000, 12_000_000, 8192, buildEdits},
		{"sessions", 2_000_000, 6_000_000, 32_768, buildSessions},
		{"versions", 3_000_000, 5_000_000, 32_768, buildVersions},
	}
}

// operations is what a program does with its data.
type operations struct {
	lanes    int
	inRounds bool // every lane ends its nth operation before any starts its next
	do       func(w *worker, lane, i int) uint64
	finish   func() uint64 // the checksum of what is left; may be nil
}

// An Instance is a Program whose data is built. Use either Run or Step on it.
type Instance struct {
	operations
	releases []func()
	steppers []stepper
	progress []laneProgress
}

type stepper struct {
	worker
	steps int
}

type laneProgress struct {
	mu   sync.Mutex // held during an operation
	done int
	_    [112]byte
}

// Start builds the data in h, or on Go's heap if h is nil. The size must be at
// least MinSize, and there must be a worker.
func (p Program) Start(h *heap.Heap, size, workers int) (_ *Instance, err error) {
	in := &Instance{steppers: make([]stepper, workers)}
	defer func() {
		if err != nil {
			in.Release()
		}
	}()
	defer catch(&err)
	in.operations = p.build(in, h, size, workers)
	in.progress = make([]laneProgress, in.lanes)
	for id := range in.steppers {
		in.steppers[id].id = id
	}
	return in, nil
}

func (in *Instance) hold(release func()) { in.releases = append(in.releases, release) }

// Run does the first n operations on all workers, and returns the checksum.
func (in *Instance) Run(n int) (sum uint64, err error) {
	defer catch(&err)
	workers := len(in.steppers)
	if in.inRounds {
		for done := 0; done < n; done += in.lanes {
			sum += each(workers, in.lanes, min(in.lanes, n-done), func(w *worker, lane, i int) uint64 {
				return in.do(w, lane, done+i)
			})
		}
	} else {
		sum = each(workers, in.lanes, n, in.do)
	}
	if in.finish != nil {
		sum += in.finish()
	}
	return sum, nil
}

// Step does a worker's next operation, of an endless stream. Each worker's
// number is used by one goroutine at a time.
func (in *Instance) Step(worker int) (err error) {
	workers := len(in.steppers)
	if worker < 0 || worker >= workers {
		return fmt.Errorf("no worker %d: the workload has %d running", worker, workers)
	}
	w := &in.steppers[worker]
	// A worker goes round its own lanes. With more workers than lanes, they share.
	lo, hi := worker*in.lanes/workers, (worker+1)*in.lanes/workers
	lane := lo + w.steps%max(1, hi-lo)
	w.steps++

	p := &in.progress[lane]
	p.mu.Lock()
	defer p.mu.Unlock()
	defer catch(&err)
	i := p.done*in.lanes + lane
	p.done++
	in.do(&w.worker, lane, i)
	return nil
}

// Release drops the data. No operation may be running.
func (in *Instance) Release() {
	for _, release := range in.releases {
		release()
	}
	*in = Instance{}
}
