package handles

import (
	"cmp"
	"math"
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

func TestHandleIsOnlyItsMakersUntilItIsPassed(t *testing.T) {
	var table Table
	var c Cache
	only := func(id ID, maker int) bool {
		_, state := table.Get(id)
		return state.Only(MadeBy(maker))
	}
	old := table.Add(&c, 16, MadeBy(3)|Holding)
	assert.True(t, only(old, 3))
	assert.False(t, only(old, 2))
	table.Pass(old)
	assert.False(t, only(old, 3))
	_, state := table.Remove(&c, old)
	assert.Equal(t, Holding, state&(Weak|Holding))

	next := table.Add(&c, 16, MadeBy(3))
	table.Pass(old)
	assert.True(t, only(next, 3), "a released handle does not reach its entry's next user")
	assert.False(t, only(table.Add(&c, 16, MadeBy(math.MaxUint32)), math.MaxUint32), "no number is taken for another")
}

func TestHandleThatIsPassedMeanwhileIsStillListedAndRemoved(t *testing.T) {
	var table Table
	var c Cache
	for range 2000 {
		id := table.Add(&c, 16, 0)
		var wg sync.WaitGroup
		wg.Go(func() { table.Pass(id) })
		require.Len(t, slices.Collect(table.All()), 1)
		wg.Wait()

		other := table.Add(&c, 32, 0)
		wg.Go(func() { table.Pass(other) })
		for _, id := range []ID{id, other} {
			o, _ := table.Remove(&c, id)
			require.NotZero(t, o)
		}
		wg.Wait()
	}
}

func TestEntryIsRetiredBeforeItsGenerationWraps(t *testing.T) {
	var table Table
	var c Cache
	first := table.Add(&c, 16, 0)
	table.Remove(&c, first)
	table.entry(first.Index).state.Store((math.MaxUint32 - 1) << 32)

	last := table.Add(&c, 32, 0)
	require.Equal(t, ID{first.Index, math.MaxUint32 - 1, 2}, last)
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
	slices.SortFunc(want, func(a, b Handle) int { return cmp.Compare(a.ID.Index, b.ID.Index) })
	assert.Equal(t, want, slices.Collect(table.All()))
}

func TestEntriesReleasedByOneMutatorServeAnother(t *testing.T) {
	var table Table
	var maker, releaser Cache
	for range 100 * chunkLen {
		table.Remove(&releaser, table.Add(&maker, 16, 0))
	}
	assert.Equal(t, 1, table.Parts())
	table.Flush(&maker)
	table.Flush(&releaser)
	assert.Equal(t, chunkLen, table.infoOf(0).count)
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

func addMany(table *Table, c *Cache, n int) (ids []ID) {
	for range n {
		ids = append(ids, table.Add(c, 16, 0))
	}
	return ids
}

func chunksInMemory(table *Table) (n int) {
	for i := range table.Parts() {
		if (*table.chunks.Load())[i].Load() != &noChunk {
			n++
		}
	}
	return n
}

func TestEmptyChunksGoBackAndTheirHandlesStayReleased(t *testing.T) {
	var table Table
	var c Cache
	old := addMany(&table, &c, 20*chunkLen)
	kept := old[10*chunkLen]
	for _, id := range old {
		if id != kept {
			table.Remove(&c, id)
		}
	}
	table.Flush(&c)
	require.Equal(t, 2, chunksInMemory(&table), "the first, and that of the handle in use")

	released := func(id ID) bool {
		got, _ := table.Get(id)
		removed, _ := table.Remove(&c, id)
		return got|removed == 0
	}
	old = slices.DeleteFunc(old, func(id ID) bool { return id == kept })
	assert.Empty(t, slices.DeleteFunc(slices.Clone(old), released))
	addMany(&table, &c, len(old))
	assert.Empty(t, slices.DeleteFunc(old, released), "also once their chunks are in use again")
	assert.Equal(t, 20, table.Parts())
	assert.False(t, released(kept))
}

func TestGuessIsRightForAnObjectNearTheFirst(t *testing.T) {
	const first = 1 << 40
	var table Table
	var c Cache
	for _, o := range []rcatomic.Object{first, first + 8, first - 1<<30, first + 1<<33} {
		assert.Equal(t, o, table.Guess(table.Add(&c, o, 0)))
	}
	far, _ := table.Get(table.Add(&c, 2*first, 0))
	assert.EqualValues(t, 2*first, far, "Get does not depend on it")
}

func TestEveryHandleReadsAsReleasedAfterClose(t *testing.T) {
	var table Table
	id := table.Add(new(Cache), 16, 0)
	table.Close()
	o, _ := table.Get(id)
	assert.Zero(t, o)
	assert.Empty(t, slices.Collect(table.All()))
}
