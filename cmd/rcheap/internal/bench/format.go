package bench

import (
	"math"
	"strconv"
)

// A unit has a name, and a size in the numbers that it prints.
type unit struct {
	name  string
	size  float64
	whole bool
}

var (
	milliseconds = unit{name: "ms", size: 1e-3}
	percents     = unit{name: percent, size: 0.01}
	millions     = unit{name: "million", size: 1e6}
	ones         = unit{size: 1}
)

// A measure is the units of one kind of number, largest first.
type measure []unit

var (
	inSeconds  = measure{{name: "s", size: 1}, milliseconds, {name: "µs", size: 1e-6}}
	inBytes    = measure{{name: "MiB", size: 1 << 20}}
	inPercent  = measure{percents}
	inMillions = measure{millions}
	inNumbers  = measure{ones}
	inCounts   = measure{{size: 1, whole: true}}
)

func (m measure) unitFor(x float64) unit {
	for _, u := range m {
		if x >= u.size {
			return u
		}
	}
	return m[len(m)-1]
}

func (m measure) format(x float64) string {
	u := m.unitFor(x)
	return withUnit(u.number(x), u.name)
}

// spread prints a figure with the least and the greatest of its runs, in one
// unit: "2.30 s (2.21-2.45)". Runs that all agree need no brackets.
func (m measure) spread(x, low, high float64) string {
	if low == high {
		return m.format(x)
	}
	u := m.unitFor(x)
	to := "-"
	if low < 0 {
		to = " to "
	}
	return m.format(x) + " (" + u.number(low) + to + u.number(high) + ")"
}

func (u unit) number(x float64) string {
	if u.whole {
		return strconv.FormatFloat(x, 'f', 0, 64)
	}
	return formatNumber(x / u.size)
}

func withUnit(number, unit string) string {
	if unit == "" || unit == percent {
		return number + unit
	}
	return number + " " + unit
}

// formatNumber keeps three significant digits, and never uses an exponent.
func formatNumber(x float64) string {
	if x == 0 {
		return "0"
	}
	return strconv.FormatFloat(x, 'f', max(0, 2-int(math.Floor(math.Log10(math.Abs(x))))), 64)
}
