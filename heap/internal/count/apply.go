package count

import (
	"slices"
	"sync/atomic"

	"github.com/rcheap/rcheap/heap/internal/cell"
	"github.com/rcheap/rcheap/heap/internal/tally"
	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

const (
	// group is how many decrements are fetched while as many others are applied.
	group = 16
	// elementsAtOnce is how much of a dead array is dropped in one go.
	elementsAtOnce = 256
	// A dead array's mark has onePart for each such part that is still to be dropped. Stamps are odd, so
	// it is never taken for the stamp that the array had.
	onePart = 2
	// laterLen is how many references of scattered objects are fetched before the first is dropped.
	laterLen = 64
)

// Apply applies decrements that are due, and frees what dies of them. It stops after
// about budget decrements, and returns what is left of that. Run goes on from there.
func (c *Counter) Apply(due []Decrement, budget int) int {
	if len(due) > 2 {
		rcatomic.Prefetch(due[:min(group, len(due))], 64)
	}
	for len(due) > 0 {
		now := due[:min(group, len(due))]
		if due = due[len(now):]; len(due) > 0 && budget > 0 {
			rcatomic.Prefetch(due[:min(group, len(due))], 64)
		}
		before := len(c.stack)
		for len(now) > 0 {
			d, n := now[0], 1
			for n < len(now) && now[n] == d { // applied together, they may save a candidate
				n++
			}
			if budget > 0 && c.lessen(d, uint32(n)) {
				budget--
			} else {
				c.stack = append(c.stack, now[:n]...)
			}
			now = now[n:]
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

// Run goes on with what Apply has left. The references of a dead object need no grace
// period: whoever borrowed a child had borrowed its way there through the parent.
//
// It goes depth first, the order in which most structures are built, so that their
// cells come free as whole runs. Objects that were made singly lie anywhere, and each would be
// a cache miss, so among those it goes breadth first. The usual death is spelled out here.
func (c *Counter) Run(budget int) int {
	var objects, bytes uintptr
	stack := c.stack
	for ; budget > 0; budget-- {
		if len(c.later) != 0 && (len(stack) == 0 || len(c.later) >= laterLen) {
			stack = c.takeLater(stack)
		}
		if len(stack) == 0 {
			if c.stack = stack; !c.unspill() {
				break
			}
			stack = c.stack
		}
		o := stack[len(stack)-1]
		stack = stack[:len(stack)-1]
		// With a Unique header and no recent stamp, this was the only way to the object, so
		// nothing can race with its death.
		if o&KindMask != Strong || c.careful || o.Header().Load() != rcatomic.Unique || c.Unsteady(o) {
			if len(stack) != 0 && stack[len(stack)-1] == o || !c.lessen(o, 1) {
				c.stack = stack
				budget -= c.drop(o)
				stack = c.stack
			}
			continue
		}
		kind := o.Kind()
		if kind&cell.Leaf == 0 {
			t := typemap.Of(kind)
			if kind&cell.Hooked != 0 || kind&cell.Class == 0 || t.Repeated && *o.Slot(0) > elementsAtOnce || len(stack) > maxStack {
				c.stack = stack
				budget -= c.drop(o)
				stack = c.stack
				continue
			}
			first, count := o.Elements(&t.Layout)
			if c.cache.Singly(cell.ClassOf(kind)) {
				c.later = pushReferences(c.later, o+rcatomic.Object(first), count, t, 1)
			} else {
				stack = pushReferences(stack, o+rcatomic.Object(first), count, t, 2)
			}
		} else if kind&cell.Hooked != 0 || kind&cell.Class == 0 {
			c.stack = stack
			c.drop(o)
			stack = c.stack
			continue
		}
		class := cell.ClassOf(kind)
		o.Header().Init(0)
		c.cache.FreeAhead(class, cell.Start(o), cell.Start(o)+class.Size())
		objects, bytes = objects+1, bytes+class.Size()
	}
	c.stack = c.takeLater(stack)
	c.counts.Note(c.cause, objects, bytes)
	c.counts[tally.CountOps].Add(uint64(objects))
	return budget
}

// takeLater moves c.later on to the stack, so that the first is popped first.
func (c *Counter) takeLater(stack []Decrement) []Decrement {
	slices.Reverse(c.later)
	stack, c.later = append(stack, c.later...), c.later[:0]
	return stack
}

// pushReferences pushes those of count elements, so that the first is popped first. It has their
// targets fetched, if there are at least as many as worthFetching.
func pushReferences(stack []Decrement, first rcatomic.Object, count uintptr, t *typemap.Type, worthFetching int) []Decrement {
	before := len(stack)
	for ; count > 0; count-- {
		element := first + rcatomic.Object((count-1)*t.Size)
		for _, offset := range t.Weak {
			if child := element.Slot(uintptr(offset)).Load(); child != 0 {
				stack = append(stack, child|Weak)
			}
		}
		for i := len(t.Strong) - 1; i >= 0; i-- {
			if child := element.Slot(uintptr(t.Strong[i])).Load(); child != 0 {
				stack = append(stack, child)
			}
		}
	}
	if n := len(stack) - before; n >= worthFetching {
		rcatomic.Prefetch(stack[len(stack)-min(n, 2*group):], 1)
	}
	return stack
}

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
	for last := len(c.stack) - 1; kind <= Credit && last >= 0 && c.stack[last] == d && n < maxCredit/2; last-- {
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
	c.stack = pushReferences(c.stack, o+rcatomic.Object(first+from*t.Size), count, t, 2)
	c.spill()
}
