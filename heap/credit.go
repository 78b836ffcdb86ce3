package heap

import "github.com/rcheap/rcheap/rcatomic"

const (
	creditBits = 4
	maxCredit  = 4096
)

// credits holds due decrements on much-referenced objects, which this mutator's
// next increments cancel. Goroutines that all point at one hub then seldom write
// its header.
//
// Only a decrement that is due, on an object that is not visited, may become a
// credit. One still in its grace period protects a borrower, and one on a
// visited object may belong to a recorded edge.
type credits struct {
	any   bool
	slots [1 << creditBits]credit
}

type credit struct {
	object rcatomic.Object
	count  uint32
}

func (c *credits) slot(o rcatomic.Object) *credit {
	return &c.slots[uint64(o)*goldenRatio>>(64-creditBits)]
}

// spend reports whether a credit has stood in for an increment.
func (c *credits) spend(o rcatomic.Object) bool {
	slot := c.slot(o)
	if slot.object != o || slot.count == 0 {
		return false
	}
	slot.count--
	return true
}

// earnCredit reports whether n decrements were kept as credits. That delays a
// release, so it happens only while releases are batched. Nor does it under a
// limit, where the scope that needs the room would hold up their return.
func (m *mutator) earnCredit(o rcatomic.Object, n uint32) bool {
	slot := m.credits.slot(o)
	if slot.count != 0 && slot.object != o || slot.count+n > maxCredit || !m.heap.grace.batched.Load() || m.heap.config.Limit != 0 {
		return false
	}
	slot.object = o
	slot.count += n
	m.credits.any = true
	return true
}

// returnCredits puts the unspent credits back in the log.
func (m *mutator) returnCredits() {
	if !m.credits.any {
		return
	}
	for _, c := range m.credits.slots {
		for range c.count {
			m.logDecrement(c.object, returnedCredit)
			m.logStale = true
		}
	}
	m.credits = credits{}
}
