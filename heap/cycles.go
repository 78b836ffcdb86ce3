package heap

import (
	"fmt"
	"strings"
)

// CycleStats describes one field that closes cycles.
type CycleStats struct {
	// Type and Field name it, as "main.Node" and "Parent". The elements of an
	// Array are "[]", and a Record's field is its offset, as "+16".
	Type, Field string

	// Share is the part of the objects condemned by the collector, from 0 to 1, whose
	// cycles this field closed. Fields that close a structure's cycles together
	// divide its objects evenly.
	Share float64

	// Avoidable is the part that the collector would be spared if only this field
	// were a WeakField. It is less than Share where other cycles would remain, or
	// where the structure would fall apart without the field, as a ring does.
	Avoidable float64
}

// String returns a sentence such as "main.Node.Parent closes 92% of the collected cycles".
func (c CycleStats) String() string {
	dot := "."
	if strings.HasPrefix(c.Field, "[") || strings.HasPrefix(c.Field, "+") {
		dot = ""
	}
	return fmt.Sprintf("%s%s%s closes %.0f%% of the collected cycles", c.Type, dot, c.Field, 100*c.Share)
}

// Cycles reports which fields closed the dead cycles that the collector has freed
// so far, the largest share first. Of the fields on a cycle it names the back
// pointer, which is the one to make weak.
//
// The shares are estimates from samples that the collector always takes. They add
// up to less than 1 if some cycles were too long for a sample. Cycles that never
// left their scope cost the collector nothing, and are not counted.
func (h *Heap) Cycles() []CycleStats {
	var all []CycleStats
	for _, f := range h.core.Cycles() {
		all = append(all, CycleStats(f))
	}
	return all
}
