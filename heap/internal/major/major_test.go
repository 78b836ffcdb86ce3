package major_test

import (
	"fmt"
	"math"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rcheap/rcheap/cycle"
	"github.com/rcheap/rcheap/heap/internal/fixture"
	"github.com/rcheap/rcheap/heap/internal/major"
	"github.com/rcheap/rcheap/heap/internal/tally"
	"github.com/rcheap/rcheap/rcatomic"
)

type objects = []rcatomic.Object

// world runs collections one smallest slice at a time. Its mutator acts between them.
type world struct {
	*mutator
	collector *mutator
	roots     objects

	collection *major.Collection
	worker     major.Worker
	status     major.Status
	judged     bool // a verdict has been asked for and given
	unsettled  bool
	condemned  objects
}

func newWorld(t *testing.T) *world {
	m := newMutator(t)
	return &world{mutator: m, collector: m.another()}
}

func (w *world) Parts() int { return len(w.roots) }

func (w *world) AppendPart(dst objects, part int) objects { return append(dst, w.roots[part]) }

// node returns one in a span of its own for each number, so that slices end between nodes.
func (w *world) node(number int) rcatomic.Object {
	return fixture.Allocate(w.t, &w.cells, fixture.KindOf[fixture.Node](w.t), fixture.NodeSize+8*uintptr(number))
}

// ring returns a dead cycle.
func (w *world) ring(length int) (ring objects) {
	for i := range length {
		ring = append(ring, w.node(i%4))
	}
	for i, o := range ring {
		o.Slot(fixture.Left).Swap(ring[(i+1)%length])
	}
	return ring
}

func (w *world) start() {
	w.collection, w.status, w.judged = major.Start(1, w.cells.Arena(), w.shared.Clock, nil, w), major.Working, false
	w.shared.Major.Store(w.collection)
}

// step does a slice or gives a verdict.
func (w *world) step(budget int) {
	if w.status == major.NeedsVerdict {
		w.collection.Verdict()
		w.status, w.judged = major.Working, true
		return
	}
	var out cycle.Output
	c := w.collector
	c.Enter()
	w.status = w.collection.Work(&w.worker, budget, &out)
	w.unsettled, w.condemned = w.unsettled || w.worker.Unsettled, slices.Concat(w.condemned, out.Dead, out.Buried)
	c.Horizon = w.shared.Clock.Horizon()
	c.Sweep(&out, math.MaxInt)
	if c.Leave(); w.status == major.Finished {
		w.shared.Major.Store(nil)
	}
}

// advance does the smallest step, and reports false if the collection waits for another
// goroutine. The first wait may be for the slice's own stretch of work.
func (w *world) advance() bool {
	if w.step(1); w.status == major.Waiting {
		w.step(1)
	}
	return w.status != major.Waiting
}

func (w *world) finish() cycle.Result {
	for w.status != major.Finished {
		require.True(w.t, w.advance(), "the collection waits for nobody")
	}
	return w.collection.Result()
}

func (w *world) collect() cycle.Result {
	w.start()
	return w.finish()
}

// atEverySlice runs a test once for each point at which a collection can be interrupted.
// The test builds a graph, and calls begin to get there.
func atEverySlice(t *testing.T, test func(t *testing.T, w *world, begin func())) {
	for steps, more := 0, true; more && !t.Failed(); steps++ {
		more = false
		t.Run(fmt.Sprint(steps), func(t *testing.T) {
			more = true
			w := newWorld(t)
			test(t, w, func() {
				w.start()
				for i := 0; i < steps && more; i++ {
					more = w.advance() && w.status != major.Finished
				}
			})
		})
	}
}

func TestDeadCyclesGoAndLiveObjectsAreVisitedOnce(t *testing.T) {
	w := newWorld(t)
	live, dead := w.ring(5000), w.ring(7)
	live[0].Header().Inc()
	live[9].Header().Inc()
	dead[3].Slot(fixture.Right).Swap(live[9])
	live[5].Header().WeakInc()
	dead[4].Slot(fixture.Peer).Swap(live[5])
	w.roots = live[:1]

	assert.Equal(t, cycle.Result{Major: true, Traced: 5007, Promoted: 5000, Freed: 7}, w.collect())
	assert.ElementsMatch(t, dead, w.condemned)
	assert.EqualValues(t, 1, live[9].Header().Load().Strong())
	assert.Equal(t, rcatomic.Unique, live[5].Header().Load())
}

