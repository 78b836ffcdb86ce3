package limit

import (
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rcheap/rcheap/heap/internal/arena"
	"github.com/rcheap/rcheap/heap/internal/epoch"
	"github.com/rcheap/rcheap/heap/internal/hooks"
	"github.com/rcheap/rcheap/heap/internal/osmem"
	"github.com/rcheap/rcheap/heap/internal/tally"
)

const limit = 64 * arena.PageSize

// heap is a Heap whose garbage goes in any collection, unless its scope is open.
type heap struct {
	Keeper
	t           *testing.T
	cache       arena.Cache
	scope       epoch.Pin
	garbage     []arena.Run
	collections int
	inside      bool
}

func newHeap(t *testing.T) *heap {
	a, err := arena.New(1, osmem.Default, limit, nil)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, a.Close()) })
	h := &heap{t: t}
	h.Keeper = Keeper{Heap: h, Limit: limit, Arena: a, Clock: epoch.NewClock(0), Book: tally.NewBook(), Hooks: hooks.NewRunner(false, nil)}
	h.Clock.Join(&h.scope)
	h.cache.Init(a)
	h.Reset(0)
	return h
}

func (h *heap) Reclaim() {
	for h.collections++; len(h.garbage) > 0 && h.scope.Idle(); h.garbage = h.garbage[1:] {
		h.cache.FreeLarge(h.garbage[0])
	}
}

func (h *heap) CollectForRoom()           { h.Reclaim() }
func (h *heap) WaitingDecrements() uint64 { return uint64(len(h.garbage)) }
func (h *heap) CallerIsInside() bool      { return h.inside }

func (h *heap) litter() error {
	r, err := h.Arena.AllocLarge(arena.PageSize)
	if err == nil {
		h.garbage = append(h.garbage, r)
	}
	return err
}

// work is some scopes that each leave a page of garbage.
func (h *heap) work(scopes int) {
	for range scopes {
		require.NoError(h.t, h.litter())
		h.Relieve(&tally.Stopwatch{Book: h.Book})
	}
}

func TestHeapCollectsBetweenScopesOnceHalfOfItsRoomHasGone(t *testing.T) {
	h := newHeap(t)
	h.work(31)
	require.Zero(t, h.collections)
	h.work(1 + 9*32)
	assert.Equal(t, 10, h.collections)
}

func TestScopeThatHoldsGarbageUpIsWaitedForOnceAndNeverByItself(t *testing.T) {
	for inside, want := range map[bool]time.Duration{false: patience, true: 0} {
		synctest.Test(t, func(t *testing.T) {
			h, start := newHeap(t), time.Now()
			h.inside = inside
			require.True(t, h.scope.Claim(h.Clock, epoch.Scope))
			h.work(47)
			require.Zero(t, time.Since(start), "a quarter is still free")
			h.work(17)
			assert.InDelta(t, want, time.Since(start), float64(time.Millisecond))
		})
	}
}

func TestAllocationIsRefusedOnlyIfCollectingMakesNoRoom(t *testing.T) {
	h := newHeap(t)
	for h.litter() == nil {
		continue
	}
	require.True(t, h.scope.Claim(h.Clock, epoch.Scope))
	err := h.MakeRoom(h.scope.Scope(), 123, h.litter)
	require.ErrorIs(t, err, ErrLimit)
	assert.ErrorContains(t, err, "123 more bytes do not fit under Config.Limit")
	h.scope.Release()
	assert.NoError(t, h.MakeRoom(h.Clock.Now(), 123, h.litter))
}

func TestRefusalByTheSystemKeepsItsCause(t *testing.T) {
	cause := errors.New("refused for the test")
	err := newHeap(t).MakeRoom(1, 8, func() error { return cause })
	assert.ErrorIs(t, err, ErrLimit)
	assert.ErrorIs(t, err, cause)
}

func TestOnlyARefusalIsTurnedIntoAResult(t *testing.T) {
	result := errors.New("the scope's own")
	assert.Equal(t, ErrLimit, Caught(Refusal{ErrLimit}, result))
	assert.Equal(t, result, Caught(nil, result))
	assert.PanicsWithValue(t, "another", func() { t.Log(Caught("another", result)) })
}
