package heap_test

import (
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	. "github.com/rcheap/rcheap/heap"
)

func TestStringKeepsItsTextAndItsCopyOutlivesIt(t *testing.T) {
	eachConfig(t, func(t *testing.T, h *Heap) {
		for _, text := range []string{"", "a", "eight by", "nul\x00 and \xff", "日本語", strings.Repeat("long", 200_000)} {
			r := retained(t, h, func(s *Scope) *String { return NewString(s, text) })
			var copied string
			do(t, h, func(s *Scope) {
				assert.Equal(t, len(text), r.Get(s).Len())
				assert.Equal(t, text, r.Get(s).View())
				copied = r.Get(s).String()
			})
			r.Release()
			do(t, h, func(s *Scope) { NewString(s, strings.Repeat("?", len(text))) })
			assert.Equal(t, text, copied)
		}
	})
}

func TestStringsConcatenateCompareAndFormat(t *testing.T) {
	do(t, testHeap(t, Config{}), func(s *Scope) {
		ab, b := NewString(s, "ab"), NewString(s, "b")
		assert.Equal(t, "abbab", Concat(s, ab, nil, b, NewString(s, ""), ab).View())
		assert.Empty(t, Concat(s).View())
		assert.Equal(t, "ab", ab.View())

		var none *String
		assert.Equal(t, []int{-1, 1, 0, 1, -1, 0}, []int{
			ab.Compare(b), b.Compare(ab), ab.Compare(NewString(s, "ab")),
			ab.Compare(NewString(s, "a")), none.Compare(b), none.Compare(NewString(s, "")),
		})
		assert.Empty(t, none.String())

		assert.Equal(t, "-9223372036854775808", FormatInt(s, math.MinInt64).View())
		for want, x := range map[string]float64{"0.1": 0.1, "3": 3, "NaN": math.NaN(), "-Inf": math.Inf(-1), "-1.7976931348623157e+308": -math.MaxFloat64} {
			assert.Equal(t, want, FormatFloat(s, x).View())
		}
	})
}

func TestViewDoesNotCopy(t *testing.T) {
	do(t, testHeap(t, Config{}), func(s *Scope) {
		text := NewString(s, strings.Repeat("x", 1000))
		var view string
		assert.Zero(t, testing.AllocsPerRun(10, func() { view = text.View() }))
		assert.Len(t, view, 1000)
	})
}
