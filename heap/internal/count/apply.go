package count

import (
	"slices"
	"sync/atomic"

	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

const (
	// group is how many decrements are fetched while as many others are applied.
	group = 16
	// maxTogether is how many equal decrements are applied as one.
	maxTogether = maxCredit / 2
	// elementsAtOnce is how much of a dead array is dropped in one go.
	elementsAtOnce = 256
	// A dead array's mark has onePart for each such part that is still to be dropped. Stamps are odd, so
	// it is never taken for the stamp that the array had.
	onePart = 2
)

// Apply applies decrements that are due, and frees what dies of them. It stops after
// about budget decrements, and returns what is left of that. Run goes on from there.
func (c *Counter) Apply(due []Decrement, budget int) int {
	if len(due) > 2 {
		rcatomic.Prefetch(due[:min(group, len(due))], 64)
	}
	for at := 0; at < len(due); {
		end, before := min(at+group, len(due)), len(c.stack)
		if end < len(due) && budget > 0 {
			rcatomic.Prefetch(due[end:min(end+group, len(due))], 64)
		}
		for at < end {
			d, n := due[at], 1
			for at++; at < len(due) && due[at] == d && n < maxTogether; at++ { // that may save a candidate
				n++
			}
			if budget > 0 && c.lessen(d, uint32(n)) {
				budget--
				continue
			}
			for range n {
				c.stack = append(c.stack, d)
			}
		}
		slices.Reverse(c.stack[before:])
		if c.spill(); budget > 0 && c.Unfinished() {
			budget = c.Run(budget)
		}
	}
	return budget
}

// Unfinished reports whether Run has anything to do.
func (c *Counter) Unfinished() bool { return len(c.stack)+len(c.spilled) != 0 }

// drop applies any decrement, with its equals on top of the stack, and returns how
// much work it did beyond one.
func (c *Counter) drop(d Decrement) (work int) {
	o, kind := d&^KindMask, d&KindMask
	switch kind {
	case Weak:
		c.dropWeak(o)
		return 0
	case remainder:
		return c.dismantle(o)
	}
	n := uint32(1)
	for last := len(c.stack) - 1; kind <= Credit && last >= 0 && c.stack[last] == d && n < maxTogether; last-- {
		c.stack, n = c.stack[:last], n+1
	}
	if c.Watcher != nil {
		c.Watcher.Touch(o)
	}
	if !c.subtract(o, kind, n) {
		return 0
	}
	c.NoteDeath(o, c.cause)
	t := typemap.Of(o.Kind())
	_, count := o.Elements(&t.Layout)
	if !t.Linked() || o.Header().Load()&rcatomic.Moved != 0 {
		count = 0
	}
	if parts := uint32((count + elementsAtOnce - 1) / elementsAtOnce); parts > 1 {
		atomic.StoreUint32(o.Mark(), parts*onePart)
		return c.dismantle(o)
	}
	c.dropElements(o, 0, count)
	c.bury(o)
	return 0
}

// dismantle drops the last part that a long dead array still has.
func (c *Counter) dismantle(o rcatomic.Object) (work int) {
	part := atomic.AddUint32(o.Mark(), ^uint32(onePart-1)) / onePart
	from := uintptr(part) * elementsAtOnce
	if part > 0 {
		c.stack = append(c.stack, o|remainder)
	}
	c.dropElements(o, from, min(elementsAtOnce, uintptr(*o.Slot(0))-from))
	if part == 0 {
		c.bury(o)
	}
	return elementsAtOnce / 16
}

func (c *Counter) dropElements(o rcatomic.Object, from, count uintptr) {
	t := typemap.Of(o.Kind())
	first, _ := o.Elements(&t.Layout)
	c.pushElements(o+rcatomic.Object(first+from*t.Size), count, t, false)
	c.spill()
}
