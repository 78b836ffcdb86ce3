package tune

import (
	"cmp"
	"fmt"
	"io"
	"slices"

	"github.com/rcheap/rcheap/heap"
)

// Cycle is a [heap.CycleStats] with names for JSON.
type Cycle struct {
	Type      string  `json:"type"`
	Field     string  `json:"field"`
	Share     float64 `json:"share"`
	Avoidable float64 `json:"avoidable"`
}

// meanCycles averages over the trials that found any.
func meanCycles(trials []trial) []Cycle {
	all, found := []Cycle{}, 0.0
	for _, t := range trials {
		if len(t.cycles) != 0 {
			found++
		}
		for _, c := range t.cycles {
			i := slices.IndexFunc(all, func(seen Cycle) bool { return seen.Type == c.Type && seen.Field == c.Field })
			if i < 0 {
				i, all = len(all), append(all, Cycle{Type: c.Type, Field: c.Field})
			}
			all[i].Share += c.Share
			all[i].Avoidable += c.Avoidable
		}
	}
	for i := range all {
		all[i].Share /= found
		all[i].Avoidable /= found
	}
	slices.SortStableFunc(all, func(a, b Cycle) int { return cmp.Compare(b.Share, a.Share) })
	return all
}

// The report leaves out smaller shares.
const leastShare = 0.01

func writeCycles(w io.Writer, cycles []Cycle) {
	if len(cycles) == 0 || cycles[0].Share < leastShare {
		return
	}
	for _, c := range cycles {
		switch {
		case c.Share < leastShare:
		case c.Avoidable < leastShare:
			fmt.Fprintf(w, "%v. Making only this field weak is no cure.\n", heap.CycleStats(c))
		default:
			fmt.Fprintf(w, "%v. As a WeakField it would save %.0f%% of them.\n", heap.CycleStats(c), 100*c.Avoidable)
		}
	}
	fmt.Fprintln(w)
}
