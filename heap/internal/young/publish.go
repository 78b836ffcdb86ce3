package young

import (
	"fmt"
	"slices"

	"github.com/rcheap/rcheap/heap/internal/arena"
	"github.com/rcheap/rcheap/heap/internal/cell"
	"github.com/rcheap/rcheap/heap/internal/relaxed"
	"github.com/rcheap/rcheap/heap/internal/tally"
	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

// fresh marks the header of an object whose counts are still being made. Its owner may
// change them with plain writes, and a major collection takes it for young.
const fresh = rcatomic.Young | 1<<62

const (
	oneWeak = rcatomic.Unique - 1
	// Further weak counts may spill, so they wait until the object is shared.
	maxFreshWeak = 1 << 15
)

// Fault is a bad pointer that was found in a young object, and cleared.
type Fault struct {
	Problem cell.Problem
	owner   *typemap.Type
}

// Raise panics if there was one.
func (f Fault) Raise() {
	if f.Problem != cell.Good {
		panic(fmt.Sprintf("rcheap: a field of %s holds %s", f.owner.Name, f.Problem))
	}
}

// Publication is what Count leaves for its caller to do.
type Publication struct {
	// Strong and Weak list the references to other objects, each to be counted: the
	// strong ones before Publish, the weak ones after it.
	Strong, Weak []rcatomic.Object
	// Lent lists the objects that only weak references led to. Each has a count that is
	// the caller's, and should last as long as the scope.
	Lent  []rcatomic.Object
	Fault Fault

	promoted, increments uintptr // the first counts only the innermost level's
	// The page that countUsual last looked up: an address in it, and its span's first object.
	page, first rcatomic.Object
	divisor     arena.Divisor
	fence       relaxed.Word
	targets     [mostFetched]rcatomic.Object
}

// Count gives counts to a young object and to every young object that it reaches, in
// place. The caller gets one count on root. No other goroutine can reach them until the
// caller stores it, after Publish.
func (n *Nursery) Count(root rcatomic.Object) {
	n.Strong, n.Weak, n.Lent, n.Fault.Problem = n.Strong[:0], n.Weak[:0], n.Lent[:0], cell.Good
	n.promoted, n.increments = 0, 0
	n.page, n.divisor = 0, 0
	n.promote(root, root.Header().Load())
	for next, edge := n.countUsual(0); next < len(n.work); next, edge = n.countUsual(next + 1) {
		n.countAny(n.work[next], edge)
	}
}

// countUsual counts the references of the objects in work, from one on, until it comes to an
// object or an edge that needs more care. It makes no call, so that it stays in registers.
func (n *Nursery) countUsual(next int) (_, edge int) {
	work := n.work
	var kind rcatomic.Kind
	var t *typemap.Type
	for ; next < len(work); next++ {
		o := work[next]
		if o.Kind() != kind { // objects are mostly alike, and then no load waits for the type
			kind = o.Kind()
			if t = typemap.Of(kind); t.Repeated || len(t.Weak) > 1 || len(t.Edges) >= wide {
				break
			}
		}
		if cap(work)-len(work) < wide || cap(n.Strong)-len(n.Strong) < wide {
			break
		}
		for i, e := range t.Edges {
			child := rcatomic.Object(*o.Slot(uintptr(e.Offset)))
			if child == 0 {
				continue
			}
			// The rest of a structure mostly lies in the same page, and then needs no page map.
			if (child^n.page)>>16 != 0 {
				page := arena.PageOf(uintptr(child))
				if page.Owner() != n.id {
					n.work = work
					return next, i
				}
				n.page, n.first, n.divisor = child, cell.Object(page.Base()), page.Class().Divisor()
			}
			if !n.divisor.Divides(uintptr(child-n.first)) || child.Kind()&^cell.Local != e.Target && e.Target != 0 {
				n.work = work
				return next, i
			}
			switch w := child.Header().Load(); {
			case w >= fresh:
				child.Header().Init(w + 1)
				n.increments++
			case w == n.Stamp && child.Kind()&cell.Leaf != 0:
				child.Header().Init(rcatomic.Unique)
				n.promoted++
			case w == n.Stamp:
				child.Header().Init(fresh | rcatomic.Unique)
				n.promoted++
				work = work[:len(work)+1]
				work[len(work)-1] = child
			case w.Alive():
				n.Strong = n.Strong[:len(n.Strong)+1]
				n.Strong[len(n.Strong)-1] = child
			default:
				n.work = work
				return next, i
			}
		}
		if len(t.Weak) != 0 { // mostly a link to a parent, which comes before it in work
			child := rcatomic.Object(*o.Slot(uintptr(t.Weak[0])))
			if child == 0 {
				continue
			}
			if page := arena.PageOf(uintptr(child)); page.Owner() == n.id && page.Starts(cell.Start(child)) {
				if w := child.Header().Load(); w >= fresh && w.Weak() < maxFreshWeak {
					child.Header().Init(w + oneWeak)
					continue
				}
			}
			n.work = work
			return next, len(t.Edges)
		}
	}
	n.work = work
	return next, 0
}

// countAny counts the references of any object, from one of its edges on.
func (n *Nursery) countAny(o rcatomic.Object, from int) {
	t := typemap.Of(o.Kind())
	if n.work, n.Strong = slices.Grow(n.work, 2*wide), slices.Grow(n.Strong, 2*wide); len(t.Edges) >= wide || t.Repeated && len(n.Strong)+2 > len(n.work) {
		n.PrefetchTargets(o)
	}
	for at, count := o.Elements(&t.Layout); count > 0; at, count = at+t.Size, count-1 {
		element := o + rcatomic.Object(at)
		for _, e := range t.Edges[from:] {
			if *element.Slot(uintptr(e.Offset)) != 0 {
				n.countEdge(element, e, t)
			}
		}
		for _, offset := range t.Weak {
			n.countWeak(element.Slot(uintptr(offset)))
		}
	}
}

// An object with wide slots has up to mostFetched of their targets fetched together, since
// shared ones are seldom in the processor's cache.
const (
	wide        = 6
	mostFetched = 64
)

// PrefetchTargets does so for any object.
func (n *Nursery) PrefetchTargets(o rcatomic.Object) {
	found := 0
	for slot := range o.Slots(o.Kind().Layout().Strong) {
		if target := slot.Load(); target != 0 {
			if n.targets[found], found = target, found+1; found == mostFetched {
				break
			}
		}
	}
	if found > 1 {
		rcatomic.Prefetch(n.targets[:found], 1)
	}
}

// enqueue gives a young object its first count. One with no references is final at once.
func (n *Nursery) enqueue(o rcatomic.Object, kind rcatomic.Kind) {
	if kind&cell.Leaf != 0 {
		o.Header().Init(rcatomic.Unique)
		return
	}
	o.Header().Init(fresh | rcatomic.Unique)
	n.work = append(n.work, o)
}

func (n *Nursery) promote(o rcatomic.Object, w rcatomic.Word) {
	if w == n.Stamp {
		n.promoted++
	} else {
		n.LevelOf(w).forget(1)
		n.counts[tally.Published].Add(1)
		n.increments++
	}
	n.enqueue(o, o.Kind())
}

// countEdge counts any strong reference.
func (n *Nursery) countEdge(element rcatomic.Object, e typemap.Edge, owner *typemap.Type) {
	slot := element.Slot(uintptr(e.Offset))
	child := rcatomic.Object(*slot)
	problem := cell.Good
	if page := arena.PageOf(uintptr(child)); page.Owner() != n.id || !page.Starts(cell.Start(child)) {
		problem = cell.Locate(child, n.id)
	}
	var w rcatomic.Word
	if problem == cell.Good {
		if w = child.Header().Load(); w != n.Stamp && w < fresh && !w.Alive() {
			problem = n.InspectHeader(w)
		}
	}
	if problem == cell.Good && !e.Accepts(child.Kind()) {
		problem = cell.OtherType
	}
	switch {
	case problem != cell.Good:
		n.Fault, *slot = Fault{problem, owner}, 0
	case w >= fresh:
		child.Header().Init(w + 1)
		n.increments++
	case w&rcatomic.Young != 0:
		n.promote(child, w)
	default:
		n.Strong = append(n.Strong, child)
	}
}

// countWeak counts a weak reference, whose target was checked when it was stored.
func (n *Nursery) countWeak(slot *rcatomic.Slot) {
	child := rcatomic.Object(*slot)
	if child == 0 {
		return
	}
	if cell.Locate(child, n.id) != cell.Good {
		*slot = 0
		return
	}
	switch w := child.Header().Load(); {
	case w >= fresh && w.Weak() < maxFreshWeak:
		child.Header().Init(w + oneWeak)
		return
	case w >= fresh:
	case n.InspectHeader(w) != cell.Good:
		*slot = 0 // it has died, as a weak reference's target may
		return
	case w&rcatomic.Young != 0:
		n.promote(child, w)
		n.Lent = append(n.Lent, child)
	}
	n.Weak = append(n.Weak, child)
}

// Publish makes the objects that Count reached shared.
func (n *Nursery) Publish() {
	n.fence.Fence()
	for _, o := range n.work {
		o.Header().Init(o.Header().Load() &^ fresh)
	}
	n.work = cell.Emptied(n.work)
	n.closeRunsLess(n.promoted)
	n.counts[tally.Published].Add(uint64(n.promoted))
	n.counts[tally.CountOps].Add(uint64(n.promoted + n.increments))
}

// Forget lets go of the lists of a large publication.
func (n *Nursery) Forget() {
	n.Strong, n.Weak, n.Lent = cell.Emptied(n.Strong), cell.Emptied(n.Weak), cell.Emptied(n.Lent)
}

// PublishEmpty is Count and Publish for an object that holds no reference yet.
func (n *Nursery) PublishEmpty(o rcatomic.Object) {
	n.promoted, n.increments = 0, 0
	n.promote(o, o.Header().Load())
	n.Publish()
}
