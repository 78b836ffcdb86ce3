package cycle

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/rcheap/rcheap/rcatomic"
)

// tracer is a Host that lets a test act in the middle of a trial.
type tracer struct {
	Collector
	unsteady         objects
	judging, stopped func()
	stops, restarts  int
}

func once(f *func()) {
	if do := *f; do != nil {
		*f = nil
		do()
	}
}

func (t *tracer) Unsteady(o rcatomic.Object) bool {
	once(&t.judging)
	return slices.Contains(t.unsteady, o)
}

func (t *tracer) Stop() {
	t.stops++
	once(&t.stopped)
}

func (t *tracer) Restart() { t.restarts++ }

// try gives the oldest candidate a trial.
func (h *host) try(t *tracer, reach int) Finding {
	var out Output
	f := t.Try(t, h.buffer.Take(nil, 1)[0], reach, &out)
	h.take(out)
	return f
}

func TestTrialStopsMutatorsOnlyForAWatchedCycle(t *testing.T) {
	for name, c := range map[string]struct {
		prepare func(*host, rcatomic.Object)
		stops   int
	}{
		"plain":             {func(*host, rcatomic.Object) {}, 0},
		"with another root": {(*host).suspect, 0},
		"watched":           {func(_ *host, o rcatomic.Object) { o.Header().WeakInc() }, 1},
	} {
		h, tr := &host{t: t}, new(tracer)
		ring := h.ring(300)
		h.drop(ring[0])
		c.prepare(h, ring[1])
		assert.Equal(t, Finding{Traced: maxQuick + 300, Freed: 300, Dead: true}, h.try(tr, 300), name)
		assert.ElementsMatch(t, ring, h.died, name)
		assert.Equal(t, []int{c.stops, c.stops}, []int{tr.stops, tr.restarts}, name)
	}
}

func TestTrialOfALiveCycleSettlesItAndLeavesNoTrace(t *testing.T) {
	h := &host{t: t}
	ring := h.ring(3)
	h.suspect(ring[0])
	assert.Equal(t, Finding{Traced: 2 * 3}, h.try(new(tracer), 64))
	assert.Equal(t, rcatomic.Unique+1, ring[0].Header().Load())
	assert.Equal(t, rcatomic.Unique, ring[1].Header().Load())
}

func TestCycleBeyondTheReachIsLeftUnsettled(t *testing.T) {
	h := &host{t: t}
	ring := h.ring(10)
	h.drop(ring[0])
	assert.Equal(t, Finding{Traced: 2 * 9, Unsettled: true}, h.try(new(tracer), 9))
	assert.Equal(t, rcatomic.Unique, ring[0].Header().Load())

	array := h.make(arrayKind, 1000)
	h.store(array, 8, array)
	h.drop(array)
	assert.Equal(t, Finding{Traced: 1, Unsettled: true}, h.try(new(tracer), 100), "slots count too")
	assert.Empty(t, h.died)
}

func TestSmallCycleIsFreedThoughItLeadsIntoALargeLiveOne(t *testing.T) {
	h, tr := &host{t: t}, new(tracer)
	live := h.ring(500)
	var traced []int
	for range 2 {
		dead := h.ring(3)
		h.store(dead[1], 8, live[7])
		h.drop(dead[0])
		h.died = nil
		f := h.try(tr, 64)
		require.ElementsMatch(t, dead, h.died)
		require.EqualValues(t, 1, live[7].Header().Load().Strong())
		traced = append(traced, f.Traced)
		Dismiss(h.buffer.Drain(nil)[0], new(Output))
	}
	assert.Equal(t, []int{2 * 64, 3}, traced, "the second trial remembers where the first went astray")
}

func TestTrialRestoresOnlyWhatAnOutsideReferenceReaches(t *testing.T) {
	h := &host{t: t}
	dead, kept, behind := h.ring(3), h.ring(2), h.ring(2)
	h.store(dead[2], 8, kept[1])
	kept[1].Slot(8).Swap(behind[0])
	h.drop(dead[0])
	assert.Equal(t, Finding{Traced: 2 * 7, Freed: 3, Dead: true}, h.try(new(tracer), 64))
	assert.ElementsMatch(t, dead, h.freed)
	assert.EqualValues(t, 1, kept[1].Header().Load().Strong())
}

