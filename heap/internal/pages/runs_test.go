package pages

import (
	"bytes"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

func TestRunsFindWhatAScanFinds(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		size := rapid.IntRange(1, 700).Draw(t, "size")
		set, model := newRuns(size), make([]byte, size)
		for range 30 {
			start := rapid.IntRange(0, size-1).Draw(t, "start")
			end := rapid.IntRange(start+1, size).Draw(t, "end")
			member := rapid.ByteMax(1).Draw(t, "member")
			set.set(start, end, member == 1)
			copy(model[start:], bytes.Repeat([]byte{member}, end-start))

			longest := set.longest()
			require.Equal(t, -1, bytes.Index(model, bytes.Repeat([]byte{1}, longest+1)))
			if longest > 0 {
				for _, n := range []int{longest, rapid.IntRange(1, longest).Draw(t, "n")} {
					require.Equal(t, bytes.Index(model, bytes.Repeat([]byte{1}, n)), set.find(n))
				}
				require.Equal(t, bytes.LastIndexByte(model, 1), set.highest())
			}
		}
	})
}
