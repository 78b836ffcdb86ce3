package arena

import (
	"errors"
	"reflect"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rcheap/rcheap/heap/internal/osmem"
)

var errRefused = errors.New("refused for the test")

// system passes calls on to the real one, unless it is told to refuse them.
type system struct {
	osmem.System
	pageSize, most             uintptr // most bounds mapped
	failsUnmap, failsDiscard   bool
	keepsContents              bool // as Discard does on macOS and Windows
	mapped, discarded, offPage uintptr
}

func newSystem() *system { return &system{System: osmem.Default, pageSize: 4096, most: 1 << 40} }

func (s *system) PageSize() uintptr { return s.pageSize }

func (s *system) Huge([]byte) error { return errRefused }

func (s *system) Map(size uintptr) ([]byte, error) {
	if s.mapped+size > s.most {
		return nil, errRefused
	}
	s.mapped += size
	return s.System.Map(size)
}

func (s *system) Unmap(mem []byte) error {
	if s.failsUnmap {
		return errRefused
	}
	s.mapped -= uintptr(len(mem))
	return s.System.Unmap(mem)
}

func (s *system) Discard(mem []byte) (bool, error) {
	if s.failsDiscard {
		return false, errRefused
	}
	s.discarded += uintptr(len(mem))
	s.offPage |= (reflect.ValueOf(mem).Pointer() | uintptr(len(mem))) % s.pageSize
	if s.keepsContents {
		return false, nil
	}
	return s.System.Discard(mem)
}

func TestEveryPageSizeThatDividesTheArenasWorks(t *testing.T) {
	for _, size := range []uintptr{4 << 10, 16 << 10, 64 << 10} {
		s := newSystem()
		s.pageSize = size
		a, c := newArena(t, s, 0)
		allocate(t, c, 1)
		c.FreeLarge(allocate(t, c, MaxCell+1))
		a.Pages.Trim(0)
		assert.EqualValues(t, MaxCell+PageSize, s.discarded)
		assert.Zero(t, s.offPage)
	}
	for _, size := range []uintptr{0, 3000, 2 * PageSize} {
		_, err := New(1, &system{pageSize: size}, 0, nil)
		assert.ErrorContains(t, err, "page size")
	}
}

func TestRefusedMappingIsAnErrorThatLeavesTheArenaUsable(t *testing.T) {
	s := newSystem()
	s.most = 0
	a, c := newArena(t, s, 0)
	require.ErrorIs(t, c.Refill(1), errRefused)
	_, err := a.AllocLarge(1 << 20)
	require.ErrorIs(t, err, errRefused)
	assert.NotErrorIs(t, err, ErrFull)
	assert.Zero(t, a.Used()+a.Pages.Mapped())

	s.most = 1 << 30
	allocate(t, c, 1)
	allocate(t, c, 1<<20)
}

func TestSmallerMappingsAreTakenWhereLargeOnesAreRefused(t *testing.T) {
	s := newSystem()
	s.most = 3 << 20 // less than the first segment
	a, c := newArena(t, s, 0)
	for c.Refill(1) == nil {
		c.Bins[1].Next = c.Bins[1].End
	}
	assert.Greater(t, a.Used(), uint64(5<<20/2))
}

func TestEmptySegmentsMakeWayForOneThatIsRefused(t *testing.T) {
	s := newSystem()
	s.most = 24 << 20
	_, c := newArena(t, s, 0)
	c.FreeLarge(allocate(t, c, 12<<20))
	allocate(t, c, 16<<20)
}

func TestMemoryThatTheSystemWillNotTakeBackStaysInService(t *testing.T) {
	s := newSystem()
	a, c := newArena(t, s, 0)
	first := allocate(t, c, 1<<20)
	c.FreeLarge(first)

	s.failsDiscard, s.failsUnmap = true, true
	a.Pages.Trim(0)
	assert.EqualValues(t, 1<<20, a.Pages.Idle())
	s.failsDiscard = false
	a.Pages.Trim(0)
	assert.Zero(t, a.Pages.Mapped())

	s.most = 0
	assert.Equal(t, first, allocate(t, c, 1<<20))
	s.failsUnmap = false
}

func TestCloseReportsAFailedUnmapAndStillDisownsTheMemory(t *testing.T) {
	s := newSystem()
	s.failsUnmap = true
	a, err := New(testID, s, 0, nil)
	require.NoError(t, err)
	r, err := a.AllocLarge(1 << 20)
	require.NoError(t, err)
	assert.ErrorIs(t, a.Close(), errRefused)
	assert.Zero(t, PageOf(r.Start).Owner())
}

func TestLargeObjectIsZeroedWhateverDiscardLeft(t *testing.T) {
	for _, keeps := range []bool{false, true} {
		s := newSystem()
		s.keepsContents = keeps
		a, c := newArena(t, s, 0)
		allocate(t, c, 1) // keeps the segment
		for _, trim := range []uint64{0, 1 << 30, 0} {
			r := allocate(t, c, 1<<20)
			require.True(t, filledWith(r, 0))
			fill(r, 0xff)
			c.FreeLarge(r)
			a.Pages.Trim(trim)
		}
	}
}

func TestTrimIdleGivesBackOnlyWhatStayedFree(t *testing.T) {
	a, c := newArena(t, newSystem(), 0)
	c.FreeLarge(allocate(t, c, 1<<20))
	a.Pages.TrimIdle()
	require.EqualValues(t, 1<<20, a.Pages.Idle(), "it has only just come free")
	c.FreeLarge(allocate(t, c, 1<<20))
	a.Pages.TrimIdle()
	require.EqualValues(t, 1<<20, a.Pages.Idle(), "it was used in between")
	a.Pages.TrimIdle()
	assert.Zero(t, a.Pages.Mapped())
}
