package count

import (
	"iter"

	"go.uber.org/atomic"

	"github.com/rcheap/rcheap/rcatomic"
)

const (
	creditSlots = 16
	maxCredit   = 4096
)

// credits holds due decrements on much-referenced objects, which this mutator's next
// increments cancel. Goroutines that all point at one hub then seldom write its header.
// Being due, those decrements protect no borrower.
type credits struct {
	any   atomic.Bool
	slots [creditSlots]credit
}

type credit struct {
	object rcatomic.Object
	count  uint32
}

func (c *credits) slot(o rcatomic.Object) *credit { return &c.slots[place(o)%creditSlots] }

// spend reports whether a credit has stood in for an increment. The last one stays, to go back as a decrement
// and make a candidate: the others may be spent inside a cycle that they alone kept alive.
func (c *credits) spend(o rcatomic.Object) bool {
	slot := c.slot(o)
	if slot.object != o || slot.count <= 1 {
		return false
	}
	slot.count--
	return true
}

// earn reports whether n decrements were kept as credits.
func (c *credits) earn(o rcatomic.Object, n uint32) bool {
	slot := c.slot(o)
	if slot.count != 0 && slot.object != o || slot.count+n > maxCredit {
		return false
	}
	if slot.object, slot.count = o, slot.count+n; !c.any.Load() {
		c.any.Store(true)
	}
	return true
}

// credit reports whether n decrements of a hub, whose header is w, were kept as credits. Those of an object
// with weak references never are: upgrades raise its count without spending any, so it might never reach zero.
func (c *Counter) credit(o rcatomic.Object, w rcatomic.Word, n uint32) bool {
	return !w.Watched() && c.domain.Crediting.Load() && c.credits.earn(o, n)
}

// HasCredits reports, to any goroutine, whether ReturnCredits could have anything to do.
func (c *Counter) HasCredits() bool { return c.credits.any.Load() }

// Credits yields the unspent credits, each as a decrement.
func (c *Counter) Credits() iter.Seq[Decrement] {
	return func(yield func(Decrement) bool) {
		for _, slot := range c.credits.slots {
			for range slot.count {
				if !yield(slot.object | Credit) {
					return
				}
			}
		}
	}
}

// ReturnCredits puts them back in the Log.
func (c *Counter) ReturnCredits() {
	for d := range c.Credits() {
		c.Defer(d)
	}
	clear(c.credits.slots[:])
	c.credits.any.Store(false)
}
