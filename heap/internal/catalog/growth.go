package catalog

import "math"

const (
	// The two capacities that a List can start with.
	shortList, longList = 4, 8

	// A short array costs shortCost, and earns outgrownGain if it is outgrown. So once more than a third of
	// them are, there is something left for long ones, which cost one each.
	shortCost    = 16
	outgrownGain = 3 * shortCost
)

// Growth learns from the Lists of one type whether a short first array is mostly wasted work. The zero
// value is ready.
type Growth struct{ balance int8 }

// Next returns the capacity for a List that is full at a length.
func (g *Growth) Next(length int) int {
	switch {
	case length == 0 && g.balance > 0:
		g.balance--
		return longList
	case length == 0:
		g.balance = int8(max(int(g.balance)-shortCost, math.MinInt8))
	case length == shortList:
		g.balance = int8(min(int(g.balance)+outgrownGain, math.MaxInt8))
	}
	return max(shortList, 2*length)
}
