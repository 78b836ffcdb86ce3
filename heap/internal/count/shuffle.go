package count

import "github.com/rcheap/rcheap/rcatomic"

// Shuffle comes before a scope takes references out of a shared owner's slots, to put them with their counts in
// others of its slots. A collector may find one of them twice, or not at all.
func (c *Counter) Shuffle(owner rcatomic.Object) {
	c.stamp(owner)
	at := place(owner)
	e := &c.ledger.entries[at]
	if e.object == 0 {
		c.ledger.claim(at, owner)
	} else if e.object != owner {
		c.evict(e, owner)
	}
	e.cancelled = true // so it is doubted once, and the scope does not end as one that only read
}
