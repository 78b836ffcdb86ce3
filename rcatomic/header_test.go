package rcatomic

import (
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/atomic"
)

func headerOf(w Word) *Header {
	h := new(Header)
	h.Init(w)
	return h
}

func together(goroutines int, work func(number int)) {
	var wg sync.WaitGroup
	for number := range goroutines {
		wg.Go(func() { work(number) })
	}
	wg.Wait()
}

func TestPartsOfTheWordFollowTheDocumentedLayout(t *testing.T) {
	assert.EqualValues(t, uint64(0x00000000_ffffffff), uint64(MaxStrong))
	assert.EqualValues(t, uint64(0x00000001_00000000), Static)
	assert.EqualValues(t, uint64(0x0001fffe_00000000), maxWeak*oneWeak)
	var seen Word
	for _, part := range []Word{MaxStrong, Static, maxWeak * oneWeak, Spilled, Buffered, Deferred, Held, Suspect, Dead, Young} {
		assert.Zero(t, seen&part, "%#x overlaps another part", part)
		seen |= part
	}
}

func TestWordSaysWhatStateAnObjectIsIn(t *testing.T) {
	for name, c := range map[string]struct {
		w                                Word
		alive, immortal, watched, unused bool
	}{
		"unique":              {w: Unique, alive: true},
		"weakly referenced":   {w: Unique + oneWeak, alive: true, watched: true},
		"spilled":             {w: Unique | Spilled, alive: true, watched: true},
		"static":              {w: Unique | Static, alive: true, immortal: true},
		"at the top":          {w: Unique | MaxStrong, alive: true, immortal: true},
		"young":               {w: Young | 7},
		"condemned":           {w: Unique | Dead},
		"held by a weak":      {w: oneWeak},
		"held by a buffer":    {w: Buffered},
		"held until a major":  {w: Deferred},
		"condemned and freed": {w: Dead | Suspect, unused: true},
		"zero":                {unused: true},
	} {
		assert.Equal(t, []bool{c.alive, c.immortal, c.watched, c.unused}, []bool{c.w.Alive(), c.w.Immortal(), c.w.Watched(), c.w.Unused()}, name)
	}
}

func TestDecMarksOnlyWhatMayBeInADeadCycle(t *testing.T) {
	for name, c := range map[string]struct{ before, after Word }{
		"a survivor":     {Unique + 1, Unique | Buffered},
		"the last count": {Unique, oneWeak},
		"held":           {Unique + 1 | Held, Unique | Held},
		"condemned":      {Unique + 1 | Dead, Unique | Dead},
		"static":         {Unique | Static, Unique | Static},
	} {
		h := headerOf(c.before)
		before, after := h.Dec(1, Buffered)
		assert.Equal(t, []Word{c.before, c.after, c.after}, []Word{before, after, h.Load()}, name)
	}
}

func TestUnderflowPanicsAndChangesNothing(t *testing.T) {
	h := headerOf(Unique | Buffered)
	assert.PanicsWithValue(t, "rcatomic: strong count underflow", func() { h.Dec(2, 0) })
	assert.PanicsWithValue(t, "rcatomic: strong count underflow", func() { h.Unhold(1, 0) })
	assert.Equal(t, Unique|Buffered, h.Load())

	h = headerOf(Buffered)
	assert.PanicsWithValue(t, "rcatomic: weak count underflow", func() { h.WeakDec() })
	assert.Equal(t, Buffered, h.Load())
}

func TestStrongCountStaysAtItsTop(t *testing.T) {
	const top = MaxStrong | oneWeak
	for name, raise := range map[string]func(*Header){
		"Inc":     (*Header).Inc,
		"Upgrade": func(h *Header) { _, ok := h.Upgrade(); assert.True(t, ok) },
		"Hold":    func(h *Header) { h.Hold(5) },
	} {
		h := headerOf(top - 2)
		together(8, func(int) { raise(h) })
		assert.Equal(t, top, h.Load()&^Held, name)
		h.Dec(MaxStrong, Buffered)
		h.Unhold(1, Buffered)
		assert.Equal(t, top, h.Load(), "%s: an object whose count was lost is kept", name)
	}
}

func TestStaticObjectIsNeverCounted(t *testing.T) {
	h := headerOf(Unique | Static)
	h.Inc()
	h.Dec(3, Buffered)
	assert.False(t, h.Hold(1))
	h.WeakInc()
	h.WeakDec()
	h.WeakDec()
	_, ok := h.Upgrade()
	assert.True(t, ok)
	assert.Equal(t, Unique|Static, h.Load())
}

func TestHoldOutlivesTheLastCount(t *testing.T) {
	h := headerOf(Unique)
	require.True(t, h.Hold(0))
	require.False(t, h.Hold(1), "the flag has one owner")
	_, w := h.Dec(2, Buffered)
	require.Equal(t, Unique, w, "the hold has become a count")

	require.True(t, h.Hold(0))
	_, w = h.Unhold(0, Buffered)
	require.Equal(t, Unique|Buffered, w, "either holder may give up either form")
	_, w = h.Unhold(0, Buffered)
	require.False(t, w.Alive())
}

func TestUpgradeRefusesAllButALiveUnsuspectedObject(t *testing.T) {
	for _, w := range []Word{oneWeak, Unique | Dead, Unique | Suspect, Young | 1} {
		h := headerOf(w)
		seen, ok := h.Upgrade()
		assert.False(t, ok, "%#x", w)
		assert.Equal(t, []Word{w, w}, []Word{seen, h.Load()})
	}
}

func TestObjectDiesOnceWhileUpgradesRaceWithItsLastDec(t *testing.T) {
	for range 500 {
		h := headerOf(Unique + oneWeak)
		var deaths atomic.Int32
		drop := func() {
			if _, w := h.Dec(1, 0); w.Strong() == 0 {
				deaths.Inc()
			}
		}
		together(4, func(number int) {
			for turn := range 50 {
				if _, ok := h.Upgrade(); ok {
					drop()
				}
				if number == 0 && turn == 10 {
					drop()
				}
			}
		})
		require.EqualValues(t, 1, deaths.Load())
		require.Equal(t, 2*oneWeak, h.Load())
	}
}

func TestConcurrentTransitionsLeaveEachOtherAlone(t *testing.T) {
	h := headerOf(Unique)
	together(8, func(number int) {
		for range 5000 {
			switch number % 4 {
			case 0:
				h.Inc()
				h.Dec(1, 0)
			case 1:
				h.WeakInc()
				h.WeakDec()
			case 2:
				h.Flag(Deferred, 0)
				h.Flag(0, Deferred)
			case 3:
				if h.Hold(1) {
					h.Unhold(1, 0)
				} else {
					h.Dec(1, 0)
				}
			}
		}
	})
	assert.Equal(t, Unique, h.Load())
}