func TestTrialBelievesNoCountOfAnUnsteadyObject(t *testing.T) {
	for member := range 3 {
		h := &host{t: t}
		ring := h.ring(3)
		*ring[member].Mark() = 1
		h.drop(ring[0])
		require.Equal(t, Finding{Traced: 2 * 3, Unsettled: true}, h.try(&tracer{unsteady: objects{ring[member]}}, 64))
		h.suspect(ring[0])
		assert.Equal(t, 3, h.try(new(tracer), 64).Freed, "an old mark keeps nothing")
	}
}

func TestVerdictSeesAMarkThatAnUpgradeHasLeftSinceTheJudgement(t *testing.T) {
	for member := range 3 {
		h, tr := &host{t: t}, new(tracer)
		ring := h.ring(3)
		for _, o := range ring {
			o.Header().WeakInc()
		}
		tr.stopped = func() { *ring[member].Mark(), tr.unsteady = 1, objects{ring[member]} }
		h.drop(ring[0])
		assert.Equal(t, Finding{Traced: 3, Unsettled: true}, h.try(tr, 64))
		for _, o := range ring {
			assert.Zero(t, o.Header().Load()&(rcatomic.Suspect|rcatomic.Tried|rcatomic.Dead))
		}
	}
}

func TestTrialEndsAtAMovedArray(t *testing.T) {
	h := &host{t: t}
	o, array := h.make(pairKind, 0), h.make(arrayKind, 1)
	o.Slot(0).Swap(array)
	array.Slot(8).Swap(o) // shown, and owned by the caller
	array.Header().Flag(rcatomic.Moved, 0)
	h.suspect(o)
	assert.Equal(t, Finding{Traced: 2 * 1, Unsettled: true}, h.try(new(tracer), 64))
}

func TestCandidateThatDiedGetsNoTrial(t *testing.T) {
	h := &host{t: t}
	o := h.make(pairKind, 0)
	h.suspect(o)
	h.drop(o)
	assert.Equal(t, Finding{Dead: true}, h.try(new(tracer), 64))
	assert.Equal(t, objects{o}, h.freed)
}

func TestUpgradeBeforeTheVerdictSavesTheWholeCycle(t *testing.T) {
	for member := range 3 {
		h, tr := &host{t: t}, new(tracer)
		ring := h.ring(3)
		for _, o := range ring {
			o.Header().WeakInc()
		}
		h.drop(ring[0])
		tr.stopped = func() { require.True(t, h.Upgrade(ring[member])) }
		require.Equal(t, Finding{Traced: 3, Unsettled: true}, h.try(tr, 64))
		for _, o := range ring {
			require.Zero(t, o.Header().Load()&(rcatomic.Suspect|rcatomic.Tried|rcatomic.Dead))
		}
		h.drop(ring[member])
		assert.Equal(t, 3, h.try(tr, 64).Freed)
		assert.False(t, slices.ContainsFunc(ring, h.Upgrade))
	}
}

func TestCycleThatTwoTrialsReachIsFreedOnceOrReportedUnsettled(t *testing.T) {
	for _, atVerdict := range []bool{false, true} {
		h, first, second := &host{t: t}, new(tracer), new(tracer)
		ring := h.ring(4)
		ring[1].Header().WeakInc()
		*ring[0].Mark() = 1 // so that the first asks its host
		h.drop(ring[0])
		h.suspect(ring[2])

		var inner Finding
		overlap := func() { inner = h.try(second, 64) }
		if atVerdict {
			first.stopped = overlap
		} else {
			first.judging = overlap
		}
		outer := h.try(first, 64)
		assert.Equal(t, Finding{Traced: 8, Unsettled: true}, inner, "the later one gives way")
		assert.Equal(t, Finding{Traced: 8, Freed: 4, Dead: true}, outer, "the quick trial fails first")
		h.dropWeak(ring[1])
		assert.ElementsMatch(t, ring, h.freed)
	}
}

