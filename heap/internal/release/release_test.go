package release

import (
	"runtime"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rcheap/rcheap/heap/internal/arena"
	"github.com/rcheap/rcheap/heap/internal/count"
	"github.com/rcheap/rcheap/heap/internal/epoch"
	"github.com/rcheap/rcheap/heap/internal/fixture"
	"github.com/rcheap/rcheap/heap/internal/tally"
	"github.com/rcheap/rcheap/rcatomic"
)

const slice, batch, overlaps = 100, 8, 3

// mutator is the least that a Releaser needs around it.
type mutator struct {
	Releaser
	t      *testing.T
	count  count.Counter
	pin    epoch.Pin
	cache  arena.Cache
	totals tally.Counters
}

// newMutators returns two of one heap.
func newMutators(t *testing.T, background bool) (_, _ *mutator) {
	a, book := fixture.NewArena(t), tally.NewBook()
	p := &Policy{Domain: &count.Domain{Clock: epoch.NewClock(1), Hub: 64}, Arena: a, Background: background, Batch: batch, Slice: slice, Overlaps: overlaps}
	join := func() *mutator {
		m := &mutator{t: t}
		p.Domain.Clock.Join(&m.pin)
		m.cache.Init(a)
		m.count.Init(p.Domain, &m.pin, &m.cache, &m.totals, nil)
		m.Init(p, &m.count, &m.totals, &tally.Stopwatch{Book: book}, new(bool))
		return m
	}
	return join(), join()
}

func (m *mutator) chain(length int) (head rcatomic.Object) {
	for range length {
		o := fixture.Allocate(m.t, &m.cache, fixture.KindOf[fixture.Link](m.t), 8)
		o.Slot(0).Swap(head)
		head = o
	}
	return head
}

func (m *mutator) open() { require.True(m.t, m.pin.Claim(m.clock, epoch.Scope)) }

// drop is a whole scope that drops a new chain.
func (m *mutator) drop(length int) {
	m.open()
	if m.count.Defer(m.chain(length)); !m.Postpone() {
		m.Settle(true, 0)
	}
	m.pin.Release()
}

func (m *mutator) freed() int { return int(m.totals[tally.FreedByCount].Load()) }

func TestEmptyLogThatWasPostponedLeavesTheNextReleasePrompt(t *testing.T) {
	m, _ := newMutators(t, true)
	for range overlaps {
		m.policy.noteOverlap()
	}
	m.drop(1)
	require.True(t, m.Postpone())
	m.policy.StopBatching()
	m.Share()
	before := m.freed()
	m.drop(10 * slice)
	assert.Equal(t, before+10*slice, m.freed())
}

func TestLoneCallFreesAllThatItDropped(t *testing.T) {
	for _, background := range []bool{false, true} {
		m, _ := newMutators(t, background)
		m.drop(50 * slice)
		assert.Equal(t, 50*slice, m.freed())
		assert.Equal(t, m.totals[tally.Logged].Load(), m.totals[tally.Applied].Load())
		assert.False(t, m.policy.Wanted())
	}
}

func TestWithNoBackgroundTheScopeThatHeldADropUpFinishesIt(t *testing.T) {
	m, reader := newMutators(t, false)
	reader.open()
	for range 2 * overlaps {
		m.drop(10 * slice)
	}
	m.Help(true)
	require.Zero(t, m.freed())
	require.True(t, m.policy.Wanted())
	reader.Help(true)
	assert.Equal(t, 2*overlaps*10*slice, reader.freed())
	assert.False(t, m.policy.Wanted() || m.policy.Batched())
}

func TestBystanderDoesOneSliceAndLeavesTheRestToThoseWhoAllocate(t *testing.T) {
	m, reader := newMutators(t, true)
	reader.open()
	m.drop(50 * slice)
	reader.Help(true)
	require.Equal(t, slice, reader.freed())

	m.Settle(true, 0)
	require.Zero(t, m.freed())
	m.Settle(true, 300)
	require.Equal(t, 600, m.freed())
	m.WorkOffBacklog(Unlimited)
	assert.Equal(t, 49*slice, m.freed())
}

func TestDelegatedDropWaitsForOpenScopes(t *testing.T) {
	m, reader := newMutators(t, true)
	m.clock.Advance()
	reader.open()
	m.Delegate(m.chain(3))
	m.Help(false)
	require.Zero(t, m.freed())
	reader.pin.Release()
	m.Help(false)
	assert.Equal(t, 3, m.freed())
}

func TestOverlappingScopesBatchTheirReleasesUntilThatIsStopped(t *testing.T) {
	m, reader := newMutators(t, true)
	reader.open()
	for range overlaps {
		require.False(t, m.policy.Batched())
		m.drop(1)
	}
	require.True(t, m.policy.Batched())
	stalls := 0
	for range 20 * batch {
		if m.drop(1); m.Stalled() {
			stalls++
		}
		require.Less(t, len(m.count.Log), batch)
	}
	require.Zero(t, m.freed())
	assert.Equal(t, 19/maxStalls, stalls)

	reader.pin.Release()
	epochBefore := m.clock.Now()
	for range 10 * batch {
		m.drop(1)
	}
	assert.GreaterOrEqual(t, m.freed(), 27*batch)
	assert.LessOrEqual(t, m.clock.Now()-epochBefore, uint64(2*10), "a batch shares one epoch")

	m.policy.StopBatching()
	m.drop(1)
	assert.Empty(t, m.count.Log)
}

func TestPromptReleaseOutwaitsATrial(t *testing.T) {
	m, _ := newMutators(t, false)
	hold, before := m.clock.Hold(0), m.clock.Now()
	hold.Set(before)
	var wg sync.WaitGroup
	wg.Go(func() { m.drop(3) })
	for m.clock.Now() == before {
		runtime.Gosched()
	}
	assert.Zero(t, m.freed())
	hold.Set(0)
	wg.Wait()
	assert.Equal(t, 3, m.freed())
}
