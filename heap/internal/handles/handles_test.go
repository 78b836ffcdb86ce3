package handles

import (
	"math"
	"runtime"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/atomic"

	"github.com/rcheap/rcheap/rcatomic"
)

func TestReleasedHandleIsToldFromItsEntrysNextUser(t *testing.T) {
	var table Table
	var c Cache
	old := table.Add(&c, 16, Weak)
	o, state := table.Remove(&c, old)
	require.EqualValues(t, 16, o)
	require.Equal(t, Weak, state&(Weak|Holding))

	next := table.Add(&c, 32, Holding)
	require.Equal(t, old.Index, next.Index)
	o, _ = table.Get(old)
	assert.Zero(t, o)
	o, _ = table.Remove(&c, old)
	assert.Zero(t, o)

	o, state = table.Get(next)
	assert.EqualValues(t, 32, o)
	assert.Equal(t, Holding|inUse, state, "nothing is left of the last user's state")
}

func TestEntryIsRetiredBeforeItsGenerationWraps(t *testing.T) {
	var table Table
	var c Cache
	first := table.Add(&c, 16, 0)
	table.Remove(&c, first)
	table.entry(first.Index).state.Store((math.MaxUint32 - 1) << 32)

	last := table.Add(&c, 32, 0)
	require.Equal(t, ID{first.Index, math.MaxUint32 - 1}, last)
	table.Remove(&c, last)
	assert.NotContains(t, c.free, first.Index)
}

func TestAllYieldsJustTheHandlesInUse(t *testing.T) {
	var table Table
	var c Cache
	assert.Empty(t, slices.Collect(table.All()))
	var all, want []Handle
	for i := range rcatomic.Object(3 * chunkLen) {
		all = append(all, Handle{table.Add(&c, 8+8*i, Weak), 8 + 8*i, Weak | inUse})
	}
	for i, h := range all {
		if i%3 == 0 {
			want = append(want, h)
		} else {
			table.Remove(&c, h.ID)
		}
	}
	assert.Equal(t, want, slices.Collect(table.All()))
}

func TestEntriesReleasedByOneMutatorServeAnother(t *testing.T) {
	var table Table
	var maker, releaser Cache
	for range 100 * chunkLen {
		table.Remove(&releaser, table.Add(&maker, 16, 0))
	}
	assert.LessOrEqual(t, table.made, uint64(chunkLen))
	table.Flush(&maker)
	table.Flush(&releaser)
	assert.Len(t, table.free, int(table.made))
}

func TestRacingCallsGetTheHandlesOwnObjectOrNothing(t *testing.T) {
	type made struct {
		id     ID
		object rcatomic.Object
	}
	const goroutines, each = 4, 20_000
	var table Table
	var latest atomic.Pointer[made]
	var removed, wrong atomic.Int64
	var wg sync.WaitGroup
	for number := range uint32(goroutines) {
		wg.Go(func() {
			var c Cache
			for i := range uint32(each) {
				own := &made{object: rcatomic.Object(8 + 8*(number*each+i))}
				own.id = table.Add(&c, own.object, 0)
				for _, h := range []*made{latest.Swap(own), own} {
					if h == nil {
						continue
					}
					got, _ := table.Get(h.id)
					taken, _ := table.Remove(&c, h.id)
					if got != 0 && got != h.object || taken != 0 && taken != h.object {
						wrong.Inc()
					}
					if taken != 0 {
						removed.Inc()
					}
				}
			}
		})
	}
	wg.Wait()
	assert.Zero(t, wrong.Load())
	assert.EqualValues(t, goroutines*each, removed.Load(), "one Remove of each handle succeeds")
}

func TestRemoveWaitsForAUseAndRefusesTheNext(t *testing.T) {
	var table Table
	id := table.Add(new(Cache), 16, Holding)
	o, state := table.Use(id)
	require.EqualValues(t, 16, o)
	require.Equal(t, Holding|inUse, state)

	var done atomic.Bool
	var group sync.WaitGroup
	group.Go(func() {
		removed, state := table.Remove(new(Cache), id)
		assert.EqualValues(t, 16, removed)
		assert.Equal(t, Holding|inUse, state)
		assert.True(t, done.Load())
	})
	for o != 0 {
		runtime.Gosched()
		o, _ = table.Get(id)
	}
	o, _ = table.Use(id)
	assert.Zero(t, o)
	done.Store(true)
	table.Done(id)
	group.Wait()
}
