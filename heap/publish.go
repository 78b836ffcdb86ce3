package heap

import (
	"math"
	"slices"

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
	// work holds promoted objects whose slots are still to be counted. One with a
	// number from farShift up stands for just that slot, counted from 1.
	work []rcatomic.Object

	promoted, increments uintptr // the first counts only the innermost level's
	bad                  fault

	// What publishNear found for the last object and the last edge. The next ones
	// are mostly alike, and then their loads need not wait for each other.
	kind, target rcatomic.Kind
	first, span  uintptr
}

const farShift = 48

// publish gives counts to a young object and to every young object that it
// reaches, in place. The caller gets one count on root.
//
// No other goroutine can reach these objects until the caller stores root. If a
// field holds a bad pointer, publish clears it, finishes the job so that every
// count is right, drops root again and panics.
func (m *mutator) publish(root rcatomic.Object) {
	p := &m.publication
	p.promoted, p.increments = 0, 0
	m.promote(root, root.Header().Load())
	for m.publishNear(); len(p.work) > 0; {
		depth := len(p.work)
		next := p.work[depth-1]
		o := next % (1 << farShift)
		t := typemap.Of(o.Kind())
		switch b := &m.cache.Bins[classOf(o.Kind())]; {
		case o != next:
			p.work = p.work[:depth-1]
			m.publishEdge(o, 0, &t.Edges[next>>farShift-1])
		case b.Start < uintptr(o) && uintptr(o) < b.Next && t.Fanout <= math.MaxUint8:
			p.work = slices.Grow(p.work, t.Fanout)
			m.publishNear()
		default:
			p.work = p.work[:depth-1]
			m.publishSlots(o)
		}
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
// a count needs no atomics. The loop makes no call, so that it stays in
// registers, and leaves everything else to its caller. Nested conditions compile
// better here than one with &&.
func (m *mutator) publishNear() {
	p := &m.publication
	depth := len(p.work)
	p.work, p.target, p.span = p.work[:cap(p.work)], 0, 0
	for depth > 0 {
		o := p.work[depth-1]
		if o>>farShift != 0 {
			break
		}
		if o.Kind() != p.kind {
			p.kind = o.Kind()
		}
		t := typemap.Of(p.kind)
		if depth+t.Fanout > len(p.work) {
			break
		}
		depth--
		for i, edges := 0, t.Edges; i < len(edges); i++ {
			e := &edges[i]
			child := rcatomic.Object(*o.Slot(uintptr(e.Offset)))
			if e.Target != p.target {
				b := &m.cache.Bins[e.Target&kindClass]
				p.target, p.first, p.span = e.Target, b.Start+rcatomic.FieldsOffset, b.Next-b.Start
			}
			if d := uintptr(child) - p.first; d < p.span {
				if e.Divisor.Divides(d) {
					if child.Kind() == p.target {
						p.increments++
						if w := child.Header().Load(); w&rcatomic.Young == 0 {
							child.Header().Init(w + 1)
							continue
						}
						child.Header().Init(rcatomic.Unique)
						p.promoted++
						p.work[depth] = child
						depth++
						continue
					}
				}
			}
			if child == 0 {
				continue
			}
			// A credit shows that the pointer is good, and stands in for its count.
			if c := m.credits.slot(child); c.object == child && c.count != 0 && child.Kind() == p.target {
				c.count--
			} else {
				p.work[depth] = o | rcatomic.Object(i+1)<<farShift
				depth++
			}
		}
	}
	p.work = p.work[:depth]
}

// promote gives a young object its first count and puts it on the work list.
func (m *mutator) promote(o rcatomic.Object, w rcatomic.Word) {
	p := &m.publication
	if w == m.stamp {
		p.promoted++
	} else {
		m.levelOf(w).forget(1)
		m.counts[published].Add(1)
	}
	o.Header().Init(rcatomic.Unique)
	p.increments++
	p.work = append(p.work, o)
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
		m.promote(child, w)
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
		m.promote(child, w)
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