func TestTrialsOfAnyGraphFreeNothingLiveAndForgetNothingSilently(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		h, tr := &host{t: t}, new(tracer)
		all := make(objects, rapid.IntRange(1, 30).Draw(t, "objects"))
		for i := range all {
			all[i] = h.make(pairKind, 0)
		}
		targets := rapid.SampledFrom(append(objects{0}, all...))
		var held objects
		for _, o := range all {
			h.store(o, 0, targets.Draw(t, "left"))
			h.store(o, 8, targets.Draw(t, "right"))
		}
		for _, o := range all {
			if rapid.IntRange(0, 7).Draw(t, "held") == 7 {
				held = append(held, o)
			} else {
				h.drop(o)
			}
		}
		reach, unsettled := rapid.SampledFrom([]int{1, 4, math.MaxInt}).Draw(t, "reach"), false
		for h.buffer.Len() > 0 {
			f := h.try(tr, reach)
			require.LessOrEqual(t, (f.Traced+1)/2, reach, "a quick trial and a full one")
			unsettled = unsettled || f.Unsettled
		}
		live := reachable(held)
		require.False(t, slices.ContainsFunc(live, func(o rcatomic.Object) bool { return slices.Contains(h.died, o) }))
		if !unsettled {
			require.ElementsMatch(t, all, append(live, h.freed...))
		}
	})
}

func TestPlainDeadCycleIsVisitedOnce(t *testing.T) {
	h, tr := &host{t: t}, new(tracer)
	for _, length := range []int{1, 2, 8, maxQuick} {
		h.drop(h.ring(length)[0])
		assert.Equal(t, Finding{Traced: length, Freed: length, Dead: true}, h.try(tr, 4096))
	}
}

func TestCycleIsFreedOnceThoughItsMembersShareAnEntryOfTheQuickIndex(t *testing.T) {
	h, seen := &host{t: t}, map[rcatomic.Object]rcatomic.Object{}
	a := h.make(pairKind, 0)
	for ; seen[entryOf(a)] == 0; a = h.make(pairKind, 0) {
		seen[entryOf(a)] = a
	}
	b, root := seen[entryOf(a)], h.make(pairKind, 0)
	// With a taken for a new member at its second visit, the sums would still be equal.
	h.store(root, 0, a)
	h.store(root, 8, b)
	h.store(b, 0, a)
	h.store(a, 0, root)
	h.store(a, 8, root)
	a.Header().Dec(1, 0)
	b.Header().Dec(1, 0)
	h.drop(root)
	assert.Equal(t, 3, h.try(new(tracer), 64).Freed)
	assert.ElementsMatch(t, objects{root, a, b}, h.freed)
}

func TestQuickTrialsAreMostlySkippedWhileTheyFail(t *testing.T) {
	h, tr, traced := &host{t: t}, new(tracer), 0
	for range 100 {
		h.suspect(h.ring(3)[0])
		traced += h.try(tr, 64).Traced
	}
	assert.Less(t, traced, 100*3*5/4)
}

func TestWatchedCandidateGetsNoQuickTrial(t *testing.T) {
	h := &host{t: t}
	ring := h.ring(3)
	ring[0].Header().WeakInc()
	h.drop(ring[0])
	assert.Equal(t, Finding{Traced: 3, Freed: 3, Dead: true}, h.try(new(tracer), 64))
}

func TestRunEndsAtACellThatNoEdgeHasLedTo(t *testing.T) {
	h := &host{t: t}
	root, between, far := h.make(pairKind, 0), h.ring(1)[0], h.make(pairKind, 0)
	between.Header().Dec(1, 0) // dead too, but another trial's to free
	root.Slot(0).Swap(far)
	h.store(far, 0, root)
	h.drop(root)
	assert.Equal(t, Finding{Traced: 2, Freed: 2, Dead: true}, h.try(new(tracer), 64))
	assert.ElementsMatch(t, objects{root, far}, h.freed)
}

func TestRunEndsAtAnObjectOfAnotherKind(t *testing.T) {
	h := &host{t: t}
	root, leaf, outside := h.make(pairKind, 0), h.make(leafKind, 0), h.make(pairKind, 0)
	root.Slot(0).Swap(leaf)
	leaf.Slot(0).Swap(outside) // plain data
	h.store(root, 8, root)
	h.drop(root)
	assert.Equal(t, Finding{Traced: 1, Freed: 1, Dead: true}, h.try(new(tracer), 64))
	assert.ElementsMatch(t, objects{root, leaf}, h.freed)
}
