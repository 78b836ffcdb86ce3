package heap

import (
	"github.com/rcheap/rcheap/heap/internal/arena"
	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

// acquire gives the caller a strong count on o, whose header is w.
func (m *mutator) acquire(o rcatomic.Object, w rcatomic.Word) {
	if w&rcatomic.Young != 0 {
		m.publish(o)
	} else {
		m.increment(o, w)
	}
}

func (m *mutator) increment(o rcatomic.Object, w rcatomic.Word) {
	if w&rcatomic.Static == 0 && !m.credits.spend(o) {
		o.Header().Inc()
		m.counts[countOps].Add(1)
	}
}

// publication is the working state of a publish.
type publication struct {
	// What is still to be visited: publishNear's own stack, and work for the rest.
	near  [64]rcatomic.Object
	links [64]typemap.Link
	depth uint
	work  []unvisited

	// The objects of the run in which publishNear found its last target.
	first, span uintptr
	divisor     arena.Divisor

	promoted, increments uintptr // the first counts only the innermost level's
	bad                  fault
}

// unvisited is an object whose slots are still to be visited, from an edge on.
type unvisited struct {
	object rcatomic.Object
	from   typemap.Link
}

// publish gives counts to a young object and to every young object that it
// reaches, in place. The caller gets one count on root.
//
// No other goroutine can reach these objects until the caller stores root. If a
// field holds a bad pointer, publish clears it, finishes the job so that every
// count is right, drops root again and panics.
func (m *mutator) publish(root rcatomic.Object) {
	p := &m.publication
	p.span, p.promoted, p.increments = 0, 0, 0
	for o, from := root, m.promote(root, root.Header().Load()); ; {
		if o, from = m.publishNear(o, from); from > typemap.AllSlots {
			m.publishEdge(o, 0, from.Edge())
			from = from.Edge().Next
			continue
		}
		if from == typemap.AllSlots {
			m.publishSlots(o)
		} else if len(p.work) == 0 {
			break
		}
		o, from = p.pop()
	}
	if cap(p.work) > keptLen {
		p.work = nil
	}
	m.closeRunsLess(p.promoted)
	m.counts[published].Add(uint64(p.promoted))
	m.counts[countOps].Add(uint64(p.increments))
	if bad := p.bad; bad.problem != noProblem {
		p.bad = fault{}
		m.logDecrement(root, strongCount)
		bad.raise()
	}
}

// publishNear is the fast loop of a publish. Most of a new structure lies in the
// runs that the bins are allocating from. There a pointer needs no page map and
// a count needs no atomics. The loop goes on from the given edge through the
// work list, and returns the first edge that needs more, or NoEdges. It makes no
// call, so that it stays in registers. Separate conditions compile better here than
// one with ||.
func (m *mutator) publishNear(o rcatomic.Object, from typemap.Link) (rcatomic.Object, typemap.Link) {
	p := &m.publication
	depth := p.depth
	for {
		for from > typemap.AllSlots {
			e := from.Edge()
			child := rcatomic.Object(*o.Slot(uintptr(e.Offset)))
			if d := uintptr(child) - p.first; d < p.span {
				if !p.divisor.Divides(d) {
					break
				}
				if child.Kind() != e.Target {
					break
				}
				if w := child.Header().Load(); w&rcatomic.Young == 0 {
					child.Header().Init(w + 1)
				} else if depth < uint(len(p.near)) {
					child.Header().Init(rcatomic.Unique)
					p.near[depth], p.links[depth] = child, e.Onward
					p.promoted++
					depth++
				} else {
					break
				}
				p.increments++
			} else if child != 0 {
				class := classOf(e.Target)
				b := &m.cache.Bins[class]
				if first := uintptr(objectIn(b.Start)); uintptr(child)-first < b.Next-b.Start {
					p.first, p.span, p.divisor = first, b.Next-b.Start, class.Divisor()
					continue
				}
				// A credit shows that the pointer is good, and stands in for its count.
				c := m.credits.slot(child)
				if c.object != child || c.count == 0 || child.Kind() != e.Target {
					break
				}
				c.count--
			}
			from = e.Next
		}
		if from != typemap.NoEdges || depth-1 >= uint(len(p.near)) {
			p.depth = depth
			return o, from
		}
		depth--
		o, from = p.near[depth], p.links[depth]
	}
}

func (p *publication) pop() (rcatomic.Object, typemap.Link) {
	if len(p.work) == 0 {
		return 0, typemap.NoEdges
	}
	next := p.work[len(p.work)-1]
	p.work = p.work[:len(p.work)-1]
	return next.object, next.from
}

// promote gives a young object its first count, and returns where the visit of
// its slots begins.
func (m *mutator) promote(o rcatomic.Object, w rcatomic.Word) typemap.Link {
	p := &m.publication
	if w == m.stamp {
		p.promoted++
	} else {
		m.levelOf(w).forget(1)
		m.counts[published].Add(1)
	}
	o.Header().Init(rcatomic.Unique)
	p.increments++
	return typemap.Of(o.Kind()).First
}

// promoteLater promotes an object and puts it on the work list.
func (m *mutator) promoteLater(o rcatomic.Object, w rcatomic.Word) {
	if from := m.promote(o, w); from != typemap.NoEdges {
		m.publication.work = append(m.publication.work, unvisited{o, from})
	}
}

// publishSlots counts the references of any object.
func (m *mutator) publishSlots(o rcatomic.Object) {
	t := typemap.Of(o.Kind())
	for at, n := o.Elements(&t.Layout); n > 0 && len(t.Edges) > 0; at, n = at+t.Size, n-1 {
		for i := range t.Edges {
			m.publishEdge(o, at, &t.Edges[i])
		}
	}
	for slot := range o.Slots(t.Weak) {
		m.publishWeak(slot)
	}
}

func (m *mutator) publishEdge(owner rcatomic.Object, element uintptr, e *typemap.Edge) {
	slot := owner.Slot(element + uintptr(e.Offset))
	child := rcatomic.Object(*slot)
	if child == 0 {
		return
	}
	w, problem := m.inspect(child)
	if problem == noProblem && e.Target != 0 && (child.Kind()^e.Target)&^kindLocal != 0 && typemap.Of(child.Kind()).Family != e.Target {
		problem = otherType
	}
	switch {
	case problem != noProblem:
		m.publication.bad, *slot = fault{problem, typemap.Of(owner.Kind())}, 0
	case w&rcatomic.Young != 0:
		m.promoteLater(child, w)
	default:
		m.increment(child, w)
	}
}

// publishWeak counts a weak reference, whose target was checked when it was
// stored. A young target is published too, with a count that lasts as long as
// the scope.
func (m *mutator) publishWeak(slot *rcatomic.Slot) {
	child := rcatomic.Object(*slot)
	if child == 0 {
		return
	}
	w, problem := m.inspect(child)
	if problem != noProblem {
		*slot = 0 // it has died, as a weak reference's target may
		return
	}
	if w&rcatomic.Young != 0 {
		m.promoteLater(child, w)
		m.logDecrement(child, strongCount)
	}
	m.heap.weakInc(child)
}

// Static makes the object at p last until the heap is closed, and returns p,
// which may then be kept anywhere and used in any scope. A static object is
// never counted, traced or reported as a leak, and what it points at stays
// alive. It is meant for literals and singletons.
func Static[T any](s *Scope, p *T) *T {
	m := s.open("make an object static")
	if o := objectOf(p); o != 0 {
		m.acquire(o, m.check(o, typemap.KeyOf[T]()))
		if before, _ := o.Header().Flag(rcatomic.Static, 0); before&rcatomic.Static == 0 {
			statics := &m.heap.statics
			statics.Lock()
			statics.objects = append(statics.objects, o)
			statics.Unlock()
			m.counts[staticObjects].Add(1)
		}
	}
	return p
}
