package arena

import (
	"math"
	"math/bits"
	"slices"
)

const (
	// A cache keeps up to maxStock bytes of free cells, which holds what a minor
	// collection frees. All caches together keep about totalStock.
	minStock   = 8 << 10
	maxStock   = 2 << 20
	totalStock = 16 << 20

	// A bin first asks the arena for firstGrant bytes, and then for twice as many
	// each time, up to a page.
	firstGrant = 512

	// A freed run of longRun bytes is used again at once, while it is in the
	// processor's cache. Shorter ones go back to their spans to join up, outboxLen
	// at a time: a structure that was built in them would be scattered. Cells that are
	// taken Singly have nothing to lose by that, so they are all used again at once.
	longRun   = 512
	outboxLen = 64
)

// Cache is one mutator's stock of free cells. It needs no lock.
type Cache struct {
	// Traded is set whenever memory has moved to or from the arena.
	Traded bool

	arena            *Arena
	home             uint8
	stock, allowance uintptr // bytes in the bins' kept runs, and their bound
	freeing          [Classes / 64]uint64
	outbox           []Run
	outboxBytes      uintptr

	// Bins are those of cells up to 512 bytes. The others are made when first used.
	Bins [nearBins]Bin
	far  *[usedClasses - nearBins]Bin
}

const (
	nearBins = firstCoarse + 8
	// NearSlots bounds the words of a cell in a Near class.
	NearSlots = 64
)

// Near reports whether a class has one of a Cache's Bins.
func (c Class) Near() bool { return c != Large && c < nearBins }

// Bin returns the bin of any class.
func (c *Cache) Bin(class Class) *Bin {
	if class < nearBins {
		return &c.Bins[class]
	}
	if c.far == nil {
		c.far = new([usedClasses - nearBins]Bin)
	}
	return &c.far[class-nearBins]
}

func (c *Cache) bins(yield func(*Bin) bool) {
	for class := range Class(usedClasses) {
		if class == nearBins && c.far == nil || !yield(c.Bin(class)) {
			return
		}
	}
}

// Init ties the cache to an arena.
func (c *Cache) Init(a *Arena) {
	c.arena, c.home = a, uint8((a.caches.Inc()-1)%uintptr(len(a.shards)))
	c.takeShare()
}

// Close flushes a cache that will not be used again.
func (c *Cache) Close() {
	c.Flush()
	c.arena.caches.Dec()
}

// Arena returns the cache's arena.
func (c *Cache) Arena() *Arena { return c.arena }

// takeShare sets how much the cache keeps: less the more caches there are, and
// little under a limit, because nobody can take cells back from an open scope.
func (c *Cache) takeShare() {
	caches := c.arena.caches.Load()
	c.allowance = min(max(totalStock/caches, minStock), maxStock, c.arena.limit/256/caches)
}

// Refill gives an exhausted bin its next run.
func (c *Cache) Refill(class Class) error {
	b := c.Bin(class)
	if b.open.End != 0 {
		c.sort(class)
	}
	if b.kept == 0 {
		if err := c.restock(b, class); err != nil {
			return err
		}
	}
	b.kept--
	r := b.runs[b.kept]
	b.runs = b.runs[:b.kept]
	c.stock -= r.Size()
	if b.Start, b.Next, b.End, b.era = r.Start, r.Start, r.End, 0; b.kept != 0 {
		b.runs[b.kept-1].fetch() // it is there by the time that this one is used up
	}
	return nil
}

// Skip gives up the rest of a bin's run, whose Start must be at Next. Used, it would split a structure,
// and that one's two holes would split more, until all are in pieces.
func (c *Cache) Skip(class Class) {
	if b := c.Bin(class); b.Next != b.End {
		c.Free(class, b.Next, b.End)
		b.End = b.Next
	}
}

// ClassFor returns the class from which the type with a key is to take its next cells, given the
// one that it has used so far. A type gets its own once any of the arena's caches takes whole
// pages at a time for it.
func (c *Cache) ClassFor(key uintptr, class Class) Class {
	if class > fineClasses || c.arena.limited() {
		return class
	}
	if c.Bins[class].grant == PageSize {
		if class = OwnClass(key, class); class.Own() {
			c.arena.ownClasses.Or(1 << class)
		}
		return class
	}
	for used := c.arena.ownClasses.Load(); used != 0; used &= used - 1 {
		if candidate := Class(bits.TrailingZeros64(used)); own.keys[candidate].Load() == key {
			return candidate
		}
	}
	return class
}

