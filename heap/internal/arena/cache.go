package arena

import "slices"

// maxCached is how many bytes of free cells a cache keeps. It holds what one
// minor collection frees, which is then reused while it is still in the
// processor's cache.
const maxCached = 1 << 20

// Bin allocates cells of one class by advancing Next towards End. Start belongs
// to the user of the cache, who keeps it at or below Next.
type Bin struct {
	Start, Next, End uintptr
	free             []Run
}

// Cache is one mutator's stock of free cells. It needs no lock.
type Cache struct {
	Bins [Classes]Bin
	// Traded is set whenever memory has moved to or from the arena.
	Traded bool

	arena         *Arena
	cached        uintptr // bytes in the bins' free runs
	grant, maxRun uintptr
}

// Init ties the cache to an arena.
func (c *Cache) Init(a *Arena) {
	c.arena = a
	a.caches.Inc()
	c.takeShare()
}

// Close flushes a cache that will not be used again.
func (c *Cache) Close() {
	c.Flush()
	c.arena.caches.Dec()
}

// takeShare sets how much the cache takes and keeps. Under a limit that is little,
// and less the more caches there are, because nobody can take cells back from one
// whose scope is open.
func (c *Cache) takeShare() {
	share := c.arena.limit / 256 / c.arena.caches.Load()
	c.grant, c.maxRun = min(PageSize, share), min(maxCached, share)
}

// Refill gives an exhausted bin its next run.
func (c *Cache) Refill(class Class) error {
	b := &c.Bins[class%Classes]
	if len(b.free) == 0 {
		c.takeShare()
		runs, got, err := c.arena.take(class, c.grant, b.free)
		if err != nil {
			return err
		}
		slices.Reverse(runs)
		b.free, c.Traded = runs, true
		c.cached += got
	}
	last := len(b.free) - 1
	r := b.free[last]
	b.free = b.free[:last]
	c.cached -= r.End - r.Start
	b.Start, b.Next, b.End = r.Start, r.Start, r.End
	return nil
}

// Free takes back a run. A structure that is freed from both ends, as a trace
// of a ring does, joins up again with the last two runs.
func (c *Cache) Free(class Class, r Run) {
	if class == Large {
		c.arena.give(r)
		c.Traded = true
		return
	}
	b := &c.Bins[class%Classes]
	c.cached += r.End - r.Start
	n := len(b.free)
	switch {
	case n > 0 && b.free[n-1].absorb(r):
		if n > 1 && b.free[n-2].absorb(b.free[n-1]) {
			b.free = b.free[:n-1]
		}
	case n > 1 && b.free[n-2].absorb(r):
		if b.free[n-2].absorb(b.free[n-1]) {
			b.free = b.free[:n-1]
		}
	default:
		b.free = append(b.free, r)
	}
	if c.cached > c.maxRun {
		c.spill(c.maxRun / 2)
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

// Rewind is Free for a run that may be the last one allocated from its bin.
func (c *Cache) Rewind(class Class, r Run) {
	if b := &c.Bins[class%Classes]; b.Next == r.End && b.Start == r.End && b.End-r.Start <= c.maxRun {
		b.Start, b.Next = r.Start, r.Start
	} else {
		c.Free(class, r)
	}
}

// spill returns the runs that were freed longest ago, until at most keep bytes
// are left.
func (c *Cache) spill(keep uintptr) {
	for i := range c.Bins {
		b := &c.Bins[i]
		n := 0
		for ; n < len(b.free) && c.cached > keep; n++ {
			c.cached -= b.free[n].End - b.free[n].Start
		}
		if n > 0 {
			c.arena.give(b.free[:n]...)
			b.free = b.free[:copy(b.free, b.free[n:])]
		}
	}
	c.Traded = true
}

// Flush returns every free cell to the arena. Each bin's Start must be at Next.
func (c *Cache) Flush() {
	for i := range c.Bins {
		b := &c.Bins[i]
		if b.Next < b.End {
			b.free = append(b.free, Run{b.Next, b.End})
			c.cached += b.End - b.Next
		}
		b.Start, b.Next, b.End = 0, 0, 0
	}
	c.spill(0)
}

// Stock returns the bytes of free cells that the cache holds.
func (c *Cache) Stock() uint64 {
	total := c.cached
	for i := range c.Bins {
		total += c.Bins[i].End - c.Bins[i].Next
	}
	return uint64(total)
}
