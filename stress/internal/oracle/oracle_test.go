package oracle

import (
	"math/rand/v2"
	"reflect"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rcheap/rcheap/heap"
	"github.com/rcheap/rcheap/stress/internal/edgelist"
)

// newWorld returns a world that has raced and passed an audit, so that a later
// failure is the planted one.
func newWorld(t *testing.T, config heap.Config) *World {
	t.Helper()
	seed := rand.Uint64()
	t.Log("seed", seed)
	h, err := heap.New(config)
	require.NoError(t, err)
	t.Cleanup(func() { t.Log("Close:", Guard(h.Close)) })
	w, err := New(h, config, edgelist.Social(64, 3), 3, seed)
	require.NoError(t, err)
	require.NoError(t, w.Race(t.Context(), 10_000))
	require.NoError(t, w.Audit())
	return w
}

// plant calls f with a worker and two empty places of the table.
func plant(t *testing.T, w *World, f func(s *heap.Scope, w *worker, a, b place)) {
	t.Helper()
	require.NoError(t, w.inScope(func(s *heap.Scope) {
		table, worker := w.table.Get(s), w.workers[0]
		a, b := fanPlace(table, table.fan.Load(s), 0), fanPlace(table, table.fan.Load(s), 1)
		worker.set(s, a, nil)
		worker.set(s, b, nil)
		f(s, worker, a, b)
	}))
}

// overwrite copies a field's bits behind the heap's back, so no count changes.
func overwrite(to, from *heap.Field[node]) {
	reflect.ValueOf(to).Elem().Set(reflect.ValueOf(from).Elem())
}

// plantEarlyFree makes the heap free a node that the table still points at.
func plantEarlyFree(t *testing.T, w *World) {
	plant(t, w, func(s *heap.Scope, w *worker, a, b place) {
		victim := w.allocNode(s, nil)
		w.set(s, a, victim)
		overwrite(b.field, a.field)
		w.swapped(b.owner.id, b.slot, 0, victim.id)
		w.set(s, a, nil)
	})
}

func TestAuditReportsAPlantedEarlyFree(t *testing.T) {
	for _, debug := range []bool{false, true} {
		w := newWorld(t, heap.Config{Mode: heap.Manual, Debug: debug})
		plantEarlyFree(t, w)
		assert.ErrorContains(t, w.Audit(), "early free", "debug %t", debug)
	}
}

func TestAuditReportsAPlantedLeak(t *testing.T) {
	w := newWorld(t, heap.Config{Mode: heap.Manual})
	plant(t, w, func(s *heap.Scope, w *worker, a, b place) {
		// A cycle of three loses its last reference and keeps the count for it.
		head := w.allocNode(s, nil)
		w.chain(s, head, 2, true)
		w.set(s, a, head)
		overwrite(a.field, b.field)
		w.swapped(a.owner.id, a.slot, head.id, 0)
	})
	var leak *Leak
	require.ErrorAs(t, w.Audit(), &leak)
	assert.EqualValues(t, 3, leak.Objects)
}

func TestALeakDoesNotHideAnEarlyFree(t *testing.T) {
	w := newWorld(t, heap.Config{Mode: heap.Manual, Debug: true})
	plant(t, w, func(s *heap.Scope, w *worker, _, _ place) { heap.Retain(s, w.allocNode(s, nil)) })
	plantEarlyFree(t, w)
	assert.ErrorContains(t, w.Audit(), "early free")
}

func TestAuditReportsAWriteThatNoWorkerMade(t *testing.T) {
	for cause, write := range map[string]func(*heap.Scope, *node){
		"add up to":              func(s *heap.Scope, n *node) { n.links[0].Store(s, n) },
		"loose of":               func(s *heap.Scope, n *node) { n.loose.Store(s, n) },
		"peer of":                func(s *heap.Scope, n *node) { n.peer.Store(s, n) },
		"the weak link from":     func(s *heap.Scope, n *node) { n.parent.Store(s, n) },
		"node in use is damaged": func(_ *heap.Scope, n *node) { n.seal++ },
	} {
		w := newWorld(t, heap.Config{})
		plant(t, w, func(s *heap.Scope, w *worker, a, _ place) {
			n := w.allocNode(s, nil)
			w.set(s, a, n)
			write(s, n)
		})
		assert.ErrorContains(t, w.Audit(), cause)
	}
}

