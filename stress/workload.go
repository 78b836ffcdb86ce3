package stress

import (
	"fmt"
	"math/rand/v2"

	"github.com/rcheap/rcheap/heap"
)

// A Workload is an endless stream of operations on a heap.
type Workload struct {
	Name string

	// Start builds the workload's data in h, for the given number of workers.
	Start func(h *heap.Heap, workers int) (Instance, error)
}

// An Instance is a Workload that has started.
type Instance interface {
	// Step does one operation. Workers are numbered from zero, and each number
	// is used by one goroutine at a time.
	Step(worker int) error

	// Close releases all that the instance holds. No Step may be running.
	Close() error
}

// Workloads returns the built-in workloads, sized for runs of about a second:
//
//   - rings replaces rings of eight in a small table. All garbage is cyclic.
//   - resident does the same among half a million live objects.
//   - hub replaces small cycles that all point at one large live ring.
//   - social repoints the edges of one large graph and makes no garbage.
//   - trees builds trees and keeps a few for a while. No garbage is cyclic.
//   - cache replaces trees and rings, and looks them up through weak references.
//   - service reads rings into JSON, and replaces one in ten.
//   - walk reads rings and writes nothing.
//   - splay, lru, dom, bfs, edits, sessions and versions are ordinary programs:
//     splay trees, an LRU cache, parsed documents, a graph search, rings that
//     grow, a session store and a trie with snapshots.
//
// "rcheap bench" runs larger forms of them under the same names.
func Workloads() []Workload {
	return append([]Workload{
		ringsWorkload("rings", 1<<10),
		ringsWorkload("resident", 1<<16),
		hubWorkload(),
		socialWorkload(),
		treesWorkload(),
		cacheWorkload(),
		serviceWorkload(),
		walkWorkload(),
	}, programWorkloads()...)
}

func checkWorkers(name string, workers int) error {
	if workers < 1 {
		return fmt.Errorf("workload %s needs at least 1 worker, not %d", name, workers)
	}
	return nil
}

// rooted returns a workload whose data all hangs from the object that build
// returns. Each operation is one call of step, in a scope of its own.
func rooted[T any](name string, build func(*heap.Scope) *T, step func(*heap.Scope, *T, *dice)) Workload {
	return fallible(name, build, func(s *heap.Scope, root *T, d *dice) error {
		step(s, root, d)
		return nil
	})
}

// fallible is rooted for a step that can fail.
func fallible[T any](name string, build func(*heap.Scope) *T, step func(*heap.Scope, *T, *dice) error) Workload {
	return Workload{Name: name, Start: func(h *heap.Heap, workers int) (Instance, error) {
		if err := checkWorkers(name, workers); err != nil {
			return nil, err
		}
		in := &instance[T]{step: step, workers: make([]worker, workers)}
		err := h.Do(func(s *heap.Scope) error {
			in.root = heap.Retain(s, build(s))
			return nil
		})
		if err != nil {
			return nil, fmt.Errorf("starting workload %s: %w", name, err)
		}
		for i := range in.workers {
			in.workers[i].mutator = h.Mutator()
			in.workers[i].dice.Seed(uint64(i), 1)
		}
		return in, nil
	}}
}

type instance[T any] struct {
	root    heap.Ref[T]
	step    func(*heap.Scope, *T, *dice) error
	workers []worker
}

type worker struct {
	mutator *heap.Mutator
	dice    dice
	_       [128]byte // keeps each worker's dice on its own cache line
}

func (in *instance[T]) Step(worker int) error {
	if worker < 0 || worker >= len(in.workers) {
		return fmt.Errorf("no worker %d: the workload has %d running", worker, len(in.workers))
	}
	w := &in.workers[worker]
	return w.mutator.Do(func(s *heap.Scope) error {
		return in.step(s, in.root.Get(s), &w.dice)
	})
}

func (in *instance[T]) Close() error {
	for i := range in.workers {
		in.workers[i].mutator.Close()
	}
	in.root.Release()
	*in = instance[T]{}
	return nil
}

type dice struct{ rand.PCG }

// roll returns a number below n, which must fit in 32 bits.
func (d *dice) roll(n int) int { return int(d.Uint64() >> 32 * uint64(n) >> 32) }

// pick returns a random element of an array that is not empty.
func pick[E any](a *heap.Array[E], d *dice) *E { return a.At(d.roll(a.Len())) }
