package arena

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// fullSpan allocates every cell of a new span of a class.
func fullSpan(t *testing.T, c *Cache, class Class) (cells []Run) {
	for range class.SpanCells() {
		cells = append(cells, allocateIn(t, c, class))
	}
	c.Flush()
	require.Equal(t, spanOf(cells[0]), spanOf(cells[len(cells)-1]))
	return cells
}

func allocateIn(t *testing.T, c *Cache, class Class) Run {
	b := c.Bin(class)
	if b.Next == b.End {
		require.NoError(t, c.Refill(class))
	}
	r := Run{b.Next, b.Next + class.Size()}
	b.Start, b.Next = r.End, r.End
	return r
}

func spanOf(r Run) int { return PageOf(r.Start).Span() }

func TestSpanIsReusedOnlyOnceEnoughOfItIsFree(t *testing.T) {
	// The test that uses up the classes of types gives this key one too.
	for share, class := range map[int]Class{3: OwnClass(1, ClassOf(64)), 16: ClassOf(64), 32: ClassOf(128)} {
		_, c := newArena(t, newSystem(), 0)
		cells := fullSpan(t, c, class)
		for i := share; i < len(cells); i += share {
			c.Free(class, cells[i].Start, cells[i].End)
		}
		c.Flush()
		elsewhere := allocateIn(t, c, class)
		require.NotEqual(t, spanOf(cells[0]), spanOf(elsewhere), "one in %d", share)

		c.Free(class, elsewhere.Start, elsewhere.End)
		c.Free(class, cells[0].Start, cells[0].End)
		c.Flush()
		assert.Equal(t, cells[0], allocateIn(t, c, class), "one in %d", share)
	}
}

func TestLastHoleIsUsedWhenMemoryIsShort(t *testing.T) {
	_, c := newArena(t, newSystem(), 1<<30)
	cells := fullSpan(t, c, ClassOf(64))
	free(c, cells[7])
	c.Flush()
	assert.Equal(t, cells[7], allocate(t, c, 64))
}

func TestStructureIsRebuiltInOnePieceInWhateverOrderItWasFreed(t *testing.T) {
	for name, order := range map[string][]int{
		"forwards":         {0, 1, 2, 3, 4, 5, 6},
		"backwards":        {6, 5, 4, 3, 2, 1, 0},
		"from both ends":   {0, 6, 1, 5, 2, 4, 3},
		"parents last":     {0, 1, 2, 4, 3, 5, 6},
		"parents too late": {0, 2, 1, 4, 6, 5, 3},
	} {
		_, c := newArena(t, newSystem(), 0)
		var cells []Run
		const size = longRun / 4
		for b := c.Bin(ClassOf(size)); len(cells) <= len(order) || b.Next != b.End; {
			cells = append(cells, allocate(t, c, size))
		}
		for range 100 { // or else any cell would do
			c.Bin(ClassOf(size)).Took(uintptr(len(order))*size, true)
		}
		for _, i := range order {
			free(c, cells[i])
		}
		c.Settle()
		if name == "parents too late" {
			c.Flush() // the pieces join up in their span
		}
		for _, want := range cells[:len(order)] {
			assert.Equal(t, want, allocate(t, c, size), name)
		}
	}
}

func TestLoneCellIsReusedAtOnceOnlyWhereStructuresAreAsSmall(t *testing.T) {
	for cellsEach, reused := range map[uintptr]bool{1: true, 2: false, 4: false, 50: false} {
		_, c := newArena(t, newSystem(), 0)
		class := ClassOf(64)
		b := c.Bin(class)
		var cells []Run
		for len(cells) < 200 || b.Next != b.End {
			cells = append(cells, allocateIn(t, c, class))
			b.Took(class.Size(), uintptr(len(cells))%cellsEach == 0)
		}
		c.Free(class, cells[7].Start, cells[7].End)
		assert.Equal(t, reused, allocateIn(t, c, class) == cells[7], "%d cells in a structure", cellsEach)
	}
}

