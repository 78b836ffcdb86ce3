package heap

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// LeakError is Close's report of the Refs that were never released.
type LeakError struct {
	// Refs counts them by the type of their objects.
	Refs map[string]int
	// Stacks counts them by the stack that made them, in Debug.
	Stacks map[string]int
}

// Error lists the types, and in Debug the most frequent stacks.
func (e *LeakError) Error() string {
	total := 0
	var types []string
	for _, name := range mostFirst(e.Refs) {
		total += e.Refs[name]
		types = append(types, fmt.Sprintf("%d %s", e.Refs[name], name))
	}
	var text strings.Builder
	fmt.Fprintf(&text, "rcheap: leak: Refs still held at Close: %d (%s); Release each", total, strings.Join(types, ", "))
	if len(e.Stacks) == 0 {
		text.WriteString(", and set Config.Debug to see where they were made")
	}
	stacks := mostFirst(e.Stacks)
	for _, stack := range stacks[:min(len(stacks), 10)] {
		fmt.Fprintf(&text, "\n%d made at:\n%s", e.Stacks[stack], stack)
	}
	return text.String()
}

func mostFirst(counts map[string]int) []string {
	return slices.SortedFunc(maps.Keys(counts), func(a, b string) int {
		return cmp.Or(cmp.Compare(counts[b], counts[a]), cmp.Compare(a, b))
	})
}
