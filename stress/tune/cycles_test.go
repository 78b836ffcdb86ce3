package tune

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rcheap/rcheap/heap"
)

func TestSweepNamesTheFieldThatClosesTheCycles(t *testing.T) {
	options := Options{Thresholds: []int{10}, Repeats: 2, Duration: time.Millisecond, Workers: 1}
	for cycles, want := range map[int64][]Cycle{0: {}, 1000: {{Type: "tune.loop", Field: "self", Share: 1, Avoidable: 1}}} {
		result, err := Sweep(t.Context(), loopWorkload(cycles, nil, func(*heap.Heap) {}), options)
		require.NoError(t, err)
		assert.Equal(t, want, result.Cycles)
		var text strings.Builder
		require.NoError(t, result.WriteText(&text))
		assert.Equal(t, cycles != 0, strings.Contains(text.String(), "tune.loop.self closes 100% of the collected cycles."))
	}
}

func TestCyclesAreAveragedAndSmallOnesLeftOutOfTheText(t *testing.T) {
	var text strings.Builder
	writeCycles(&text, meanCycles([]trial{
		{cycles: []heap.CycleStats{{Type: "T", Field: "Next", Share: 0.6}, {Type: "T", Field: "Up", Share: 0.4, Avoidable: 0.4}}},
		{},
		{cycles: []heap.CycleStats{{Type: "T", Field: "Up", Share: 0.999, Avoidable: 0.8}, {Type: "U", Field: "Up", Share: 0.001}}},
	}))
	assert.Equal(t, "T.Up closes 70% of the collected cycles. As a WeakField it would save 60% of them.\n"+
		"T.Next closes 30% of the collected cycles. Making only this field weak is no cure.\n\n", text.String())
}
