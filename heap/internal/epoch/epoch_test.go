package epoch

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

func joined(c *Clock) *Pin {
	p := new(Pin)
	c.Join(p)
	return p
}

func TestStampWaitsOnlyForTheScopesThatWereOpen(t *testing.T) {
	c := NewClock(0)
	early, late, chore := joined(c), joined(c), joined(c)
	require.True(t, early.Claim(c, Scope) && chore.Claim(c, Chore))
	stamp := c.Advance()
	require.True(t, late.Claim(c, Scope))
	assert.Equal(t, Horizon{Due: stamp, Scopes: stamp, Open: 2}, c.Horizon())
	early.Rest()
	assert.Greater(t, c.Horizon().Due, stamp)
}

func TestGlanceHoldsStampsUpButIsNoOpenScope(t *testing.T) {
	c := NewClock(0)
	p := joined(c)
	require.True(t, p.Claim(c, Glance))
	stamp := c.Advance()
	assert.Equal(t, Horizon{Due: stamp, Scopes: stamp}, c.Horizon())
	assert.Zero(t, p.Scope())
}

func TestPinHasOneOwnerUntilItIsReleased(t *testing.T) {
	c := NewClock(0)
	p := joined(c)
	for _, release := range []func(){p.Release, p.ReleaseLazily} {
		require.True(t, p.Claim(c, Scope))
		require.Equal(t, c.Now(), p.Scope())
		p.Work(c)
		require.False(t, p.Claim(c, Chore))
		p.Rest()
		require.False(t, p.Claim(c, Chore) || p.Idle())
		release()
	}
	assert.True(t, p.Idle())
}

func TestHoldOutlastsTheScopesThatSetItAndDoesNotChain(t *testing.T) {
	c := NewClock(2)
	p := joined(c)
	require.True(t, p.Claim(c, Scope))
	stamp := c.Advance()
	c.Hold(0).Set(c.Horizon().Scopes)
	p.Release()
	require.Equal(t, stamp, c.Horizon().Due)
	c.Hold(1).Set(c.Horizon().Scopes)
	c.Hold(0).Set(0)
	assert.Greater(t, c.Horizon().Due, stamp)
}

func TestRetiredPinCostsNothing(t *testing.T) {
	c := NewClock(0)
	gone, kept := joined(c), joined(c)
	require.True(t, gone.Claim(c, Scope) && kept.Claim(c, Scope))
	c.Retire(map[*Pin]bool{gone: true})
	assert.Equal(t, 1, c.Pins())
	assert.Equal(t, 1, c.Horizon().Open)
}

func TestGoroutinesThatEndOneEpochEndItOnce(t *testing.T) {
	c := NewClock(0)
	now := c.Now()
	c.AdvanceFrom(now)
	c.AdvanceFrom(now)
	assert.Equal(t, now+step, c.Now())
}

func TestRecentIsExactWhereTheLowHalfWraps(t *testing.T) {
	c := NewClock(0)
	c.now.Store(1<<32 - 21)
	var stamps []uint64
	for range 20 {
		stamps = append(stamps, c.Advance())
	}
	for _, horizon := range stamps {
		require.False(t, c.Recent(0, horizon))
		for _, stamp := range stamps {
			require.Equal(t, stamp >= horizon, c.Recent(uint32(stamp), horizon))
		}
	}
}

func TestAnnouncementIsHeardOnceEarlierWorkHasEnded(t *testing.T) {
	c := NewClock(0)
	resting, working, reading := joined(c), joined(c), joined(c)
	require.True(t, reading.Claim(c, Scope))
	resting.Work(c)
	working.Work(c)
	ticket := c.Announce()
	resting.Rest()
	require.False(t, c.Heard(ticket))
	working.Work(c)
	assert.True(t, c.Heard(ticket), "neither new work nor an open scope is waited for")
}

func TestQueueGivesItemsInOrderAndNoneBeforeItIsDue(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var q Queue[int]
		var items []int
		var stamps []uint64
		next, lengths, epochs := 0, rapid.SampledFrom([]int{0, 1, 5, chunkLen, chunkLen + 3}), rapid.Uint64Range(1, 5)
		for range 10 {
			if n, epoch := lengths.Draw(t, "length"), epochs.Draw(t, "epoch"); rapid.Bool().Draw(t, "puts") {
				for range n {
					items, stamps, next = append(items, next), append(stamps, epoch), next+1
				}
				q.Put(items[len(items)-n:], epoch)
			} else {
				due := 0
				for due < min(n, len(items)) && stamps[due] < epoch {
					due++
				}
				require.Equal(t, len(items) > 0 && stamps[0] < epoch, q.HasDue(epoch))
				require.True(t, slices.Equal(items[:due], q.Take(nil, epoch, n)))
				items, stamps = items[due:], stamps[due:]
			}
			require.True(t, slices.Equal(items, slices.Collect(q.All())))
			require.Equal(t, append(stamps, 0)[0], q.Oldest())
		}
	})
}
