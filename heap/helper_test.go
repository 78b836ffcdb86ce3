package heap_test

import (
	"sync"
	"testing"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	. "github.com/rcheap/rcheap/heap"
)

func TestMain(m *testing.M) {
	ReserveOwnClass[crop]()
	ReserveOwnClass[pearl]()
	goleak.VerifyTestMain(m)
}

type node struct {
	ID         uint64
	Next, Prev Field[node]
	Parent     WeakField[node]
}

// testHeap makes a heap that has to verify and close cleanly when the test ends.
func testHeap(tb testing.TB, config Config) *Heap { return tunedHeap(tb, config, DefaultTuning) }

func tunedHeap(tb testing.TB, config Config, tuning Tuning) *Heap {
	tb.Helper()
	h, err := NewTuned(config, tuning)
	require.NoError(tb, err)
	configs.Store(h, config)
	tb.Cleanup(func() {
		configs.Delete(h)
		if !h.Stats().Closed {
			require.NoError(tb, h.Verify())
			require.NoError(tb, h.Close())
		}
	})
	return h
}

var configs sync.Map

// configOf returns what a heap from testHeap was made with.
func configOf(h *Heap) Config {
	config, _ := configs.Load(h)
	return config.(Config)
}

// tinyTuning makes every rare path common.
var tinyTuning = Tuning{System: DefaultTuning.System, Slice: 2, Reach: 3, Batch: 2, Overlaps: 1, Hub: 1}

func eachMode(t *testing.T, test func(t *testing.T, h *Heap)) {
	t.Helper()
	for _, mode := range []Mode{Background, Inline, Manual} {
		t.Run(mode.String(), func(t *testing.T) { test(t, testHeap(t, Config{Mode: mode})) })
	}
}

func do(tb testing.TB, h *Heap, fn func(*Scope)) {
	tb.Helper()
	require.NoError(tb, h.Do(func(s *Scope) error {
		fn(s)
		return nil
	}))
}

// ring returns the head of a new doubly linked ring with IDs from first on.
func ring(s *Scope, first uint64, length int) *node {
	head := Alloc[node](s)
	head.ID = first
	tail := head
	for i := 1; i < length; i++ {
		n := Alloc[node](s)
		n.ID = first + uint64(i)
		n.Prev.Store(s, tail)
		tail.Next.Store(s, n)
		tail = n
	}
	tail.Next.Store(s, head)
	head.Prev.Store(s, tail)
	return head
}
