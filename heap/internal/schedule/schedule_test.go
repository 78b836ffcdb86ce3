package schedule

import (
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rcheap/rcheap/cycle"
	"github.com/rcheap/rcheap/heap/internal/arena"
	"github.com/rcheap/rcheap/heap/internal/count"
	"github.com/rcheap/rcheap/heap/internal/epoch"
	"github.com/rcheap/rcheap/heap/internal/fixture"
	"github.com/rcheap/rcheap/heap/internal/release"
	"github.com/rcheap/rcheap/heap/internal/tally"
	"github.com/rcheap/rcheap/rcatomic"
)

const reach = 500

// mutator is the least that a Worker needs around it. Its heap has no roots, so objects
// live by their counts alone.
type mutator struct {
	Worker
	t       *testing.T
	count   count.Counter
	release release.Releaser
	pin     epoch.Pin
	cache   arena.Cache
	totals  tally.Counters
}

type noRoots struct{}

func (noRoots) Parts() int { return 0 }

func (noRoots) AppendPart(dst []rcatomic.Object, _ int) []rcatomic.Object { return dst }

// newMutators returns two of one heap.
func newMutators(t *testing.T, c Config) (_, _ *mutator) {
	all := []*mutator{{t: t}, {t: t}}
	c.Tracers, c.Slice, c.Reach, c.Roots = 2, 256, reach, noRoots{}
	c.Domain, c.Arena, c.Book = &count.Domain{Clock: epoch.NewClock(2), Hub: 64}, fixture.NewArena(t), tally.NewBook()
	c.Workers = slices.Values([]*Worker{&all[0].Worker, &all[1].Worker})
	s, policy := New(c), &release.Policy{Domain: c.Domain, Arena: c.Arena, Slice: c.Slice}
	s.SetThreshold(0)
	for i, m := range all {
		watch := &tally.Stopwatch{Book: c.Book}
		c.Domain.Clock.Join(&m.pin)
		c.Book.Join(&m.totals)
		m.cache.Init(c.Arena)
		m.count.Init(c.Domain, &m.pin, &m.cache, &m.totals, nil)
		m.release.Init(policy, &m.count, &m.totals, watch, new(bool))
		m.Init(s, i, &m.count, &m.release, &m.totals, watch)
	}
	return all[0], all[1]
}

// ring returns a member of a new cycle, on which the caller has a count.
func (m *mutator) ring(length int) rcatomic.Object {
	kind := fixture.KindOf[fixture.Link](m.t)
	first := fixture.Allocate(m.t, &m.cache, kind, 8)
	last := first
	for range length - 1 {
		o := fixture.Allocate(m.t, &m.cache, kind, 8)
		last.Slot(0).Swap(o)
		last = o
	}
	last.Slot(0).Swap(first)
	first.Header().Inc()
	m.totals.Note(tally.Allocated, uintptr(length), uintptr(length)*cellSize(first))
	return first
}

// drop is the end of a call that has published some objects and dropped one.
func (m *mutator) drop(o rcatomic.Object, published int) {
	m.count.Defer(o)
	m.release.Settle(true, published)
	m.Pace(published)
	m.pin.Release()
}

func (m *mutator) dropRings(n, length int) {
	for range n {
		m.drop(m.ring(length), length)
	}
}

func (m *mutator) total(what tally.Counter) int { return int(m.s.Book.Total(what)) }

func (m *mutator) freed() int { return m.total(tally.FreedByCollector) }

func TestThoseWhoMakeSmallCyclesCollectThemWithNoMajorCollection(t *testing.T) {
	m, bystander := newMutators(t, Config{})
	threshold, adaptive := m.s.Threshold()
	require.True(t, adaptive)
	m.dropRings(threshold-1, 3)
	bystander.Pace(0)
	require.Zero(t, m.freed())
	m.dropRings(20*threshold, 3)
	assert.Less(t, m.s.Buffered(), threshold)
	assert.Equal(t, 3*(21*threshold-1-m.s.Buffered()), m.freed())
	assert.False(t, m.s.Doubtful())
}

func TestFixedThresholdCountsTheCandidatesOfAllMutators(t *testing.T) {
	m, other := newMutators(t, Config{})
	m.s.SetThreshold(10)
	m.dropRings(5, 2)
	other.dropRings(4, 2)
	require.Zero(t, m.freed())
	other.dropRings(1, 2)
	assert.Equal(t, 20, m.freed())
	assert.Equal(t, 1, m.total(tally.ByRoots.Minor()))
}

func TestCyclesTooLargeForATrialAreCollectedAsTheHeapGrows(t *testing.T) {
	// Nothing here stands in for the background goroutine.
	for _, config := range []Config{{}, {StopThroughout: true}, {Background: true}, {Background: true, StopThroughout: true}} {
		m, _ := newMutators(t, config)
		var peak uint64
		for range 300 {
			m.dropRings(1, 2*reach) // 14 MB in all
			peak = max(peak, m.s.Arena.Used())
		}
		assert.Positive(t, m.total(tally.ByBytes.Major()))
		assert.Less(t, peak, uint64(10<<20))
	}
}

