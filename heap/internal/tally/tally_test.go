package tally

import (
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

func TestRetiredCountersStayInTheTotals(t *testing.T) {
	b := NewBook()
	var maker, freer Counters
	b.Join(&maker)
	b.Join(&freer)
	maker.Note(Allocated, 10, 400)
	maker.Note(FreedByScope, 1, 40)
	freer.Note(FreedByCount, 2, 80)
	freer.Note(FreedByCollector, 3, 120)
	before := b.Totals()
	b.Retire(map[*Counters]bool{&maker: true})
	require.Equal(t, before, b.Totals())

	objects, bytes := before.Freed()
	assert.Equal(t, []uint64{6, 240, 4, 360, 10}, []uint64{objects, bytes, before.Live(), maker.Kept(), b.Total(Allocated)})
}

func TestEachKindOfCollectionHasACounterOfItsOwn(t *testing.T) {
	var seen []Counter
	for trigger := range Triggers {
		seen = append(seen, trigger.Minor(), trigger.Major())
	}
	slices.Sort(seen)
	assert.Len(t, slices.Compact(seen), int(counterCount-Collections))
	assert.Equal(t, []Counter{Collections, counterCount - 1}, []Counter{seen[0], seen[len(seen)-1]})
}

func TestQuantilesAreRightToAnEighth(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		all := rapid.SliceOfN(rapid.Int64Range(1, int64(time.Minute)), 1, 50).Draw(t, "durations")
		var r Recorder
		for _, d := range all {
			r.Observe(time.Duration(d))
		}
		slices.Sort(all)
		h := r.Snapshot()
		require.EqualValues(t, len(all), h.Count)
		require.EqualValues(t, all[len(all)-1], h.Max)
		for i, d := range all {
			got := h.Quantile((float64(i) + 0.5) / float64(len(all)))
			require.True(t, d <= int64(got) && int64(got) <= d+d/8+1, "%d for %d", got, d)
			require.Greater(t, h.AtMost(got), uint64(i))
			require.LessOrEqual(t, h.AtMost(time.Duration(d-1)), uint64(i))
		}
	})
}

func TestOneCallIsOneDelayFromItsFirstBegin(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		watch := Stopwatch{Book: NewBook()}
		watch.End()
		for range 2 {
			watch.Begin()
			time.Sleep(time.Second)
		}
		taken := watch.Take()
		watch.End()
		time.Sleep(time.Second)
		taken.End()
		h := watch.Book.Delays.Snapshot()
		assert.EqualValues(t, 1, h.Count)
		assert.Equal(t, 3*time.Second, h.Sum)
	})
}

func TestOnlyTheTimeUnderAMutexIsSerial(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m := Mutex{Book: NewBook()}
		time.Sleep(time.Minute)
		m.Lock()
		time.Sleep(time.Second)
		m.Unlock()
		assert.Equal(t, time.Second, m.Book.Serial())
	})
}