func TestCycleThatTheMarkMissedLivesByItsCount(t *testing.T) {
	w := newWorld(t)
	missed, behind, dead := w.ring(3), w.ring(3), w.ring(3)
	missed[1].Header().Inc()
	behind[0].Header().Inc()
	missed[2].Slot(fixture.Right).Swap(behind[0])
	w.collect()
	assert.ElementsMatch(t, dead, w.condemned)
}

func TestWhatAMovedObjectStillShowsIsNotKeptByIt(t *testing.T) {
	w := newWorld(t)
	moved, dead := w.node(0), w.ring(3)
	moved.Slot(fixture.Left).Swap(dead[0])
	moved.Header().Flag(rcatomic.Moved, 0)
	w.collect()
	assert.ElementsMatch(t, dead, w.condemned)
}

func TestSliceOfALongArrayKeepsToItsBudget(t *testing.T) {
	const length, budget = 20_000, 200
	w := newWorld(t)
	o := fixture.NewArray[fixture.Field[fixture.Node]](t, &w.cells, length)
	for i := range uintptr(length) {
		o.Slot(8 + 8*i).Swap(w.node(0))
	}
	w.roots = objects{o}
	for w.start(); w.status != major.Finished; {
		w.step(budget)
		require.LessOrEqual(t, w.worker.Traced, uint64(2*budget))
	}
	assert.EqualValues(t, length+1, w.collection.Result().Traced)
}

func TestUpgradeAtAnySliceSavesTheWholeCycleOrFails(t *testing.T) {
	for member := range 3 {
		var outcomes []bool
		atEverySlice(t, func(t *testing.T, w *world, begin func()) {
			ring := w.ring(3)
			watched := ring[member]
			watched.Header().WeakInc()
			begin()
			ok := w.Upgrade(watched)
			outcomes = append(outcomes, ok)
			if w.finish(); ok {
				require.Empty(t, w.condemned)
				w.apply(watched)
				w.collect()
			}
			assert.False(t, w.Upgrade(watched))
			assert.ElementsMatch(t, ring, w.condemned)
		})
		assert.Equal(t, []bool{true, false}, slices.Compact(outcomes))
	}
}

func TestCycleThatIsBorrowedAtAnySliceIsNotCondemned(t *testing.T) {
	var outcomes []bool
	atEverySlice(t, func(t *testing.T, w *world, begin func()) {
		ring := w.ring(3)
		ring[1].Header().WeakInc()
		begin()
		w.open()
		ok := w.Borrow(ring[1])
		outcomes = append(outcomes, ok)
		if w.finish(); ok {
			assert.Empty(t, w.condemned)
			assert.True(t, w.unsettled, "it asks for another collection")
		}
	})
	assert.Equal(t, []bool{true, false}, slices.Compact(outcomes))
}

func TestDecrementAtAnySliceDoesNotHideAnOutsideReference(t *testing.T) {
	atEverySlice(t, func(t *testing.T, w *world, begin func()) {
		ring := w.ring(3)
		ring[0].Header().Inc()
		begin()
		w.apply(ring[2].Slot(fixture.Left).Swap(0))
		w.finish()
		assert.Empty(t, w.condemned)
	})
}

func TestCollectionWaitsForWorkThatHasNotHeardOfIt(t *testing.T) {
	atEverySlice(t, func(t *testing.T, w *world, begin func()) {
		ring := w.ring(3)
		ring[0].Header().Inc()
		w.Enter()
		begin()
		w.Apply(objects{ring[2].Slot(fixture.Left).Swap(0)}, 1)
		w.Leave()
		w.finish()
		assert.Empty(t, w.condemned)
	})
}

