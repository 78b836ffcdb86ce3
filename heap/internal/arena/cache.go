package arena

import "math/bits"

const (
	// A cache keeps up to maxStock bytes of free cells, which holds what a minor
	// collection frees. All caches together keep about totalStock.
	minStock   = 8 << 10
	maxStock   = 2 << 20
	totalStock = 16 << 20

	// A bin first asks the arena for firstGrant bytes, and then for twice as many
	// each time, up to a page.
	firstGrant = 512

	// outboxLen is how many freed runs go back to their spans at a time.
	outboxLen = 64
)

// Cache is one mutator's stock of free cells. It needs no lock.
type Cache struct {
	// Traded is set whenever memory has moved to or from the arena.
	Traded bool

	arena            *Arena
	home             uint8
	hand             Class                // see shed
	stock, allowance uintptr              // bytes in the bins' kept runs, and their bound
	freeing, drawn   [Classes / 64]uint64 // sets of classes: see Settle and shed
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
	c.drawn[class/64] |= 1 << (class % 64)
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

// AllocLarge is that of the arena. Every bin has its turn first, since stock may be what parts the free pages.
func (c *Cache) AllocLarge(size uintptr) (Run, error) {
	for range usedClasses {
		c.shed()
	}
	c.Traded = true
	return c.arena.AllocLarge(size)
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
