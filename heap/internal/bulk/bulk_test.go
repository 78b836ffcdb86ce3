package bulk_test

import (
	"cmp"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/rcheap/rcheap/heap"
)

// row has every kind of part that an element can have, and each holds the same number.
type row struct {
	Plain  int
	Strong heap.Field[int]
	Weak   heap.WeakField[int]
	Nested heap.List[int]
}

type sheet = heap.List[row]

func fill(s *heap.Scope, r *row, n int) {
	p := heap.Alloc[int](s)
	*p, r.Plain, *r.Nested.Append(s) = n, n, n
	r.Strong.Store(s, p)
	r.Weak.Store(s, p)
}

func requireRows(t *rapid.T, s *heap.Scope, want []int, l *sheet) {
	require.Equal(t, len(want), l.Len())
	for i, r := range l.All(s) {
		require.Equal(t, slices.Repeat(want[i:i+1], 4), []int{r.Plain, *r.Strong.Load(s), *r.Weak.Upgrade(s), *r.Nested.At(s, 0)})
	}
}

func change(t *rapid.T, s *heap.Scope, l *sheet, want []int) []int {
	i, j := rapid.IntRange(0, len(want)).Draw(t, "i"), rapid.IntRange(0, len(want)).Draw(t, "j")
	switch op := rapid.IntRange(0, 5).Draw(t, "op"); {
	case op == 0:
		l.Delete(s, min(i, j), max(i, j))
		return slices.Delete(want, min(i, j), max(i, j))
	case op == 1 && max(i, j) < len(want):
		l.Swap(s, i, j)
		want[i], want[j] = want[j], want[i]
	case op == 2:
		l.SortFunc(s, func(a, b *row) int { return cmp.Compare(a.Plain, b.Plain) })
		slices.Sort(want)
	case op == 3:
		l.Clip(s)
	default:
		n := rapid.Int().Draw(t, "n")
		fill(s, l.Insert(s, i), n)
		return slices.Insert(want, i, n)
	}
	return want
}

func TestElementsStayWholeAndAnEditLeavesOtherOwnersTheirVersion(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		h, err := heap.New(heap.Config{Mode: heap.Inline, Debug: rapid.Bool().Draw(t, "debug")})
		require.NoError(t, err)
		var current, before heap.Ref[sheet]
		var want []int
		for round := range 8 {
			old := slices.Clone(want)
			require.NoError(t, h.Do(func(s *heap.Scope) error {
				l := current.Edit(s)
				if round == 0 {
					l = heap.Alloc[sheet](s)
					defer func() { current = heap.Retain(s, l) }()
				}
				for range 4 {
					want = change(t, s, l, want)
				}
				if requireRows(t, s, want, l); before.Get(s) != nil {
					requireRows(t, s, old, before.Get(s))
				}
				return nil
			}))
			if before.Release(); rapid.Bool().Draw(t, "share") {
				before = current.Clone()
			} else {
				before = heap.Ref[sheet]{}
			}
			require.NoError(t, h.Verify())
		}
		before.Release()
		current.Release()
		require.Zero(t, h.Stats().LiveObjects)
		require.NoError(t, h.Close())
	})
}
