package count

import (
	"sync/atomic"

	"github.com/rcheap/rcheap/heap/internal/relaxed"
	"github.com/rcheap/rcheap/heap/internal/tally"
	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

const (
	ledgerLen = 128
	maxDelta  = 1 << 20
)

// ledger holds what an open scope has done to counts and not yet applied. An entry
// that loses its place is closed early.
type ledger struct {
	open     int
	hiding   relaxed.Word
	doubtful bool             // see CloseLedger
	places   [ledgerLen]uint8 // of the open entries
	entries  [ledgerLen]entry
}

type entry struct {
	object    rcatomic.Object
	delta     int32
	cancelled bool
}

// place uses only bits of the address that are the same on every run, so that Inline
// mode's counts are.
func place(o rcatomic.Object) uint8 { return uint8(uint32(uint16(o)) * 0x9E3779B1 >> 25) }

// StampOf returns the low half of the epoch in which o was last stamped, or zero.
func StampOf(o rcatomic.Object) uint32 { return atomic.LoadUint32(o.Mark()) }

// stamp reads the epoch after the old stamp, so stamps only rise.
func (c *Counter) stamp(o rcatomic.Object) {
	for {
		old := StampOf(o)
		if now := uint32(c.clock.Now()); old == now || atomic.CompareAndSwapUint32(o.Mark(), old, now) {
			return
		}
	}
}

// claim gives an entry that is not in use to o.
func (l *ledger) claim(at uint8, o rcatomic.Object) {
	l.entries[at%ledgerLen].object, l.places[uint(l.open)%ledgerLen] = o, at
	l.open++
}

// evict closes an entry early, and gives it to o.
func (c *Counter) evict(e *entry, o rcatomic.Object) {
	c.closeEntry(e)
	e.object = o
}

// Raise counts a reference to a shared object, whose header is w, before it is stored.
func (c *Counter) Raise(o rcatomic.Object, w rcatomic.Word) {
	if w&rcatomic.Static == 0 {
		c.RaiseIn(o, o)
	}
}

// RaiseIn is Raise for a reference that goes into a shared owner, and mostly does not touch o. It
// stamps the owner instead: a collector that finds the reference there takes the owner to be alive,
// and so o too. While the domain is Editing it is just Raise.
func (c *Counter) RaiseIn(owner, o rcatomic.Object) {
	if c.credits.any.Load() && c.credits.spend(o) {
		return
	}
	at := place(o)
	switch e := &c.ledger.entries[at]; {
	case e.object == 0:
		c.ledger.claim(at, o)
		e.delta = 1
	case e.object == o && e.delta < maxDelta:
		if e.delta++; e.delta <= 0 {
			e.cancelled, owner = true, o // as in Lower
		}
	default:
		c.evict(e, o)
		e.delta = 1
	}
	if owner != o {
		if c.domain.Editing.Load() {
			owner = o
		} else {
			c.ledger.hiding.Store(1)
		}
	}
	c.stamp(owner)
}

// Hiding reports, to any goroutine, whether the ledger may have an increment whose target has no stamp.
func (c *Counter) Hiding() bool { return c.ledger.hiding.Load() != 0 }

// Lower discounts a strong reference that has just been removed.
func (c *Counter) Lower(o rcatomic.Object) {
	at := place(o)
	switch e := &c.ledger.entries[at]; e.object {
	case 0:
		c.ledger.claim(at, o)
		e.delta = -1
	case o:
		if e.delta--; e.delta >= 0 {
			// No decrement will wait for the scopes that borrowed o through that reference.
			// The stamp does instead.
			c.stamp(o)
			e.cancelled = true
		}
	default:
		c.evict(e, o)
		e.delta = -1
	}
}

// Exchange is RaiseIn, the store of o in a slot of the owner, and Lower for what was there. Most stores
// come here, so the usual cases of both are spelled out, with no call.
func (c *Counter) Exchange(owner rcatomic.Object, slot *rcatomic.Slot, o rcatomic.Object) (old rcatomic.Object) {
	l, at := &c.ledger, place(o)
	if c.credits.any.Load() {
		return c.exchangeAny(owner, slot, o)
	}
	switch e := &l.entries[at]; {
	case e.object == 0:
		l.claim(at, o)
		e.delta = 1
		if c.domain.Editing.Load() {
			owner = o
		} else if owner != o {
			l.hiding.Store(1)
		}
	case e.object == o && e.delta < 0:
		e.delta++
		e.cancelled, owner = true, o
	default:
		return c.exchangeAny(owner, slot, o)
	}
	c.stamp(owner)
	if old = slot.Swap(o); old == 0 {
		return 0
	}
	at = place(old)
	switch e := &l.entries[at]; {
	case e.object == 0:
		l.claim(at, old)
		e.delta = -1
	case e.object == old && e.delta > 0:
		e.delta--
		e.cancelled = true
		c.stamp(old)
	default:
		c.Lower(old)
	}
	return old
}

func (c *Counter) exchangeAny(owner rcatomic.Object, slot *rcatomic.Slot, o rcatomic.Object) (old rcatomic.Object) {
	c.RaiseIn(owner, o)
	if old = slot.Swap(o); old != 0 {
		c.Lower(old)
	}
	return old
}

// Inherit comes before a new array is given the references of one that takes no more stores. Some of
// them may be in a ledger.
func (c *Counter) Inherit(heir, old rcatomic.Object) {
	if StampOf(old) != 0 {
		c.stamp(heir)
	}
}

// Keeps reports whether the ledger is sure to keep o alive until the scope ends.
func (c *Counter) Keeps(o rcatomic.Object) bool { return c.ledger.entries[place(o)].object == o }

// Pending reports whether the ledger or the Log holds anything.
func (c *Counter) Pending() bool { return c.ledger.open|len(c.Log) != 0 }

// CloseLedger applies the increments that are left, and logs the decrements. It must
// come before the scope unpins. It reports whether stores that cancelled may have made a
// dead cycle, whose stamps keep it until the epoch has ended.
func (c *Counter) CloseLedger() (doubtful bool) {
	l := &c.ledger
	if l.open == 0 {
		return false
	}
	c.heedMajor()
	for _, at := range l.places[:l.open] {
		e := &l.entries[at%ledgerLen]
		switch o := e.object; {
		case e.delta == -1: // the usual ones, with no call
			*e = entry{}
			c.Defer(o)
		case e.delta == 0 && c.marking == 0:
			*e = entry{}
			c.doubt(o)
		case e.delta == 1 && !e.cancelled:
			*e = entry{}
			c.add(o, 1)
		default:
			c.closeEntry(e)
		}
	}
	l.hiding.Release(0)
	l.open, l.doubtful, doubtful = 0, false, l.doubtful
	return doubtful
}

func (c *Counter) closeEntry(e *entry) {
	o, delta, cancelled := e.object, e.delta, e.cancelled
	*e = entry{}
	if delta < 0 {
		for range -delta {
			c.Defer(o)
		}
		return
	}
	if delta > 0 && !c.add(o, uint32(delta)) || !cancelled {
		return
	}
	if c.doubt(o); c.marking != 0 && !typemap.Of(o.Kind()).Inert() {
		c.shade(o)
	}
}

// doubt is told of an object for which stores have cancelled. The reference may have moved into what it kept
// alive, which makes a dead cycle. One that a Ref holds lives, and becomes a candidate when the hold ends.
func (c *Counter) doubt(o rcatomic.Object) {
	if !o.Kind().Acyclic() && o.Header().Load()&(rcatomic.Held|rcatomic.Static) == 0 {
		c.counts[tally.Deferred].Add(1)
		c.ledger.doubtful = true
	}
}

// add counts references to a shared object in its header, and reports whether it has a count.
func (c *Counter) add(o rcatomic.Object, n uint32) bool {
	switch w := o.Header().Load(); {
	case w&rcatomic.Static != 0:
		return false
	case !w.Alive():
		c.StoredFreed = true
		return false
	}
	o.Header().Add(n)
	c.counts[tally.CountOps].Add(uint64(n))
	return true
}

// Raised reports whether the ledger has references to o that its count does not show.
func (c *Counter) Raised(o rcatomic.Object) bool {
	e := &c.ledger.entries[place(o)]
	return e.object == o && e.delta > 0
}
