package count

import (
	"github.com/rcheap/rcheap/cycle"
	"github.com/rcheap/rcheap/heap/internal/cell"
	"github.com/rcheap/rcheap/heap/internal/tally"
	"github.com/rcheap/rcheap/rcatomic"
)

// Sweep frees what a collector has condemned, and empties out. It applies about budget
// of the decrements that follow, and Run the rest. The stack must be empty.
func (c *Counter) Sweep(out *cycle.Output, budget int) {
	c.sample(out)
	for _, o := range out.Unused {
		c.Free(o)
	}
	c.freeAll(out.Dead)
	for _, o := range out.Buried {
		c.condemned(o)
		o.Header().Dec(1, 0)
		c.bury(o)
	}
	for _, o := range out.Weak {
		c.dropWeak(o)
	}
	c.cause = tally.FreedByCollector
	c.Apply(out.Strong, budget)
	*out = cycle.Output{
		Dead: cell.Emptied(out.Dead), Buried: cell.Emptied(out.Buried), Unused: cell.Emptied(out.Unused),
		Strong: cell.Emptied(out.Strong), Weak: cell.Emptied(out.Weak),
	}
}

// sample shows Blame the condemned now and then, while their slots are whole.
func (c *Counter) sample(out *cycle.Output) {
	list := out.Dead
	if len(list) == 0 {
		list = out.Buried
	}
	// A major collection has shown it its members already.
	if m := c.domain.Major.Load(); len(list) == 0 || m != nil && m.Member(list[0]) {
		return
	}
	c.unsampled += len(out.Dead) + len(out.Buried)
	if b := &c.domain.Blame; b.Due(c.unsampled) && b.Lists(out.Dead, out.Buried, c.unsampled) {
		c.unsampled = 0
	}
}

// Done says that the Counter has nothing Unfinished, so that later deaths are by counting.
func (c *Counter) Done() { c.cause = tally.FreedByCount }

func (c *Counter) condemned(o rcatomic.Object) {
	if c.Watcher != nil {
		c.Watcher.Touch(o)
	}
	c.NoteDeath(o, tally.FreedByCollector)
}
