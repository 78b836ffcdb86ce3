package arena

import (
	"math"
	"math/bits"
	"slices"
)

// This file decides which free cells a Cache keeps, and trades the others with the arena.

// takeShare sets how much the cache keeps: less the more caches there are, and
// little under a limit, because nobody can take cells back from an open scope.
func (c *Cache) takeShare() {
	caches := c.arena.caches.Load()
	c.allowance = min(max(totalStock/caches, minStock), maxStock, c.arena.limit/256/caches)
}

func (c *Cache) restock(b *Bin, class Class) error {
	c.shed()
	c.takeShare()
	b.grant = int32(min(max(2*uintptr(b.grant), firstGrant), PageSize, c.allowance/16))
	b.lone = uint16(min(class.Size()*3/2, math.MaxUint16))
	runs, got, err := c.arena.take(order{class, c.home, roomyShare(class, uintptr(b.usual))}, uintptr(b.grant), b.runs)
	slices.Reverse(runs)
	b.runs, b.kept, c.stock, c.Traded = runs, int32(len(runs)), c.stock+got, true
	return err
}

// shed looks at the next bin in turn, and gives back its stock if nothing has been drawn from that since its last turn.
// A program that has moved on to other sizes would otherwise have no allowance left for them.
func (c *Cache) shed() {
	c.hand = (c.hand + 1) % usedClasses
	word, bit := &c.drawn[c.hand/64], uint64(1)<<(c.hand%64)
	drawn := *word&bit != 0
	if *word &^= bit; drawn || c.hand >= nearBins && c.far == nil {
		return
	}
	if b := c.Bin(c.hand); b.kept != 0 {
		for _, r := range b.runs[:b.kept] {
			c.outbox, c.stock = append(c.outbox, r), c.stock-r.Size()
		}
		b.runs, b.kept = slices.Delete(b.runs, 0, int(b.kept)), 0
		c.send()
	}
}

// Settle decides where the runs that have been freed go.
func (c *Cache) Settle() {
	for i := range c.freeing {
		for ; c.freeing[i] != 0; c.freeing[i] &= c.freeing[i] - 1 {
			if class := Class(i*64 + bits.TrailingZeros64(c.freeing[i])); c.Bin(class).open.End != 0 {
				c.sort(class)
			}
		}
	}
}

// sort moves a bin's freed runs to its stock or to the outbox.
func (c *Cache) sort(class Class) {
	b := c.Bin(class)
	runs := append(b.runs, b.open)
	kept, reusable := runs[:b.kept], b.reusable()
	for _, r := range runs[b.kept:] {
		if r.Size() >= reusable && c.stock+r.Size() <= c.allowance && len(kept) < int(b.grant)/32 {
			kept, c.stock = append(kept, r), c.stock+r.Size()
			continue
		}
		c.outbox, c.outboxBytes = append(c.outbox, r), c.outboxBytes+r.Size()
		if len(c.outbox) == outboxLen || c.outboxBytes > c.allowance/16 {
			c.send()
		}
	}
	if b.runs, b.kept, b.open, b.singles = kept, int32(len(kept)), (Run{}), 0; b.Singly() {
		b.singles = uint16(min(cap(kept), int(b.grant)/32))
	}
}

func (c *Cache) send() {
	c.arena.give(c.outbox)
	c.outbox, c.outboxBytes, c.Traded = c.outbox[:0], 0, true
}

// Flush returns every free cell to the arena. Each bin's Start must be at Next.
func (c *Cache) Flush() {
	c.Settle()
	for b := range c.bins {
		if c.outbox = append(c.outbox, b.runs...); b.Next < b.End {
			c.outbox = append(c.outbox, Run{b.Next, b.End})
		}
		*b = Bin{}
	}
	if len(c.outbox) != 0 {
		c.send()
	}
	c.stock, c.outbox = 0, nil
}

// Stock returns the bytes of free cells that the cache holds.
func (c *Cache) Stock() uint64 {
	c.Settle()
	total := c.stock + c.outboxBytes
	for b := range c.bins {
		total += b.End - b.Next
	}
	return uint64(total)
}