func TestReferenceThatMovesAtAnySliceKeepsItsTarget(t *testing.T) {
	atEverySlice(t, func(t *testing.T, w *world, begin func()) {
		from, to, ring := w.node(4), w.node(5), w.ring(3)
		ring[0].Header().Inc()
		from.Slot(fixture.Left).Swap(ring[0])
		w.roots = objects{to, from}
		begin()
		w.open()
		w.store(to, fixture.Left, ring[0])
		w.store(from, fixture.Left, 0)
		w.finish()
		w.close()
		assert.Empty(t, w.condemned)
	})
}

func TestCycleThatAMoveKillsAtAnySliceOutlivesTheScopeAndIsNotForgotten(t *testing.T) {
	atEverySlice(t, func(t *testing.T, w *world, begin func()) {
		from, ring := w.node(4), w.ring(3)
		ring[0].Header().Inc()
		from.Slot(fixture.Left).Swap(ring[0])
		w.roots = objects{from}
		w.open()
		begin()
		w.store(ring[1], fixture.Right, ring[0])
		w.store(from, fixture.Left, 0)
		w.finish()
		w.collect()
		require.Empty(t, w.condemned)
		require.True(t, w.unsettled)
		w.close()
		w.collect()
		assert.ElementsMatch(t, ring, w.condemned)
	})
}

// With its Counter's Unsteady, these make a world a cycle.Host.
func (w *world) Stop()    {}
func (w *world) Restart() {}

func TestCellsOfACycleThatATrialFreesAtAnySliceCanBeReused(t *testing.T) {
	reused := 0
	atEverySlice(t, func(t *testing.T, w *world, begin func()) {
		w.roots = objects{w.node(0), w.node(1), w.node(2)} // so that the spans stay
		ring := w.ring(3)
		ring[0].Header().Flag(rcatomic.Buffered, 0)
		if begin(); w.judged {
			w.finish()
			assert.ElementsMatch(t, ring, w.condemned)
			return
		}
		var out cycle.Output
		w.Enter()
		require.Equal(t, 3, new(cycle.Collector).Try(w, ring[0], 64, &out).Freed)
		w.Sweep(&out, math.MaxInt)
		w.Leave()
		w.cells.Flush()

		// Each has the count that its cell had, but from outside.
		successors := objects{w.node(0), w.node(1), w.node(2)}
		if slices.Equal(successors, ring) {
			reused++
		}
		w.finish()
		assert.Empty(t, w.condemned)
		assert.True(t, alive(successors[0]))
	})
	assert.Positive(t, reused)
}

func TestDeathAtAnySliceIsNotRepeatedByTheCollection(t *testing.T) {
	atEverySlice(t, func(t *testing.T, w *world, begin func()) {
		chain := w.ring(3)
		owner := w.node(4)
		owner.Slot(fixture.Left).Swap(chain[2].Slot(fixture.Left).Swap(0))
		begin()
		w.open()
		w.store(owner, fixture.Left, 0)
		w.close()
		w.applyLog()
		w.cells.Flush() // their spans go too
		w.finish()
		assert.Empty(t, w.condemned)
		assert.EqualValues(t, 3, w.totals[tally.FreedByCount].Load())
	})
}

func TestGoroutinesShareOneCollection(t *testing.T) {
	w := newWorld(t)
	live := w.ring(20_000)
	live[0].Header().Inc()
	w.roots = live[:1]
	w.ring(20_000)
	w.start()
	var wg sync.WaitGroup
	var freed atomic.Uint64
	for range 3 {
		helper := &world{mutator: w.mutator, collector: w.another(), collection: w.collection}
		wg.Go(func() {
			for w.shared.Major.Load() != nil {
				helper.step(500)
				runtime.Gosched()
			}
			freed.Add(helper.collector.totals[tally.FreedByCollector].Load())
		})
	}
	wg.Wait()
	assert.EqualValues(t, 20_000, freed.Load())
	assert.False(t, slices.ContainsFunc(live, func(o rcatomic.Object) bool { return !alive(o) }))
}