func TestAuditReportsAnEntryThatNoWorkerStored(t *testing.T) {
	w := newWorld(t, heap.Config{})
	plant(t, w, func(s *heap.Scope, w *worker, a, _ place) {
		a.owner.index.Load(s).Store(s, indexKeys[0], w.allocNode(s, nil))
	})
	assert.ErrorContains(t, w.Audit(), `index["0"] of`)
}

func TestAuditReportsAFailedUpgradeOfAReachableNode(t *testing.T) {
	w := newWorld(t, heap.Config{})
	w.workers[1].upgraded(w.tableID, nil)
	assert.ErrorContains(t, w.Audit(), "gone, but it is reachable")
}

func TestWorkersReportDamageBeforeAnyAudit(t *testing.T) {
	w := newWorld(t, heap.Config{})
	plant(t, w, func(s *heap.Scope, _ *worker, a, _ place) {
		all := a.owner.fan.Load(s)
		for i := scratchPlaces; i < all.Len(); i++ {
			all.At(i).Load(s).seal = 0
		}
	})
	assert.ErrorContains(t, w.Race(t.Context(), 10_000), "damaged")
}

func TestTheModelForgetsAllButItsBudget(t *testing.T) {
	w := newWorld(t, heap.Config{})
	w.budget = 300
	for range 3 {
		require.NoError(t, w.Race(t.Context(), 30_000))
		require.NoError(t, w.Audit())
	}
	require.Greater(t, len(w.survivors), w.budget)
	require.NoError(t, w.Audit())
	assert.Len(t, w.survivors, w.budget)
	assert.NoError(t, w.Empty())
}

func TestAuditReportsALeakInTheYard(t *testing.T) {
	w := newWorld(t, heap.Config{})
	plant(t, w, func(s *heap.Scope, w *worker, _, _ place) { heap.Retain(s, w.thread(s, 3, true)) })
	var leak *Leak
	require.ErrorAs(t, w.Audit(), &leak)
	assert.EqualValues(t, 3, leak.Objects)
}

func TestWorkersAloneStartCollectionsOfBothKinds(t *testing.T) {
	w := newWorld(t, heap.Config{Mode: heap.Inline})
	started := func() bool {
		s := w.heap.Stats()
		return s.Major.ByBytes >= 3 && s.Minor.ByRoots+s.Minor.ByBytes >= 3
	}
	for round := 0; round < 20 && !started(); round++ {
		require.NoError(t, w.Race(t.Context(), 100_000))
		require.NoError(t, w.Audit())
	}
	assert.True(t, started(), "%+v", w.heap.Stats().Major)
}

func TestAuditReportsAnEditThatAnotherOwnerSees(t *testing.T) {
	w := newWorld(t, heap.Config{})
	plant(t, w, func(s *heap.Scope, worker *worker, _, _ place) {
		parent := worker.sprout(s, tallest+1)
		for parent.height == 0 {
			parent = worker.sprout(s, tallest+1)
		}
		child := parent.link.Load(s)
		replace(&w.trees[0], heap.Retain(s, parent), parent.mark)
		replace(&w.trees[1], heap.Retain(s, child), worker.remark(s, child))
	})
	assert.ErrorContains(t, w.Audit(), "shared edit")
}

func TestAScopeReportsAnEditOfWhatItBorrowed(t *testing.T) {
	w := newWorld(t, heap.Config{})
	reader, editor := w.workers[0], w.workers[1]
	assert.ErrorContains(t, w.inScope(func(s *heap.Scope) {
		editor.remark(s, reader.anyTwig(s, tallest+1))
		reader.letGo(s, 0)
	}), "shared edit")
}

func TestTheSeedDecidesWhetherAndWhenEditsBegin(t *testing.T) {
	const ops = 60_000
	for seed, want := range []bool{false, true, false} {
		h, err := heap.New(heap.Config{})
		require.NoError(t, err)
		w, err := New(h, heap.Config{}, edgelist.Social(64, 3), 3, uint64(seed))
		require.NoError(t, err)
		require.NoError(t, w.Race(t.Context(), ops))
		require.NoError(t, w.Audit())
		assert.Equal(t, want, w.workers[0].hasEdited, "seed %d", seed)
		require.NoError(t, w.Empty())
		require.NoError(t, h.Close())
	}
	assert.Less(t, editsBegin(2), uint64(1<<22))
}
