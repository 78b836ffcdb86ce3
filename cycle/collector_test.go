package cycle

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/rcheap/rcheap/rcatomic"
)

func TestDeadCycleIsFreedAndLiveOneIsLeftAsItWas(t *testing.T) {
	h := &host{t: t}
	dead, live := h.ring(3), h.ring(2)
	h.store(dead[1], 8, live[1])
	h.drop(dead[0])
	h.suspect(live[0])

	assert.Equal(t, Result{Roots: 2, DeadRoots: 1, Traced: 5, Freed: 3}, h.collect(false))
	assert.Equal(t, dead, h.freed, "in the order of the trace")
	assert.Equal(t, rcatomic.Unique+1, live[0].Header().Load())
	assert.Equal(t, rcatomic.Unique, live[1].Header().Load()&^rcatomic.Buffered)
	assert.False(t, Visited(live[0]) || Visited(live[1]))
}

func TestTraceStopsAtWhatCannotBeInADeadCycle(t *testing.T) {
	h := &host{t: t}
	dead, leaf, held, static := h.ring(3), h.make(leafKind, 0), h.ring(5)[0], h.ring(5)[0]
	held.Header().Hold(0)
	static.Header().Flag(rcatomic.Static, 0)
	for i, target := range (objects{leaf, held, static}) {
		h.store(dead[i], 8, target)
	}
	h.drop(leaf)
	require.Zero(t, h.buffer.Len(), "an acyclic object is no candidate")
	h.drop(dead[0])

	assert.EqualValues(t, 3, h.collect(false).Traced)
	assert.ElementsMatch(t, append(dead, leaf), h.freed)
	assert.Equal(t, rcatomic.Unique+1|rcatomic.Held, held.Header().Load())
}

func TestCandidateThatIsHeldIsNotTraced(t *testing.T) {
	h := &host{t: t}
	o := h.ring(4)[0]
	h.drop(o)
	o.Header().Hold(0)
	assert.Equal(t, Result{Roots: 1}, h.collect(false))
	assert.Equal(t, rcatomic.Unique|rcatomic.Held, o.Header().Load())
}

func TestBufferHoldsTheMemoryOfACandidateThatDied(t *testing.T) {
	for name, empty := range map[string]func(*host){
		"a collection": func(h *host) { h.collect(false) },
		"Shed": func(h *host) {
			var out Output
			h.Shed(&h.buffer, &out)
			h.take(out)
			assert.Equal(t, 1, h.buffer.Len(), "the live candidate stays")
		},
	} {
		h := &host{t: t}
		o, live := h.make(pairKind, 0), h.make(pairKind, 0)
		h.suspect(o)
		h.suspect(live)
		h.drop(o)
		require.Equal(t, objects{o}, h.died)
		require.Empty(t, h.freed)
		empty(h)
		assert.Equal(t, objects{o}, h.freed, name)
	}
}

func TestCondemnedObjectsDropTheirWeakReferencesAndWaitForOthers(t *testing.T) {
	h := &host{t: t}
	o, watched := h.make(watcherKind, 0), h.make(leafKind, 0)
	h.store(o, 0, o)
	watched.Header().WeakInc()
	o.Slot(8).Swap(watched)
	o.Header().WeakInc()
	h.drop(o)
	h.collect(false)

	assert.Equal(t, rcatomic.Unique, watched.Header().Load())
	assert.Equal(t, objects{o}, h.condemned)
	assert.False(t, h.Upgrade(o))
	require.Empty(t, h.freed)
	h.dropWeak(o)
	assert.Equal(t, objects{o}, h.freed)
}

func TestUpgradeAtAnyStepSavesTheWholeCycleOrFails(t *testing.T) {
	for member := range 3 {
		var outcomes []bool
		for steps, more := 0, true; more; steps++ {
			h := &host{t: t}
			ring := h.ring(3)
			ring[member].Header().WeakInc()
			h.drop(ring[0])
			h.Start(false, &h.buffer)
			more = h.steps(steps)
			ok := h.Upgrade(ring[member])
			outcomes = append(outcomes, ok)
			if h.finish(); ok {
				require.Empty(t, h.died, "after %d steps", steps)
				h.drop(ring[member])
				h.settle()
			}
			require.False(t, h.Upgrade(ring[member]))
			h.dropWeak(ring[member])
			require.ElementsMatch(t, ring, h.freed)
		}
		assert.Equal(t, []bool{true, false}, slices.Compact(outcomes))
	}
}

func TestCycleThatHasSurvivedCollectionsIsFreedByEitherKind(t *testing.T) {
	for _, major := range []bool{false, true} {
		h := &host{t: t}
		old := h.make(pairKind, 0)
		h.age(old)
		young := h.make(pairKind, 0)
		young.Slot(0).Swap(old) // takes over the caller's count, so old is no candidate
		h.store(old, 0, young)
		h.drop(young)

		assert.Equal(t, Result{Major: major, Roots: 1, DeadRoots: 1, Traced: 2, Freed: 2}, h.collect(major))
		assert.ElementsMatch(t, objects{old, young}, h.freed)
		assert.Zero(t, h.Deferred())
	}
}