func TestCallsThatChangeLittleSeldomWorkOnAMajorCollection(t *testing.T) {
	const calls = 160
	for background, want := range map[bool]int{false: calls, true: 10} {
		m, bystander := newMutators(t, Config{Background: background})
		m.ring(200 * reach)
		m.s.mu.Lock()
		m.s.startMajor(tally.ByIdle, m.s.Roots)
		m.s.mu.Unlock()
		worked := 0
		for range calls {
			// It replaces an object, which counting frees.
			o := fixture.New[fixture.Link](t, &bystander.cache)
			bystander.totals.Note(tally.Allocated, 1, cellSize(o))
			bystander.watch.Take()
			if bystander.drop(o, 1); bystander.watch.Take() != *bystander.watch {
				worked++
			}
		}
		require.True(t, m.s.Collecting())
		assert.Equal(t, want, worked)
	}
}

func TestManualModeCollectsOnlyWhenAsked(t *testing.T) {
	m, other := newMutators(t, Config{Manual: true})
	m.dropRings(1000, 2)
	m.dropRings(1, 2*reach)
	require.Zero(t, m.total(tally.Traced))
	other.CollectAll()
	require.Equal(t, 2000, m.freed())
	require.True(t, m.s.Doubtful())

	other.CollectMajor(tally.ByCall, func() bool { return false })
	require.Equal(t, 2000+2*reach, m.freed())
	require.True(t, m.s.Doubtful(), "something ran beside it")
	other.CollectMajor(tally.ByCall, func() bool { return true })
	assert.False(t, m.s.Doubtful())
}

func TestClockStartsCollectionsOnceTheHeapIsQuietOrTheyAreOverdue(t *testing.T) {
	for _, c := range []struct{ passed, quiet time.Duration }{{0, quietTime}, {staleTime, 0}} {
		m, _ := newMutators(t, Config{})
		now := time.Duration(1)
		m.Tick(now, 0)
		m.dropRings(1, 2*reach)
		for _, kind := range []tally.Counter{tally.ByIdle.Minor(), tally.ByIdle.Major()} {
			m.Tick(now, 0)
			require.False(t, m.s.Collecting())
			now += c.passed
			for m.Tick(now, c.quiet); m.s.Collecting(); {
				if !m.Assist(100, 100) {
					require.True(t, m.Assist(100, 100), "it waits at most for its own slice")
				}
			}
			require.Equal(t, 1, m.total(kind))
		}
		assert.Equal(t, 2*reach, m.freed())
		assert.Zero(t, m.s.Deferred())
	}
}

func TestTrialSparesACycleThatAnOpenScopeHasCounted(t *testing.T) {
	m, scope := newMutators(t, Config{})
	o := m.ring(3)
	m.drop(o, 0)
	require.True(t, scope.pin.Claim(m.s.Domain.Clock, epoch.Scope))
	scope.count.Raise(o, o.Header().Load())
	m.CollectAll()
	assert.Zero(t, m.freed())
	assert.EqualValues(t, 1, m.s.Deferred())
}

func TestNoGracePeriodThatBeginsDuringATrialEndsBeforeIt(t *testing.T) {
	m, _ := newMutators(t, Config{Manual: true})
	root, clock := m.ring(reach), m.s.Domain.Clock
	var trials atomic.Int64
	var done atomic.Bool
	var wg sync.WaitGroup
	defer wg.Wait()
	defer done.Store(true)
	wg.Go(func() {
		for ; !done.Load(); trials.Add(1) {
			root.Header().Inc()
			m.drop(root, 0)
			m.thrift = newThrift(reach)
			m.CollectAll()
		}
	})
	for seen := 0; seen < 5; runtime.Gosched() {
		trial, before := trials.Load(), cycle.Visited(root)
		stamp := clock.Advance()
		if due := clock.Horizon().Due; before && cycle.Visited(root) && trials.Load() == trial {
			require.LessOrEqual(t, due, stamp)
			seen++
		}
	}
}

func TestMajorCollectionThatIsAskedForStartsBesideABacklog(t *testing.T) {
	m, other := newMutators(t, Config{})
	other.count.Apply([]rcatomic.Object{other.ring(1)}, 0)
	other.count.HandOver()
	m.CollectMajor(tally.ByIdle, func() bool { return true }) // as Close does
	assert.Equal(t, 1, m.total(tally.ByIdle.Major()))
}

func TestRetiringWorkerLeavesItsCandidatesToAnother(t *testing.T) {
	m, retiring := newMutators(t, Config{})
	retiring.dropRings(5, 2)
	require.True(t, m.Inherit(&retiring.Worker))
	assert.Equal(t, []int{5, 0}, []int{m.roots.Len(), retiring.roots.Len()})
}

func TestAwaitReturnsOnlyOnceTheStopIsLowered(t *testing.T) {
	s := Stop{book: tally.NewBook()}
	s.raise()
	var lowered atomic.Bool
	var wg sync.WaitGroup
	wg.Go(func() {
		s.Await()
		assert.True(t, lowered.Load())
	})
	for range 100 {
		runtime.Gosched()
	}
	lowered.Store(true)
	s.lower()
	wg.Wait()
	assert.EqualValues(t, 1, s.book.Pauses.Snapshot().Count)
}

func TestTakingATracerMakesNoGoAllocation(t *testing.T) {
	m, _ := newMutators(t, Config{})
	assert.Zero(t, testing.AllocsPerRun(10, func() { assert.True(t, m.withTracer(func(*tracer) {})) }))
}
