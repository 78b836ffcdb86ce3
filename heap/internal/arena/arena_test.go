package arena

import (
	"bytes"
	"reflect"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

const testID = 7

type testingT interface {
	require.TestingT
	Cleanup(func())
}

func newArena(t testingT, s *system, limit uintptr) (*Arena, *Cache) {
	a, err := New(testID, s, limit, nil)
	require.NoError(t, err)
	t.Cleanup(func() {
		require.NoError(t, a.Close())
		require.Zero(t, s.mapped)
	})
	c := new(Cache)
	c.Init(a)
	return a, c
}

func tryAllocate(c *Cache, size uintptr) (Run, error) {
	class := ClassOf(size)
	if class == Large {
		return c.arena.AllocLarge(size)
	}
	b := c.Bin(class)
	if b.Next == b.End {
		if err := c.Refill(class); err != nil {
			return Run{}, err
		}
	}
	r := Run{b.Next, b.Next + class.Size()}
	b.Start, b.Next = r.End, r.End
	return r, nil
}

func allocate(t require.TestingT, c *Cache, size uintptr) Run {
	r, err := tryAllocate(c, size)
	require.NoError(t, err)
	return r
}

func free(c *Cache, r Run) {
	if class := ClassOf(r.Size()); class == Large {
		c.FreeLarge(r)
	} else {
		c.Free(class, r.Start, r.End)
	}
}

func fill(r Run, b byte) { copy(Bytes(r.Start, r.Size()), bytes.Repeat([]byte{b}, int(r.Size()))) }

func filledWith(r Run, b byte) bool {
	return bytes.Count(Bytes(r.Start, r.Size()), []byte{b}) == int(r.Size())
}

func TestClassOfGivesTheSmallestClassThatFits(t *testing.T) {
	last := ClassOf(1)
	for size := uintptr(1); size <= MaxCell; size++ {
		c := ClassOf(size)
		if c == Large || c >= usedClasses || c.Size() < size || c != last && last.Size() >= size || c.Size()%8 != 0 {
			require.Failf(t, "wrong class", "%d bytes get a cell of %d", size, c.Size())
		}
		last = c
	}
	assert.Equal(t, Large, ClassOf(MaxCell+1))
}

func TestAtMostAnEighthIsWastedJustPastEachSizeClass(t *testing.T) {
	a, c := newArena(t, newSystem(), 0)
	for size := uintptr(129); size <= 8<<20+1; {
		r := allocate(t, c, size)
		require.GreaterOrEqual(t, r.Size(), size)
		require.LessOrEqual(t, 8*(r.Size()-size), r.Size(), "%d bytes get a cell of %d", size, r.Size())
		if class := ClassOf(size); class != Large {
			span := uintptr(classes[class].pages) * PageSize
			require.LessOrEqual(t, 8*(span-span/r.Size()*size), span, "a full span of %d bytes each", size)
		}
		free(c, r)
		c.Flush()
		a.Pages.Trim(0)
		size = r.Size() + 1
	}
}

func TestDivisionByMultiplyingIsExact(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		for c := Class(1); c != Large; c = ClassOf(c.Size() + 1) {
			cells := uintptr(rapid.Uint32Range(1, uint32(1<<32/c.Size()-1)).Draw(t, "cells"))
			for _, n := range []uintptr{cells*c.Size() - 1, cells * c.Size(), cells*c.Size() + 8} {
				if c.Cells(n) != n/c.Size() || c.Divisor().Divides(n) != (n%c.Size() == 0) {
					t.Fatalf("%d divided by %d", n, c.Size())
				}
			}
		}
	})
}

func TestFreedPagesServeOtherSizesAndShowNoOldHeaders(t *testing.T) {
	const total = 2 << 20
	s := newSystem()
	a, c := newArena(t, s, 0)
	for _, size := range []uintptr{24, 1000, 1 << 20, 40, 100_000, 256} {
		var runs []Run
		for range total / size {
			r := allocate(t, c, size)
			if *wordAt(r.Start) != 0 {
				require.Failf(t, "old data passes for a header", "in a cell of %d bytes", size)
			}
			fill(r, 0xff)
			runs = append(runs, r)
		}
		for _, r := range runs {
			free(c, r)
		}
		c.Flush()
		require.Zero(t, a.Used())
		require.Equal(t, a.Pages.Mapped(), a.Pages.Idle())
		s.most = s.mapped // the first mapping has to do
	}
}

func TestLimitIsReachedAndNeverPassed(t *testing.T) {
	const limit = 1 << 20
	a, c := newArena(t, newSystem(), limit)
	_, err := a.AllocLarge(limit + 1)
	require.ErrorIs(t, err, ErrFull)

	var runs []Run
	r, err := tryAllocate(c, 48)
	for ; err == nil; r, err = tryAllocate(c, 48) {
		runs = append(runs, r)
	}
	require.ErrorIs(t, err, ErrFull)
	require.Len(t, runs, limit/48)

	for _, r := range runs {
		free(c, r)
	}
	c.Settle()
	assert.Less(t, a.Used(), uint64(limit/100), "a cache keeps little from the others")
	c.Flush()
	allocate(t, c, limit)
}

