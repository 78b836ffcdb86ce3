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
	// maxTogether is how many equal decrements are applied as one.
	maxTogether = maxCredit / 2
	// elementsAtOnce is how much of a dead array is dropped in one go.
	elementsAtOnce = 256
	// A dead array's mark has onePart for each such part that is still to be dropped. Stamps are odd, so
	// it is never taken for the stamp that the array had.
	onePart = 2
	// laterLen is how many references of scattered objects are fetched before the first is dropped.
	laterLen = 64
	// closeBehind is how far from its parent an object is likely to be part of the same run.
	closeBehind = 4096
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

// Run goes on with what Apply has left. The references of a dead object need no grace
// period: whoever borrowed a child had borrowed its way there through the parent.
//
// It goes depth first, the order in which most structures are built, so that their cells come free
// as whole runs. Leaves need not keep to that order, and objects that were made singly lie anywhere.
// Those are left for later, and fetched many at a time. The usual death is spelled out here.
func (c *Counter) Run(budget int) int {
	for ; budget > 0; budget-- {
		if len(c.stack) == 0 || len(c.later) >= laterLen {
			if c.takeLater(); len(c.stack) == 0 && !c.unspill() {
				break
			}
		}
		last := len(c.stack) - 1
		o := c.stack[last]
		c.stack = c.stack[:last]
		// With a Unique header and no recent stamp, this was the only way to the object, so
		// nothing can race with its death.
		if o&KindMask != Strong || c.careful || o.Header().Load() != rcatomic.Unique {
			if last != 0 && c.stack[last-1] == o || !c.lessen(o, 1) {
				budget -= c.drop(o)
			}
			continue
		}
		kind := o.Kind()
		if StampOf(o) != 0 && c.Unsteady(o) || kind&cell.Hooked != 0 || !cell.ClassOf(kind).Near() || last > maxStack {
			budget -= c.drop(o)
			continue
		}
		class := cell.ClassOf(kind)
		if kind&cell.Leaf == 0 {
			t := typemap.Of(kind)
			first, count := o.Elements(&t.Layout)
			c.pushElements(o+rcatomic.Object(first), count, t, c.cache.Bins[class].Singly())
		}
		o.Header().Init(0)
		c.reaped.objects++
		c.reaped.bytes += class.Size()
		if start := cell.Start(o); !c.cache.Bins[class].Extend(start, class.Size()) {
			c.cache.FreeAhead(class, start)
		}
	}
	c.takeLater()
	c.counts.Note(c.cause, c.reaped.objects, c.reaped.bytes)
	c.counts[tally.CountOps].Add(uint64(c.reaped.objects))
	c.reaped.objects, c.reaped.bytes = 0, 0
	return budget
}

// takeLater has the objects of c.later fetched, and moves them on to the stack so that the first is popped first.
func (c *Counter) takeLater() {
	if len(c.later) != 0 {
		rcatomic.Prefetch(c.later, 1)
		slices.Reverse(c.later)
		c.stack, c.later = append(c.stack, c.later...), c.later[:0]
	}
}

// pushElements lists the references of count elements, so that those of the first are dropped first.
func (c *Counter) pushElements(first rcatomic.Object, count uintptr, t *typemap.Type, scattered bool) {
	before, laterBefore := len(c.stack), len(c.later)
	for element := first + rcatomic.Object(count*t.Size); element != first; {
		element -= rcatomic.Object(t.Size)
		for e := t.Last; e != nil; e = e.Previous {
			child := element.Slot(uintptr(e.Offset)).Load()
			if child == 0 {
				continue
			}
			if e.Target == typemap.WeakTarget {
				child |= Weak
			}
			if scattered || e.Target&cell.Leaf != 0 {
				c.later = append(c.later, child)
			} else {
				c.stack = append(c.stack, child)
			}
		}
	}
	if count > 1 {
		slices.Reverse(c.later[laterBefore:])
	}
	// What lies close behind its owner is fetched with that one's run.
	if n := len(c.stack) - before; n > 1 && c.stack[before]-first > closeBehind {
		rcatomic.Prefetch(c.stack[len(c.stack)-min(n, 2*group):], 1)
	}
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
