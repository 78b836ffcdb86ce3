package count

import (
	"slices"

	"github.com/rcheap/rcheap/heap/internal/arena"
	"github.com/rcheap/rcheap/heap/internal/cell"
	"github.com/rcheap/rcheap/heap/internal/tally"
	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

// nearby is how far from its parent an object is likely to be part of the same run.
const nearby = 4096

// Run goes on with what Apply has left. The references of a dead object need no grace
// period: whoever borrowed a child had borrowed its way there through the parent.
//
// It goes depth first, the order in which most structures are built, so that their cells come free
// as whole runs. Leaves need not keep to that order, nor do objects that were made singly or are not nearby.
// Those are left for later, and fetched many at a time.
func (c *Counter) Run(budget int) int {
	for budget > 0 {
		if len(c.stack) == 0 || len(c.later) >= laterLen {
			if len(c.later) != 0 {
				budget -= c.sift()
				continue
			}
			if !c.unspill() {
				break
			}
		}
		last := len(c.stack) - 1
		o := c.stack[last]
		if o&KindMask != Strong || c.careful || last > maxStack || o.Header().Load() != rcatomic.Unique {
			c.stack, budget = c.stack[:last], budget-1
			if last != 0 && c.stack[last-1] == o || !c.lessen(o, 1) {
				budget -= c.drop(o)
			}
			continue
		}
		if cap(c.stack)-last <= arena.NearSlots || cap(c.later) < laterRoom {
			c.stack, c.later = slices.Grow(c.stack, arena.NearSlots), slices.Grow(c.later, laterRoom-len(c.later))
		}
		left, apart := c.reap(budget)
		if left == budget {
			c.stack = c.stack[:last]
			budget -= 1 + c.reapAny(o)
			continue
		}
		if budget = left; apart != 0 {
			c.cache.FreeAhead(cell.ClassOf(apart.Kind()), cell.Start(apart))
		}
	}
	if len(c.later) != 0 {
		rcatomic.Prefetch(c.later, 1)
		c.takeLater()
	}
	c.counts.Note(c.cause, c.reaped.objects, c.reaped.bytes)
	c.counts[tally.CountOps].Add(uint64(c.reaped.objects))
	c.reaped.objects, c.reaped.bytes = 0, 0
	return budget
}

// reap frees objects from the top of the stack for as long as theirs is the usual death, and returns what is left of
// the budget. It also stops at an object whose cell begins a new run, and leaves that cell to the caller.
//
// With a Unique header and no recent stamp, the reference was the only way to the object, so nothing can race
// with its death. The function makes no call and keeps few variables, so that they stay in registers.
func (c *Counter) reap(budget int) (left int, apart rcatomic.Object) {
	stack, top := c.stack[:min(cap(c.stack), maxStack+arena.NearSlots)], uint(len(c.stack))
	for bins := &c.cache.Bins; budget > 0 && top-1 < uint(len(stack)); budget-- {
		o := stack[top-1]
		if o&KindMask != Strong {
			if o&KindMask != Weak || !dropSpareWeak(o&^Weak) {
				break
			}
			top--
			continue
		}
		if o.Header().Load() != rcatomic.Unique {
			break
		}
		kind := o.Kind()
		class := cell.ClassOf(kind)
		if kind&cell.Hooked != 0 || !class.Near() {
			break
		}
		if StampOf(o) != 0 {
			if c.Unsteady(o) {
				break
			}
		}
		b := &bins[class]
		if kind&cell.Leaf == 0 {
			t := typemap.Of(kind)
			if t.Repeated || top+arena.NearSlots > uint(len(stack)) || len(c.later) >= laterLen {
				break
			}
			top--
			later, n := (*[laterRoom]Decrement)(c.later[:laterRoom]), uint8(len(c.later))
			for e := t.Last; e != nil; e = e.Previous {
				child := o.Slot(uintptr(e.Offset)).Load()
				if child == 0 {
					continue
				}
				if child = through(e, child); e.Target&cell.Leaf != 0 || b.Singly() || child-o+nearby > 2*nearby {
					later[n] = child
					n++
				} else {
					stack[top] = child
					top++
				}
			}
			c.later = c.later[:n]
		} else {
			top--
		}
		o.Header().Init(0)
		size := class.Size()
		c.reaped.objects++
		c.reaped.bytes += size
		if start := cell.Start(o); !b.Extend(start, size) && !c.cache.FreeSingle(b, arena.Run{Start: start, End: start + size}) {
			budget, apart = budget-1, o
			break
		}
	}
	c.stack = c.stack[:top]
	return budget, apart
}

// dropSpareWeak reports whether it has removed a weak count that was not o's last, such as a child's on its parent.
func dropSpareWeak(o rcatomic.Object) bool {
	w := o.Header().Load()
	return w&(rcatomic.Static|rcatomic.Spilled) == 0 && w.Weak() > 1 && o.Header().CompareAndSwap(w, w-(rcatomic.Unique-1))
}

// reapAny drops the one reference to an object that reap has refused, and returns how much work it did beyond one.
func (c *Counter) reapAny(o rcatomic.Object) (work int) {
	kind := o.Kind()
	class := cell.ClassOf(kind)
	if o.Header().Load() != rcatomic.Unique || c.Unsteady(o) || kind&cell.Hooked != 0 || !class.Near() {
		return c.drop(o)
	}
	t := typemap.Of(kind)
	first, count := o.Elements(&t.Layout)
	if kind&cell.Leaf == 0 {
		c.pushElements(o+rcatomic.Object(first), count, t, c.cache.Bins[class].Singly())
	}
	o.Header().Init(0)
	c.reaped.objects++
	c.reaped.bytes += class.Size()
	if start := cell.Start(o); !c.cache.Bins[class].Extend(start, class.Size()) {
		c.cache.FreeAhead(class, start)
	}
	return 0
}

// through returns the decrement that an edge to a target owns.
func through(e *typemap.Edge, target rcatomic.Object) Decrement {
	if e.Target == typemap.WeakTarget {
		return target | Weak
	}
	return target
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
			if child = through(e, child); scattered || e.Target&cell.Leaf != 0 {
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
	if n := len(c.stack) - before; n > 1 && c.stack[before]-first > nearby {
		rcatomic.Prefetch(c.stack[len(c.stack)-min(n, 2*group):], 1)
	}
}