func TestPageMapKnowsNoMemoryButTheArenas(t *testing.T) {
	_, c := newArena(t, newSystem(), 0)
	r := allocate(t, c, 1<<20)
	c.FreeLarge(r)
	for _, address := range []uintptr{0, 8, r.Start, reflect.ValueOf(make([]byte, 1<<20)).Pointer(), 1 << addressBits, ^uintptr(0)} {
		assert.Zero(t, PageOf(address).Owner(), "%#x", address)
	}
}

func TestCellThatIsFreedTwicePanics(t *testing.T) {
	a, c := newArena(t, newSystem(), 0)
	r := allocate(t, c, 64)
	a.give([]Run{r})
	assert.PanicsWithValue(t, "rcheap: internal error: a cell was freed twice", func() { a.give([]Run{r}) })
}

func TestRewindReusesTheLastCellsAtOnce(t *testing.T) {
	_, c := newArena(t, newSystem(), 0)
	first, second := allocate(t, c, 64), allocate(t, c, 64)
	c.Rewind(ClassOf(64), first)
	c.Rewind(ClassOf(64), second)
	assert.Equal(t, second, allocate(t, c, 64))
	assert.Equal(t, second.End, allocate(t, c, 64).Start, "the first was not the last, and went to the free list")
}

func TestCellsNeverOverlapAndEveryByteIsAccountedFor(t *testing.T) {
	sizes := rapid.SampledFrom([]uintptr{24, 24, 40, 264, 5000, 70_000, MaxCell + 1})
	rapid.Check(t, func(t *rapid.T) {
		a, first := newArena(t, newSystem(), 0)
		all := []*Cache{first, {}}
		all[1].Init(a)
		cache := func(t *rapid.T) *Cache { return all[rapid.IntRange(0, 1).Draw(t, "cache")] }
		var runs []Run
		var held uint64
		t.Repeat(map[string]func(*rapid.T){
			"allocate": func(t *rapid.T) {
				c, size := cache(t), sizes.Draw(t, "size")
				for range 1 + min(20, 100_000/size) {
					r := allocate(t, c, size)
					// Both ends name the cell, so an overlap or a discard shows.
					*wordAt(r.Start), *wordAt(r.End - 8) = uint64(r.Start), uint64(r.Start)
					runs, held = append(runs, r), held+uint64(r.Size())
				}
			},
			"free": func(t *rapid.T) {
				c, stride := cache(t), rapid.IntRange(1, 3).Draw(t, "stride")
				for i := len(runs) - 1; i >= 0; i -= stride {
					r := runs[i]
					runs[i], runs, held = runs[len(runs)-1], runs[:len(runs)-1], held-uint64(r.Size())
					free(c, r)
				}
			},
			"flush": func(t *rapid.T) { cache(t).Flush() },
			"trim":  func(*rapid.T) { a.Pages.Trim(0) },
			"": func(t *rapid.T) {
				for _, r := range runs {
					page := PageOf(r.End - 1)
					if page.Cell(r.End-1) != r.Start || page.Owner() != testID || a.SizeAt(r.Start) != r.Size() ||
						*wordAt(r.Start) != uint64(r.Start) || *wordAt(r.End - 8) != uint64(r.Start) {
						t.Fatalf("the cell %x is damaged", r)
					}
				}
				want, walked := held, map[Run]bool{}
				for _, c := range all {
					want += c.Stock()
				}
				a.Walk(func(cell, size uintptr) {
					if *wordAt(cell) == uint64(cell) {
						walked[Run{cell, cell + size}] = true
					}
				})
				require.False(t, slices.ContainsFunc(runs, func(r Run) bool { return !walked[r] }), "Walk missed a cell")
				require.Equal(t, want, a.Used())
				require.GreaterOrEqual(t, a.Pages.Mapped(), a.Used()+a.Pages.Idle())
			},
		})
	})
}

func TestCachesShareAnArenaWhileItIsTrimmed(t *testing.T) {
	a, _ := newArena(t, newSystem(), 0)
	var wg sync.WaitGroup
	for number := range byte(4) {
		wg.Go(func() {
			var c Cache
			c.Init(a)
			for round := range 40 {
				size := []uintptr{24, 4000, MaxCell + 1}[round%3]
				var runs []Run
				for range 1 + 20_000/size {
					r, err := tryAllocate(&c, size)
					if !assert.NoError(t, err) {
						return
					}
					fill(r, number+1)
					runs = append(runs, r)
				}
				a.Pages.Trim(0)
				for _, r := range runs {
					assert.True(t, filledWith(r, number+1))
					free(&c, r)
				}
				c.Flush()
			}
		})
	}
	wg.Wait()
	assert.Zero(t, a.Used())
}