func TestLoneCellsGoStraightIntoStockUnlessTheyJoin(t *testing.T) {
	a, c := newArena(t, newSystem(), 0)
	class := ClassOf(64)
	b := c.Bin(class)
	var cells []Run
	for len(cells) < 5000 || b.Next != b.End || b.kept != 0 {
		cells = append(cells, allocateIn(t, c, class))
		b.Took(class.Size(), true)
	}
	for i := 100; i < 200; i += 2 { // which gives the bin room for their runs
		c.Free(class, cells[i].Start, cells[i].End)
	}
	for range 50 {
		allocateIn(t, c, class)
	}

	require.False(t, c.FreeSingle(b, cells[10]), "Settle has to hear of the first")
	c.Free(class, cells[10].Start, cells[10].End)
	require.False(t, c.FreeSingle(b, cells[9]))
	c.Free(class, cells[9].Start, cells[9].End)
	require.True(t, c.FreeSingle(b, cells[20]))
	require.True(t, c.FreeSingle(b, cells[30]))
	assert.EqualValues(t, 4*class.Size(), c.Stock())
	for _, i := range []int{30, 20, 9, 10} {
		assert.Equal(t, cells[i], allocateIn(t, c, class))
	}
	assert.EqualValues(t, len(cells)*64, a.Used())
}

func TestCacheThatOnlyFreesKeepsNoCells(t *testing.T) {
	a, maker := newArena(t, newSystem(), 0)
	var freer Cache
	freer.Init(a)
	class := ClassOf(64)
	r := allocateIn(t, maker, class)
	freer.FreeAhead(class, r.Start)
	freer.Settle()
	assert.False(t, freer.Bin(class).Singly())
	assert.Equal(t, []Run{r}, freer.outbox)
}

func TestCacheStartsSmallGrowsWithUseAndKeepsABoundedStock(t *testing.T) {
	a, c := newArena(t, newSystem(), 0)
	cells := []Run{allocate(t, c, 256)}
	require.EqualValues(t, firstGrant, a.Used())

	trades := 0
	for range 4 * maxStock / 256 {
		c.Traded = false
		if cells = append(cells, allocate(t, c, 256)); c.Traded {
			trades++
		}
	}
	assert.Less(t, trades, 2*4*maxStock/PageSize+10, "it asks for about a page at a time")
	for _, r := range cells {
		free(c, r)
		c.Settle()
	}
	assert.Positive(t, c.Stock())
	assert.LessOrEqual(t, c.Stock(), uint64(maxStock+maxStock/16+PageSize))
	c.Flush()
	assert.Zero(t, a.Used())
}

func TestManyCachesShareOneAllowance(t *testing.T) {
	a, _ := newArena(t, newSystem(), 0)
	caches := make([]Cache, 1000)
	for i := range caches {
		caches[i].Init(a)
	}
	for i := range caches {
		c := &caches[i]
		var cells []Run
		for range 200 {
			r, err := tryAllocate(c, 256)
			if cells = append(cells, r); err != nil {
				require.NoError(t, err)
			}
		}
		for _, r := range cells {
			free(c, r)
			c.Settle()
		}
	}
	assert.Less(t, a.Used(), uint64(totalStock*5/4))
}

func TestHoldKeepsTheMemoryOfASpanThatIsDropped(t *testing.T) {
	a, c := newArena(t, newSystem(), 0)
	r := allocate(t, c, 1<<20)
	fill(r, 0xab)
	a.Hold()
	free(c, r)
	a.Pages.Trim(0)
	assert.NotEqual(t, r, allocate(t, c, 1<<20))
	assert.True(t, filledWith(r, 0xab))
	a.Unhold()
	assert.EqualValues(t, 1<<20, a.Pages.Idle())
}