func TestCycleThroughALongArrayIsFreedWithAllThatItOwns(t *testing.T) {
	const length = 1000
	h := &host{t: t}
	array := h.make(arrayKind, length)
	for i := range uintptr(length) {
		array.Slot(8 + 8*i).Swap(h.make(leafKind, 0))
	}
	h.drop(h.store(array, 8*length, array))
	h.drop(array)
	h.collect(false)
	assert.Len(t, h.freed, length+1)
}

func TestStepsTakeNoMoreCandidatesThanTheirBudget(t *testing.T) {
	h := &host{t: t}
	for range 100 {
		h.drop(h.ring(2)[0])
	}
	h.Start(false, &h.buffer)
	require.True(t, h.step(10))
	assert.EqualValues(t, 10, h.Result().Roots)
	assert.EqualValues(t, 200, h.finish().Freed)
}

func TestEdgeThatIsRemovedAtAnyStepLosesAndLeaksNothing(t *testing.T) {
	for _, dropsAtOnce := range []bool{false, true} {
		for steps, more := 0, true; more; steps++ {
			h := &host{t: t}
			ring := h.ring(4)
			ring[3].Header().Inc()
			h.drop(ring[0])
			h.Start(false, &h.buffer)
			more = h.steps(steps)
			waiting := h.store(ring[0], 0, 0)
			if h.drop(ring[3]); !dropsAtOnce {
				h.finish()
			}
			h.drop(waiting)
			h.settle()
			require.ElementsMatch(t, ring, h.freed, "after %d steps", steps)
		}
	}
}

func TestUpgradeThatMovesAnEdgeOutBeforeTheVerdictSavesItsTarget(t *testing.T) {
	for member := range 3 {
		for steps, more := 0, true; more; steps++ {
			h := &host{t: t}
			ring, keeper := h.ring(3), h.make(pairKind, 0)
			watched, next := ring[member], ring[(member+1)%3]
			watched.Header().WeakInc()
			h.drop(ring[0])
			h.Start(false, &h.buffer)
			if more = h.steps(steps); !h.Upgrade(watched) {
				continue
			}
			h.store(keeper, 0, next)
			h.drop(h.store(watched, 0, 0))
			h.drop(watched) // the counts are now as the trace saw them
			h.settle()
			require.Empty(t, h.died, "after %d steps", steps)
		}
	}
}

func TestMisuseOfThePhasesPanics(t *testing.T) {
	var c Collector
	assert.PanicsWithValue(t, "cycle: Verdict was not asked for", c.Verdict)
	c.Start(false)
	assert.PanicsWithValue(t, "cycle: Start during a collection", func() { c.Start(false) })
}

func reachable(from objects) (found objects) {
	for work := slices.Clone(from); len(work) > 0; work = work[1:] {
		if o := work[0]; o != 0 && !slices.Contains(found, o) {
			found = append(found, o)
			work = append(work, o.Slot(0).Load(), o.Slot(8).Load())
		}
	}
	return found
}

func TestGraphThatChangesBetweenStepsLosesAndLeaksNothing(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		h := &host{t: t}
		var all, held, weak, waiting objects
		pick := func(from objects) rcatomic.Object {
			if len(from) == 0 {
				return 0
			}
			return rapid.SampledFrom(from).Draw(t, "object")
		}
		remove := func(from *objects) rcatomic.Object {
			o := pick(*from)
			if i := slices.Index(*from, o); i >= 0 {
				*from = slices.Delete(*from, i, i+1)
			}
			return o
		}
		for range 300 {
			live := reachable(held)
			for _, o := range live {
				require.False(t, slices.Contains(h.died, o), "a reachable object died")
			}
			switch action := rapid.IntRange(0, 15).Draw(t, "action"); {
			case len(live) == 0 || action == 15:
				ring := h.ring(rapid.IntRange(1, 4).Draw(t, "length"))
				all, held = append(all, ring...), append(held, ring[0])
			case action < 5:
				if h.phase == idle {
					h.Start(action == 4, &h.buffer)
				}
				h.steps(action + 1)
			case action < 8:
				h.drop(remove(&held))
			case action < 11:
				waiting = append(waiting, h.store(pick(live), uintptr(action%2*8), pick(append(live, 0))))
			case action == 11:
				h.drop(remove(&waiting))
			case action == 12:
				held = append(held, pick(live))
				held[len(held)-1].Header().Inc()
			case action == 13:
				weak = append(weak, pick(live))
				weak[len(weak)-1].Header().WeakInc()
			default:
				if o := pick(weak); o != 0 && h.Upgrade(o) {
					held = append(held, o)
				} else {
					require.NotContains(t, live, o, "a reachable object did not upgrade")
				}
			}
		}
		for _, o := range waiting {
			h.drop(o)
		}
		for _, o := range weak {
			h.dropWeak(o)
		}
		h.settle()
		require.ElementsMatch(t, all, append(reachable(held), h.freed...))
	})
}
