package schedule

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const furthest = 4096

// economy runs a mutator's trials in round numbers. Each candidate comes of some work.
type economy struct {
	thrift
	skip                          int
	work, wasted, freed, deferred int
}

func newEconomy() *economy { return &economy{thrift: newThrift(furthest)} }

// offer makes candidates that each reach so many objects, all dead or all alive.
func (e *economy) offer(candidates, size int, dead bool) {
	work := 1
	if dead {
		work = size // they were published
	}
	for range candidates {
		e.earn(work)
		if e.work, e.skip = e.work+work, e.skip-work; e.skip > 0 {
			e.deferred++
			continue
		}
		traced, freed := min(size, e.next()), 0
		if dead && traced == size {
			freed = size
		}
		e.record(traced, freed)
		if e.wasted, e.freed = e.wasted+traced-freed, e.freed+freed; e.broke() {
			e.skip = e.recover()
		}
	}
}

func TestProgramThatMakesNoDeadCyclesHardlyTraces(t *testing.T) {
	for _, size := range []int{3, 100, 1 << 20} {
		e := newEconomy()
		e.offer(5_000_000, size, false)
		assert.Less(t, e.wasted, e.work/20, "structures of %d", size)
	}
}

func TestDeadCyclesWithinTheReachPayForTheirOwnTrials(t *testing.T) {
	for _, size := range []int{2, minReach + 1, furthest} {
		e := newEconomy()
		e.offer(1000, size, true)
		assert.Equal(t, 1000*size, e.freed)
	}
}

func TestGarbagePaysForSomeTrialsOfLiveObjects(t *testing.T) {
	e := newEconomy()
	for range 100_000 {
		e.offer(1, 10, true)
		e.offer(3, 10, false)
	}
	assert.Zero(t, e.deferred)
}

func TestTrialsComeBackAndReachFurtherWhenAProgramBeginsToMakeCycles(t *testing.T) {
	e := newEconomy()
	e.offer(1_000_000, 1<<20, false)
	require.Positive(t, e.deferred)
	e.offer(1000, 1000, true)
	e.freed = 0
	e.offer(1000, 1000, true)
	assert.Equal(t, 1000*1000, e.freed)
}

func TestTrialsThatKeepFindingNothingBecomeRarerUntilOneDoes(t *testing.T) {
	e := newEconomy()
	e.offer(5_000_000, 10, false)
	assert.Less(t, e.wasted, e.work/workPerVisit)

	e.offer(100_000, 10, true)
	e.deferred = 0
	for range 100_000 {
		e.offer(1, 10, true)
		e.offer(3, 10, false)
	}
	assert.Zero(t, e.deferred)
}