func (c *Cache) restock(b *Bin, class Class) error {
	c.takeShare()
	b.grant = int32(min(max(2*uintptr(b.grant), firstGrant), PageSize, c.allowance/16))
	b.lone = uint16(min(class.Size()*3/2, math.MaxUint16))
	runs, got, err := c.arena.take(c.home, class, uintptr(b.grant), b.runs)
	slices.Reverse(runs)
	b.runs, b.kept, c.stock, c.Traded = runs, int32(len(runs)), c.stock+got, true
	return err
}

// Free takes back a run of a class other than Large. Settle must follow, sooner or later.
func (c *Cache) Free(class Class, start, end uintptr) {
	if b := c.Bin(class); !b.Extend(start, end-start) && !c.FreeSingle(b, Run{start, end}) {
		c.freeApart(class, start, end)
	}
}

// FreeSingle is Free for a run that a bin's Extend has refused, if the bin is used Singly. The run that was being
// freed then goes straight into stock. It reports false, and does nothing, if that needs more care or the two may join.
func (c *Cache) FreeSingle(b *Bin, r Run) bool {
	n, stock := len(b.runs), c.stock+b.open.End-b.open.Start
	if n >= int(b.singles) || n != int(b.kept) || stock == c.stock || stock > c.allowance || r.End == b.open.Start {
		return false
	}
	b.runs = b.runs[:n+1]
	b.runs[n], b.open, c.stock = b.open, r, stock
	b.kept++
	return true
}

// FreeAhead is Free for a cell that its bin's Extend has refused. The other cells of its structure are
// still to be read, and have to be fetched.
func (c *Cache) FreeAhead(class Class, start uintptr) {
	if b, r := c.Bin(class), (Run{start, start + class.Size()}); !c.FreeSingle(b, r) {
		b.fetchRest(r)
		c.freeApart(class, r.Start, r.End)
	}
}

// FreeCells is Free for the cells, from start on, whose bits are set.
func (c *Cache) FreeCells(class Class, start uintptr, cells uint64) {
	for size := class.Size(); cells != 0; {
		first := bits.TrailingZeros64(cells)
		end := first + bits.TrailingZeros64(^(cells >> first))
		c.Free(class, start+uintptr(first)*size, start+uintptr(end)*size)
		cells = cells >> end << end
	}
}

// freeApart joins the run to the last two where it can. That puts together a ring
// that is freed from both ends, and a tree whose parents go after their children.
func (c *Cache) freeApart(class Class, start, end uintptr) {
	b, r := c.Bin(class), Run{start, end}
	last := len(b.runs) - 1
	switch {
	case b.open.End == 0:
		c.freeing[class/64] |= 1 << (class % 64)
		b.open = r
	case b.open.absorb(r), last >= int(b.kept) && b.runs[last].absorb(r):
		if last >= int(b.kept) && b.open.absorb(b.runs[last]) {
			b.runs = b.runs[:last]
		}
	case last >= int(b.kept) && b.runs[last].absorb(b.open):
		b.open = r
	default:
		if last-int(b.kept) >= outboxLen {
			c.sort(class)
		} else {
			b.runs = append(b.runs, b.open)
		}
		b.open = r
	}
}

func (r *Run) absorb(other Run) bool {
	switch {
	case r.End == other.Start:
		r.End = other.End
	case r.Start == other.End:
		r.Start = other.Start
	default:
		return false
	}
	return true
}

// FreeLarge takes back a large object.
func (c *Cache) FreeLarge(r Run) {
	c.arena.giveLarge(r)
	c.Traded = true
}

// Rewind takes back a run that a scope has just allocated, to be used again at once.
func (c *Cache) Rewind(class Class, r Run) {
	switch b := c.Bin(class); {
	case class == Large:
		c.FreeLarge(r)
	case b.Next == r.End && b.Start == r.End && b.End-r.Start <= c.allowance:
		if b.Start, b.Next = r.Start, r.Start; r.Start^r.End >= PageSize || r.End == b.End {
			b.era = 0
		}
	case b.open.End == 0 && c.stock+r.Size() <= c.allowance:
		b.runs, b.kept, c.stock = append(b.runs, r), b.kept+1, c.stock+r.Size()
	default:
		c.Free(class, r.Start, r.End)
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
	kept := runs[:b.kept]
	for _, r := range runs[b.kept:] {
		if (b.Singly() || r.Size() >= longRun) && c.stock+r.Size() <= c.allowance && len(kept) < int(b.grant)/32 {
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
