// Package oracle changes a graph from many goroutines and checks the heap that
// holds it. It knows the heap by its public API alone.
//
// A run is a series of rounds:
//
//  1. Workers race on the same fields, Refs and Weaks. Each writes what it did in
//     a journal of its own, and checks the seal of every object it meets.
//  2. The workers stop, and the journals are replayed on a model of the graph in
//     plain Go data. The replay needs no order between workers; see change.
//  3. The heap collects. The audit walks the model and the heap side by side:
//     every field must agree, a weak reference must work exactly if its target is
//     reachable, and the heap must count as live exactly the objects reached.
//  4. The audit cuts off what lies beyond a fixed number of nodes, and the model
//     forgets the dead, so memory stays flat.
package oracle

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"runtime/debug"
	"sync/atomic"
	"time"

	"github.com/rcheap/rcheap/heap"
	"github.com/rcheap/rcheap/stress/internal/edgelist"
)

const (
	scratchPlaces = 1 << 7 // in the table, ahead of the loaded graph's nodes
	hotPlaces     = 8      // the first of those
	spareNodes    = 1 << 10
)

// Patience is how long to wait for a heap that has failed a check. It may be
// stuck for good, and that must not hide the finding.
const Patience = 5 * time.Second

// World is a graph in a heap, and its model. Only one goroutine may call its
// methods, and none after one has failed.
type World struct {
	model
	heap    *heap.Heap
	manual  bool // no collection starts unless a worker asks
	debug   bool // a store into an element that has moved is a panic
	workers []*worker
	budget  int // nodes that an audit keeps
	audits  uint32

	// The roots. The table is a node that nothing points at, whose fan holds
	// the scratch places and then the loaded graph's nodes.
	table   ref
	tableID id
	refs    [64]shared[ref]
	weaks   [64]shared[weak]
	yard    heap.Ref[yard]
	orchard

	shelfLocks shelfLocks

	stopped atomic.Bool // ends the round early
	_       [128]byte   // every worker reads stopped all the time

	hooksRun, badHooks atomic.Uint64
}

// New loads a graph into an empty heap, which has the given Config.
func New(h *heap.Heap, config heap.Config, graph edgelist.List, workers int, seed uint64) (*World, error) {
	w := &World{heap: h, manual: config.Mode == heap.Manual, debug: config.Debug, budget: 2*graph.Nodes + spareNodes}
	w.survivors = map[id]*record{}
	for maker := range workers {
		worker := &worker{world: w, editsFrom: editsBegin(seed) / uint64(workers)}
		worker.first = id(maker)<<serialBits + 1
		worker.random = rand.NewPCG(seed, uint64(maker)).Uint64()
		w.workers, w.journals = append(w.workers, worker), append(w.journals, &worker.journal)
	}
	if err := heap.OnRelease(h, w.releaseLeaf); err != nil {
		return nil, err
	}
	return w, w.inScope(func(s *heap.Scope) { w.load(s, graph) })
}

func (w *World) releaseLeaf(l *leaf) {
	if l.seal != sealOf(l.id) {
		w.badHooks.Add(1)
	}
	l.seal = 0
	w.hooksRun.Add(1)
}

func (w *World) load(s *heap.Scope, graph edgelist.List) {
	maker := w.workers[0]
	table := maker.allocNode(s, nil)
	all := maker.allocFan(s, table, scratchPlaces+graph.Nodes)
	maker.allocIndex(s, table, len(indexKeys))
	nodes, unfilled := make([]*node, graph.Nodes), graph.OutDegrees()
	for i, degree := range unfilled {
		nodes[i] = maker.allocNode(s, nil)
		maker.set(s, fanPlace(table, all, scratchPlaces+i), nodes[i])
		if degree > 0 {
			maker.allocFan(s, nodes[i], degree)
		}
	}
	for _, e := range graph.Edges {
		from := nodes[e.From]
		unfilled[e.From]--
		maker.set(s, fanPlace(from, from.fan.Load(s), unfilled[e.From]), nodes[e.To])
	}
	w.table, w.tableID = heap.Retain(s, table), table.id
	w.yard = heap.Retain(s, maker.allocYard(s))
	maker.ops = 0
}

// Ops returns the number of operations done so far.
func (w *World) Ops() (ops uint64) {
	for _, j := range w.journals {
		ops += j.ops
	}
	return ops
}

// Race has the workers share at least so many operations, or fewer if ctx ends.
func (w *World) Race(ctx context.Context, ops uint64) error {
	w.stopped.Store(false)
	defer context.AfterFunc(ctx, func() { w.stopped.Store(true) })()

	n := uint64(len(w.workers))
	results := make(chan error, n)
	for i, worker := range w.workers {
		go func() {
			share := (ops + uint64(i)) / n
			err := Guard(func() error { return worker.run(worker.ops + share) })
			if err != nil {
				err = fmt.Errorf("worker %d: %w", i, err)
			}
			results <- err
		}()
	}
	var (
		first  error
		giveUp <-chan time.Time
	)
	for range n {
		select {
		case err := <-results:
			if first == nil && err != nil {
				first, giveUp = err, time.After(Patience)
				w.stopped.Store(true)
			}
		case <-giveUp:
			return first
		}
	}
	return first
}

// Empty releases every Ref and Weak, collects, and checks that nothing lives.
func (w *World) Empty() error {
	return Guard(func() error {
		w.table.Release()
		releaseAll(w.refs[:])
		w.fell()
		if err := w.emptyYard(); err != nil {
			return err
		}
		w.heap.Collect()
		for i := range w.weaks {
			k := &w.weaks[i]
			if k.id != 0 && upgrades(k.handle) {
				return Leaked(max(1, w.heap.Stats().LiveObjects), "a Weak still gives %v with every Ref released", k.id)
			}
			replace(k, weak{}, 0)
		}
		return errors.Join(w.compareCounts(w.takeCounts(), 0, 0), w.heap.Verify())
	})
}

func upgrades[T any](k heap.Weak[T]) bool {
	r, ok := k.Upgrade()
	r.Release()
	return ok
}

func (w *World) inScope(f func(*heap.Scope)) error {
	return Guard(func() error {
		return w.heap.Do(func(s *heap.Scope) error {
			f(s)
			return nil
		})
	})
}

// Guard turns a finding, a panic of the heap's or a memory fault into an error.
func Guard(f func() error) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		switch r := recover().(type) {
		case nil:
		case finding:
			err = r.error
		default:
			err = fmt.Errorf("panic: %v\n%s", r, debug.Stack())
		}
	}()
	return f()
}
