package rcatomic

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func inSideTable(h *Header) bool {
	_, ok := spills.Load(h)
	return ok
}

func TestWeakCountSpillsWithoutTouchingItsNeighbours(t *testing.T) {
	const others, weaks = 5 | Buffered | Held, 200_000
	h := headerOf(others | oneWeak)
	check := func(w Word, count uint64) {
		if w&^(maxWeak*oneWeak|Spilled) != others || h.WeakCount() != count || w.Watched() != (count > 1) {
			require.Failf(t, "wrong header", "%#x with a count of %d, want %d", w, h.WeakCount(), count)
		}
	}
	for n := range uint64(weaks) {
		check(h.WeakInc(), n+2)
	}
	require.True(t, inSideTable(h))
	for n := range uint64(weaks) {
		check(h.WeakDec(), weaks-n)
	}
	assert.Equal(t, others|oneWeak, h.Load())
	assert.False(t, inSideTable(h))
}

func TestOnlyTheLastOfManySpilledWeakCountsFreesTheMemory(t *testing.T) {
	const goroutines, each = 4, 50_000
	h := headerOf(oneWeak)
	together(goroutines, func(int) {
		for range each {
			h.WeakInc()
			h.WeakInc()
			h.WeakDec()
		}
	})
	require.EqualValues(t, goroutines*each+1, h.WeakCount())
	h.WeakDec()

	var frees [goroutines]int
	together(goroutines, func(number int) {
		for range each {
			if h.WeakDec().Unused() {
				frees[number]++
			}
		}
	})
	assert.ElementsMatch(t, []int{1, 0, 0, 0}, frees)
	assert.False(t, inSideTable(h))
}

func TestForgetLeavesNothingForTheNextObjectAtThatAddress(t *testing.T) {
	h := headerOf(1 | maxWeak*oneWeak)
	h.WeakInc()
	require.True(t, inSideTable(h))
	h.Forget()
	assert.Zero(t, h.Load())
	assert.False(t, inSideTable(h))
}