func TestFreeCellsFreesJustThoseWhoseBitsAreSet(t *testing.T) {
	for _, set := range []uint64{0, 1, 1 << 63, 0xf0f0_0000_0000_00a5, ^uint64(0)} {
		_, c := newArena(t, newSystem(), 1<<30)
		cells := fullSpan(t, c, ClassOf(64))
		c.FreeCells(ClassOf(64), cells[0].Start, set)
		c.Flush()
		for i, want := range cells[:64] {
			if set>>i&1 != 0 {
				require.Equal(t, want, allocate(t, c, 64))
			}
		}
		assert.NotEqual(t, spanOf(cells[0]), spanOf(allocate(t, c, 64)))
	}
}

func TestTypesGetClassesOfTheirOwnUntilNoneIsLeft(t *testing.T) {
	fine := ClassOf(64)
	given := map[Class]bool{}
	for key := range uintptr(Classes) {
		c := OwnClass(key, fine)
		require.Equal(t, fine.Size(), c.Size())
		require.Equal(t, c, OwnClass(key, fine))
		given[c] = true
	}
	assert.Len(t, given, firstCoarse-fineClasses)
	assert.Equal(t, fine, OwnClass(Classes, fine))
}

func TestLongRunIsReusedAtOnceOnlyByStructuresOfOneSize(t *testing.T) {
	for name, test := range map[string]struct {
		cells  []uintptr
		freed  int
		reused bool
	}{
		"alike":             {[]uintptr{8}, 8, true},
		"mostly alike":      {[]uintptr{8, 8, 8, 8, 8, 8, 8, 1}, 8, true},
		"uneven":            {[]uintptr{8, 16, 12}, 16, false},
		"uneven, very long": {[]uintptr{8, 16, 12}, 2 * maxStructure / 64, true},
	} {
		_, c := newArena(t, newSystem(), 0)
		class := ClassOf(64)
		b := c.Bin(class)
		var cells []Run
		for len(cells) < 3000 || b.Next != b.End || b.kept != 0 {
			cells = append(cells, allocateIn(t, c, class))
		}
		for i := range 100 {
			b.Took(test.cells[i%len(test.cells)]*64, true)
		}
		c.Free(class, cells[100].Start, cells[100+test.freed].Start)
		assert.Equal(t, test.reused, allocateIn(t, c, class) == cells[100], name)
	}
}

func TestSpanWaitsForMoreHolesWhereStructuresTakeManyCells(t *testing.T) {
	for structure, reused := range map[uintptr]bool{64: true, 256: true, 1024: false} {
		_, c := newArena(t, newSystem(), 0)
		class := ClassOf(64)
		for range 100 {
			c.Bin(class).Took(structure, true)
		}
		cells := fullSpan(t, c, class)
		for i := 0; i < len(cells); i += 4 {
			c.Free(class, cells[i].Start, cells[i].End)
		}
		c.Flush()
		assert.Equal(t, reused, allocateIn(t, c, class) == cells[0], "structures of %d bytes", structure)
	}
}

func TestStockThatIsNotDrawnFromGoesBack(t *testing.T) {
	for name, moveOn := range map[string]func(*Cache){
		"to small objects": func(c *Cache) {
			for range usedClasses {
				allocateIn(t, c, ClassOf(PageSize))
			}
		},
		"to large ones": func(c *Cache) {
			_, err := c.AllocLarge(MaxCell + 1)
			require.NoError(t, err)
		},
	} {
		_, c := newArena(t, newSystem(), 0)
		idle, busy := ClassOf(64), ClassOf(72)
		for class, cells := range map[Class][]Run{idle: fullSpan(t, c, idle), busy: fullSpan(t, c, busy)} {
			allocateIn(t, c, class)
			c.Bin(class).End, c.Bin(class).grant = c.Bin(class).Next, PageSize
			for i := 0; i < 10; i += 2 {
				c.Free(class, cells[i].Start, cells[i].End)
			}
		}
		c.Settle()
		require.NotZero(t, c.Bin(idle).kept, name)
		for range 2 {
			allocateIn(t, c, busy)
			moveOn(c)
		}
		assert.Zero(t, c.Bin(idle).kept, name)
		assert.EqualValues(t, 3*busy.Size(), c.Stock(), name)
	}
}
