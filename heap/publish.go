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
	} else if w&rcatomic.Static == 0 && !m.credits.spend(o) {
		o.Header().Inc()
		m.counts[countOps].Add(1)
	}
}

// publish gives counts to a young object and to every young object that it
// reaches, in place. The caller gets one count on root.
//
// No other goroutine can reach these objects until the caller stores root. If a
// field holds a bad pointer, publish clears it, finishes the job so that every
// count is right, drops root again and panics.
func (m *mutator) publish(root rcatomic.Object) {
	// Most of a new structure lies in the run that root's bin is allocating
	// from. There a pointer needs no page map and a count needs no atomics.
	class := classOf(root.Kind())
	bin := &m.cache.Bins[class%arena.Classes]
	first, span, divisor := objectIn(bin.Start), bin.Next-bin.Start, class.Divisor()
	m.closeRuns()

	var bad fault
	var nearby, increments uintptr
	stamp := m.stamp
	work := m.promote(m.work, root)
	for len(work) > 0 {
		o := work[len(work)-1]
		work = work[:len(work)-1]
		t := typemap.Of(o.Kind())
		strong := t.Strong
		targets := t.Targets[:len(strong)]
		for at, n := o.Elements(&t.Layout); n > 0 && len(strong) > 0; at, n = at+t.Size, n-1 {
			for i, offset := range strong {
				slot := o.Slot(at + uintptr(offset))
				child := rcatomic.Object(*slot)
				if child == 0 {
					continue
				}
				if d := uintptr(child - first); d < span && divisor.Divides(d) && child.Kind()&^kindLocal == targets[i] {
					increments++
					if w := child.Header().Load(); w != stamp {
						child.Header().Init(w + 1)
						continue
					}
					child.Header().Init(rcatomic.Unique)
					nearby++
					work = append(work, child)
					continue
				}
				var problem problem
				if work, problem = m.publishEdge(work, child, targets[i]); problem != noProblem {
					bad, *slot = fault{problem, t}, 0
				}
			}
		}
		if len(t.Weak) != 0 {
			work = m.publishWeak(work, o, t)
		}
	}
	m.work = emptied(work)
	m.top.forget(nearby)
	m.counts[published].Add(uint64(nearby))
	m.counts[countOps].Add(uint64(increments))
	if bad.problem != noProblem {
		m.logDecrement(root, strongCount)
		bad.raise()
	}
}

// promote gives a young object its first count and puts it on the work list.
func (m *mutator) promote(work []rcatomic.Object, o rcatomic.Object) []rcatomic.Object {
	m.levelOf(o.Header().Load()).forget(1)
	o.Header().Init(rcatomic.Unique)
	m.counts[published].Add(1)
	m.counts[countOps].Add(1)
	return append(work, o)
}

func (m *mutator) publishEdge(work []rcatomic.Object, child rcatomic.Object, target rcatomic.Kind) ([]rcatomic.Object, problem) {
	w, problem := m.inspect(child)
	switch {
	case problem != noProblem:
		return work, problem
	case target != 0 && child.Kind()&^kindLocal != target && typemap.Of(child.Kind()).Family != target:
		return work, otherType
	case w&rcatomic.Young != 0:
		return m.promote(work, child), noProblem
	}
	m.acquire(child, w)
	return work, noProblem
}

// publishWeak counts o's weak references, whose targets were checked when they
// were stored. A young target is published too, with a count that lasts as long
// as the scope.
func (m *mutator) publishWeak(work []rcatomic.Object, o rcatomic.Object, t *typemap.Type) []rcatomic.Object {
	for slot := range o.Slots(t.Weak) {
		child := rcatomic.Object(*slot)
		if child == 0 {
			continue
		}
		w, problem := m.inspect(child)
		if problem != noProblem {
			*slot = 0 // it has died, as a weak reference's target may
			continue
		}
		if w&rcatomic.Young != 0 {
			work = m.promote(work, child)
			m.logDecrement(child, strongCount)
		}
		m.heap.weakInc(child)
	}
	return work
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
