package heap_test

import (
	"fmt"
	"math/rand/v2"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	. "github.com/rcheap/rcheap/heap"
)

type table = Array[Field[node]]

const intact = 0x5EED << 32

// churn does one random thing to a graph that all goroutines share.
func churn(s *Scope, t *table, rng *rand.Rand) error {
	var damaged error
	pick := func() *node {
		n := t.At(rng.IntN(t.Len())).Load(s)
		for range rng.IntN(3) {
			if n != nil {
				n = n.Next.Load(s)
			}
		}
		if n != nil && n.ID>>32<<32 != intact {
			damaged = fmt.Errorf("a reachable node has ID %#x", n.ID)
		}
		return n
	}
	slot, a, b := t.At(rng.IntN(t.Len())), pick(), pick()
	switch op := rng.IntN(9); {
	case op < 2 || a == nil:
		head := ring(s, intact, 1+rng.IntN(4))
		head.Prev.Store(s, a)
		head.Parent.Store(s, b)
		slot.Store(s, head)
	case op == 2:
		a.Next.Store(s, b)
	case op == 3:
		a.Prev.CompareAndSwap(s, a.Prev.Load(s), b)
	case op == 4:
		a.Parent.Store(s, b)
	case op == 5:
		slot.Store(s, a.Parent.Upgrade(s))
	case op == 6:
		a.Prev.Move(s, Retain(s, slot.Swap(s, nil)))
	case op == 7:
		r := Retain(s, a)
		w := r.Downgrade()
		r.Release()
		r, _ = w.Upgrade()
		w.Release()
		slot.Move(s, r)
	default:
		return s.Do(func(inner *Scope) error {
			a.Next.Store(inner, ring(inner, intact, 2))
			return damaged
		})
	}
	return damaged
}

func TestConcurrentChurnLosesAndLeaksNothing(t *testing.T) {
	for name, config := range map[string]Config{
		"Background":     {Threshold: 4},
		"Adaptive":       {},
		"Inline":         {Mode: Inline, Threshold: 4},
		"Manual":         {Mode: Manual},
		"Debug":          {Threshold: 2, Debug: true},
		"StopThroughout": {Threshold: 4, StopThroughout: true},
		"Limit":          {Limit: 64 << 20},
	} {
		for tuningName, tuning := range map[string]Tuning{"default": DefaultTuning, "tiny": tinyTuning} {
			t.Run(name+"/"+tuningName, func(t *testing.T) { churnHeap(t, tunedHeap(t, config, tuning)) })
		}
	}
}

func churnHeap(t *testing.T, h *Heap) {
	seed := rand.Uint64()
	t.Logf("seed %d", seed)
	var root Ref[table]
	do(t, h, func(s *Scope) { root = Retain(s, NewArray[Field[node]](s, 32)) })
	var group sync.WaitGroup
	for worker := range uint64(4) {
		group.Go(func() {
			rng := rand.New(rand.NewPCG(seed, worker))
			for i := range 6000 {
				if !assert.NoError(t, h.Do(func(s *Scope) error { return churn(s, root.Get(s), rng) })) {
					return
				}
				switch i % 2000 {
				case 500:
					h.Collect()
				case 1500:
					assert.NoError(t, h.Verify())
				}
			}
		})
	}
	group.Wait()
	require.NoError(t, h.Verify())
	root.Release()
	h.Collect()
	require.Zero(t, h.Stats().LiveObjects)
}
