package pool

import (
	"math"
	"runtime"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rcheap/rcheap/heap/internal/epoch"
	"github.com/rcheap/rcheap/heap/internal/goroutine"
)

// owner counts its uses with plain writes, so that two owners at once are a data race.
type owner struct{ uses int }

func newPool() (*Pool[owner], *epoch.Clock) {
	p, clock := new(Pool[owner]), epoch.NewClock(0)
	p.Init(clock, true, func(int) *Seat[owner] { return &Seat[owner]{Owner: new(owner)} })
	return p, clock
}

func claimMany(p *Pool[owner], n int) (seats []*Seat[owner]) {
	for id := range goroutine.ID(n) {
		seats = append(seats, p.Claim(10+id, epoch.Scope))
	}
	return seats
}

func release(seats ...*Seat[owner]) {
	for _, s := range seats {
		s.Pin.Release()
	}
}

func TestGoroutineGetsTheSeatThatItUsedLast(t *testing.T) {
	p, clock := newPool()
	seats := claimMany(p, 3)
	require.Equal(t, 3, clock.Horizon().Open)
	release(seats...)
	assert.Same(t, seats[2], p.Claim(12, epoch.Scope))
	assert.Same(t, seats[0], p.Claim(99, epoch.Scope), "a stranger gets an idle one")
	assert.Len(t, p.Seats(), 3)
}

func TestHintStaysWithTheOutermostScope(t *testing.T) {
	p, _ := newPool()
	outer := p.Claim(10, epoch.Scope)
	outer.Holder.Store(10)
	assert.NotSame(t, outer, p.Claim(10, epoch.Scope))
	assert.Same(t, outer, p.Hint(10))
}

func TestChoreTakesNoSeatThatAGoroutineWouldMiss(t *testing.T) {
	p, _ := newPool()
	p.predictable = false
	used := p.Claim(10, epoch.Scope)
	release(used)
	aside := p.ClaimAside()
	require.NotSame(t, used, aside)
	release(aside)
	assert.Same(t, aside, p.ClaimAside())
}

func TestChoresShareOneSeatBesideACrowd(t *testing.T) {
	p, _ := newPool()
	p.predictable = false
	claimMany(p, maxProbes+1)
	before := len(p.Seats())
	for range 10 {
		release(p.ClaimAside())
	}
	assert.Equal(t, before+1, len(p.Seats()))
}

func TestFreezeGivesUpAtAnOpenScopeAndForGoodClosesThePool(t *testing.T) {
	p, _ := newPool()
	seats, uses := claimMany(p, 2), 0
	release(seats[0])
	require.False(t, p.Freeze(false, func() { uses++ }))
	require.True(t, seats[0].Pin.Idle())
	release(seats[1])
	require.True(t, p.Freeze(true, func() { uses++ }))
	assert.Equal(t, 1, uses)
	assert.Nil(t, p.Claim(10, epoch.Scope))
	assert.Nil(t, p.ClaimAside())
}

func TestSeatsOfABurstGoOnceItIsOverAndAreNeverGivenOutAgain(t *testing.T) {
	p, clock := newPool()
	always := func(*owner) bool { return true }
	seats := claimMany(p, 10*p.spare())
	require.Empty(t, p.Shrink(math.MaxInt, false, always))
	release(seats...)
	require.Empty(t, p.Shrink(math.MaxInt, false, always), "it may come again")
	require.Empty(t, p.Shrink(math.MaxInt, true, func(*owner) bool { return false }))
	gone := p.Shrink(3, true, always)
	require.Len(t, gone, 3)
	gone = append(gone, p.Shrink(math.MaxInt, true, always)...)
	assert.False(t, p.Crowded())
	assert.Equal(t, p.spare(), clock.Pins())
	assert.False(t, slices.ContainsFunc(claimMany(p, len(seats)), func(s *Seat[owner]) bool { return slices.Contains(gone, s) }))
}

func TestSeatHasOneOwnerWhileThePoolIsFrozenAndShrunk(t *testing.T) {
	const goroutines, each = 50, 200
	p, _ := newPool()
	p.predictable = false
	var wg sync.WaitGroup
	for range goroutines {
		wg.Go(func() {
			for range each {
				s := p.Claim(goroutine.Self(), epoch.Scope)
				uses := s.Owner.uses
				runtime.Gosched()
				s.Owner.uses = uses + 1
				release(s)
			}
		})
	}
	total := 0
	for range each {
		runtime.Gosched()
		p.Shrink(1, true, func(o *owner) bool {
			total += o.uses
			return true
		})
		p.Freeze(false, func() {})
	}
	wg.Wait()
	for _, s := range p.Seats() {
		total += s.Owner.uses
	}
	assert.Equal(t, goroutines*each, total)
}
