package tune_test

import (
	"context"
	"log"
	"os"

	"github.com/rcheap/rcheap/heap"
	"github.com/rcheap/rcheap/stress"
	"github.com/rcheap/rcheap/stress/tune"
)

type session struct{ peer heap.Field[session] }

// pairs keeps one pair of sessions for each worker, and replaces it in every operation.
type pairs struct {
	h     *heap.Heap
	slots heap.Ref[heap.Array[heap.Field[session]]]
}

func startPairs(h *heap.Heap, workers int) (stress.Instance, error) {
	p := &pairs{h: h}
	err := h.Do(func(s *heap.Scope) error {
		p.slots = heap.Retain(s, heap.NewArray[heap.Field[session]](s, workers))
		return nil
	})
	return p, err
}

func (p *pairs) Step(worker int) error {
	return p.h.Do(func(s *heap.Scope) error {
		a, b := heap.Alloc[session](s), heap.Alloc[session](s)
		a.peer.Store(s, b)
		b.peer.Store(s, a)
		p.slots.Get(s).At(worker).Store(s, a)
		return nil
	})
}

func (p *pairs) Close() error {
	p.slots.Release()
	return nil
}

func ExampleSweep() {
	workload := stress.Workload{Name: "pairs", Start: startPairs}
	result, err := tune.Sweep(context.Background(), workload, tune.Options{Limits: tune.Limits{MaxGarbage: 4 << 20}})
	if err != nil {
		log.Fatal(err)
	}
	if err := result.WriteText(os.Stdout); err != nil {
		log.Fatal(err)
	}
}
