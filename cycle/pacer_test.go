package cycle

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

const objectBytes = 64

// simulation is a heap in round numbers. Each tick adds to it, and collects if
// the pacer says so.
type simulation struct {
	pacer Pacer

	live, youngGarbage, oldGarbage uint64 // bytes
	roots, deadRoots, deferred     int

	minors, majors    int
	traced, peakWaste uint64
}

func (s *simulation) bytes() uint64 { return s.live + s.youngGarbage + s.oldGarbage }

func (s *simulation) run(ticks int, tick func()) {
	for range ticks {
		tick()
		s.peakWaste = max(s.peakWaste, s.youngGarbage+s.oldGarbage)
		trigger, major := s.pacer.Due(Load{Roots: s.roots, Deferred: s.deferred, Bytes: s.bytes()})
		if trigger == NotDue {
			continue
		}
		r := Result{Major: major, Roots: uint64(s.roots), DeadRoots: uint64(s.deadRoots), Freed: s.youngGarbage / objectBytes}
		s.roots, s.deadRoots, s.youngGarbage = 0, 0, 0
		if major {
			s.majors++
			r.Freed += s.oldGarbage / objectBytes
			r.Traced = s.live / objectBytes
			s.oldGarbage, s.deferred = 0, 0
		} else {
			s.minors++
		}
		r.Traced += r.Freed
		s.traced += r.Traced
		s.pacer.Done(r, s.bytes())
	}
}

func (s *simulation) dropCycle(bytes uint64) func() {
	return func() { s.roots, s.deadRoots, s.youngGarbage = s.roots+1, s.deadRoots+1, s.youngGarbage+bytes }
}

func TestFixedThresholdIsKeptUntilItIsSetToZero(t *testing.T) {
	var s simulation
	s.pacer.SetThreshold(1000)
	s.run(50_000, s.dropCycle(16<<10))
	assert.Equal(t, 50, s.minors)
	assert.Equal(t, 1000, s.pacer.Threshold())
	s.pacer.SetThreshold(0)
	assert.Equal(t, defaultThreshold, s.pacer.Threshold())
}

func TestFewLargeCyclesAreCollectedByTheirBytes(t *testing.T) {
	const cycle = 1 << 20
	for _, c := range []struct {
		threshold  int
		live, most uint64
	}{{0, 0, minGrowth}, {0, 1 << 30, 1 << 27}, {1 << 30, 0, minFixedGrowth}} {
		s := simulation{live: c.live}
		s.pacer.SetThreshold(c.threshold)
		s.run(1000, s.dropCycle(cycle))
		assert.InDelta(t, c.most, s.peakWaste, cycle, "%+v", c)
	}
}

func TestGrowthWithoutCandidatesStartsNothing(t *testing.T) {
	var s simulation
	s.run(10_000, func() { s.live += 1 << 20 })
	assert.Zero(t, s.minors+s.majors)
}

func TestTracingAGrowingGraphCostsInProportionToItsSize(t *testing.T) {
	var s simulation
	for s.live < 4<<30 {
		s.run(1, func() { s.live, s.deferred = s.live+64<<10, s.deferred+1 })
		require.LessOrEqual(t, s.traced, 4*s.live/objectBytes)
	}
	assert.GreaterOrEqual(t, s.majors, 9, "about one for each doubling")
}

func TestOldGarbageStaysWithinItsPercentOfTheLiveHeap(t *testing.T) {
	const tick, ticks = 64 << 10, 100_000
	for percent, want := range map[int]uint64{0: 25, 10: 10, 100: 100, 400: 400} {
		s := simulation{live: 256 << 20}
		s.pacer.SetGarbagePercent(percent)
		leak := func() { s.oldGarbage, s.deferred = s.oldGarbage+tick, s.deferred+1 }
		s.run(ticks, leak)
		require.LessOrEqual(t, s.peakWaste, backOff*s.live*want/100+tick, "while nothing is known")
		s.peakWaste, s.majors = 0, 0
		s.run(ticks, leak)
		assert.InDelta(t, s.live*want/100, s.peakWaste, tick, "%d percent", percent)
		assert.LessOrEqual(t, s.majors, int(ticks*tick*100/want/s.live)+1)
	}
}

func TestHeapOfSteadySizeIsTracedOnlyAfterManyDeferredCandidates(t *testing.T) {
	const each, ticks = 10_000, 50_000
	s := simulation{live: 64 << 20}
	s.run(ticks, func() { s.deferred += each })
	assert.Greater(t, s.majors, 10)
	assert.Less(t, s.traced, uint64(each*ticks/25))
}

func TestMarksComeDownWithAHeapThatShrinks(t *testing.T) {
	s := simulation{live: 1 << 30, deferred: 1}
	s.run(1, func() {})
	require.Equal(t, 1, s.majors)
	s.run(1, func() { s.live = 1 << 20 })
	s.run(1000, func() { s.oldGarbage, s.deferred = s.oldGarbage+64<<10, s.deferred+1 })
	assert.LessOrEqual(t, s.peakWaste, uint64(minGrowth+64<<10))
}

func TestNothingIsDueBelowTheThresholdWithinTheRange(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		bytes := rapid.Uint64Range(0, 1<<34)
		var p Pacer
		p.SetThreshold(rapid.IntRange(0, 1000).Draw(t, "threshold"))
		for range rapid.IntRange(0, 4).Draw(t, "collections") {
			p.Done(Result{Major: rapid.Bool().Draw(t, "major"), Traced: bytes.Draw(t, "traced")}, bytes.Draw(t, "after"))
		}
		deferred := rapid.IntRange(0, 1).Draw(t, "deferred")
		low, high := p.Range(deferred)
		load := Load{Roots: p.Threshold() - 1, Deferred: deferred, Bytes: high}
		if probe := p; load.Roots > 0 {
			trigger, _ := probe.Due(load)
			require.Equal(t, ByBytes, trigger, "the range is no narrower than it need be")
		}
		if low < high {
			load.Bytes = rapid.Uint64Range(low, high-1).Draw(t, "bytes")
			trigger, _ := p.Due(load)
			require.Equal(t, NotDue, trigger)
		}
	})
}
