package heap

import (
	"github.com/rcheap/rcheap/cycle"
	"github.com/rcheap/rcheap/rcatomic"
)

// decrement is an object's address with a decrementKind in its low bits.
type decrement uintptr

type decrementKind uint8

const (
	strongCount    decrementKind = iota
	returnedCredit               // a strongCount that must not become a credit again
	countAndHold
	holdOnly
	weakCount
	batchMarker // in a waitQueue, a stamp rather than an object
	ownBatchMarker

	kindBits = 3
)

func (d decrement) kind() decrementKind     { return decrementKind(d % (1 << kindBits)) }
func (d decrement) object() rcatomic.Object { return rcatomic.Object(d &^ (1<<kindBits - 1)) }

// dyingObject is an object whose references are being dropped, from an element
// on.
type dyingObject struct {
	object  rcatomic.Object
	element uintptr
}

// elementsAtOnce bounds the work between two looks at the gate.
const elementsAtOnce = 256

// apply applies decrements that are due, and frees what dies of them. The
// mutator is in the gate.
func (m *mutator) apply(due []decrement) {
	m.pacing.decrements += len(due)
	if len(due) > 1 {
		// Loads that do not depend on each other miss the cache together.
		for _, d := range due[:min(len(due), takeLimit)] {
			d.object().Header().Load()
		}
	}
	for i := 0; i < len(due); {
		d, n := due[i], 1
		for d.kind() <= returnedCredit && i+n < len(due) && due[i+n] == d && n < maxCredit {
			n++
		}
		i += n
		if d.kind() == weakCount {
			m.dropWeak(d.object())
		} else {
			m.drop(d, uint32(n))
		}
		if len(m.dying) != 0 {
			m.cascade()
		}
		m.passGate(1)
	}
}

// drop applies a strong decrement n times.
func (m *mutator) drop(d decrement, n uint32) {
	o := d.object()
	header := o.Header()
	w := header.Load()
	switch {
	case w&rcatomic.Static != 0:
		return
	case cycle.Visited(o):
		for range n {
			m.aside = append(m.aside, d)
		}
		return
	case w == rcatomic.Unique && d.kind() == strongCount:
		// This was the only way to the object, so nothing can race with its death.
		m.counts[countOps].Add(1)
		m.dying = append(m.dying, dyingObject{object: o})
		return
	case w.Strong() > m.heap.tuning.hub && d.kind() == strongCount && m.earnCredit(o, n):
		return
	}
	var before rcatomic.Word
	flag := cycle.CandidateFlag(o, w)
	switch d.kind() {
	case countAndHold:
		before, w = header.Unhold(1, flag)
	case holdOnly:
		before, w = header.Unhold(0, flag)
		n = 0
	default:
		before, w = header.Dec(n, flag)
	}
	m.counts[countOps].Add(uint64(n))
	switch {
	case w.Strong() != 0:
		if w&^before&rcatomic.Buffered != 0 {
			m.candidates = append(m.candidates, o)
		}
	case w&rcatomic.Dead != 0:
		m.dropWeak(o) // the sweep has done the rest
	default:
		if w&rcatomic.Deferred != 0 {
			m.lapsed++
		}
		m.dying = append(m.dying, dyingObject{object: o})
	}
}

func (m *mutator) dropWeak(o rcatomic.Object) {
	if o.Header().WeakDec().Unused() {
		m.free(o)
	}
}

// cascade frees the dying and all that dies with them. It needs no grace period:
// whoever borrowed a child had borrowed its way there through the parent.
func (m *mutator) cascade() {
	for len(m.dying) > 0 {
		next := m.dying[len(m.dying)-1]
		m.dying = m.dying[:len(m.dying)-1]
		o := next.object
		if next.element == 0 {
			m.noteDeath(o, m.cause)
		}
		if l := o.Kind().Layout(); len(l.Strong)+len(l.Weak) != 0 && !m.dropReferences(next, l) {
			m.passGate(elementsAtOnce)
			continue
		}
		if o.Header().Load()&^1 == rcatomic.Unique-1 {
			m.free(o)
		} else {
			m.heap.poisonDead(o)
			m.dropWeak(o)
		}
		m.passGate(1)
	}
	m.dying = emptied(m.dying)
}

// dropReferences drops the references of a dying object. Of a long array it
// drops some, leaves the rest on the list and reports false.
func (m *mutator) dropReferences(d dyingObject, l *rcatomic.Layout) (finished bool) {
	o := d.object
	at, count := o.Elements(l)
	at, count = at+d.element*l.Size, count-d.element
	if finished = count <= elementsAtOnce; !finished {
		count = elementsAtOnce
		m.dying = append(m.dying, dyingObject{o, d.element + count})
	}
	for ; count > 0; at, count = at+l.Size, count-1 {
		for _, offset := range l.Strong {
			if child := o.Slot(at + uintptr(offset)).Load(); child != 0 {
				m.drop(decrement(child), 1)
			}
		}
		for _, offset := range l.Weak {
			if child := o.Slot(at + uintptr(offset)).Load(); child != 0 {
				m.dropWeak(child)
			}
		}
	}
	return finished
}
