package count

import (
	"math/bits"

	"github.com/rcheap/rcheap/heap/internal/arena"
	"github.com/rcheap/rcheap/heap/internal/cell"
	"github.com/rcheap/rcheap/heap/internal/tally"
	"github.com/rcheap/rcheap/rcatomic"
)

// before is how many cells of a window lie before the first object that is freed in it.
const before = 12

// freeAll frees condemned objects that nothing names. In whatever order a trial has listed a
// structure, its cells come free as whole runs.
func (c *Counter) freeAll(dead []rcatomic.Object) {
	for len(dead) > 0 {
		o := dead[0]
		kind := o.Kind()
		if c.careful || kind&cell.Hooked != 0 || kind&cell.Class == 0 {
			c.condemned(o)
			c.Free(o)
			dead = dead[1:]
			continue
		}
		class := cell.ClassOf(kind)
		first := o - rcatomic.Object(before*class.Size())
		n, cells := clearWindow(dead, kind, first, class.Divisor())
		c.cache.FreeCells(class, cell.Start(first), cells)
		c.counts.Note(tally.FreedByCollector, uintptr(n), uintptr(n)*class.Size())
		dead = dead[n:]
	}
}

// clearWindow clears the headers of the leading objects that are of one kind and among the 64
// cells from first on. It returns how many they are, and a bit for each cell. Inlined, it would
// not stay in registers.
//
//go:noinline
func clearWindow(dead []rcatomic.Object, kind rcatomic.Kind, first rcatomic.Object, divisor arena.Divisor) (n int, cells uint64) {
	for i, o := range dead {
		index, rest := bits.Mul64(uint64(o-first), uint64(divisor))
		if index >= 64 || rest >= uint64(divisor) {
			return i, cells
		}
		if o.Kind() != kind {
			return i, cells
		}
		o.Header().Init(0)
		cells |= 1 << index
	}
	return len(dead), cells
}

// bury gives up the weak count that a dead object's strong references owned.
func (c *Counter) bury(o rcatomic.Object) {
	if o.Header().Load()&^(rcatomic.Moved|rcatomic.Dead) == rcatomic.Unique-1 {
		c.Free(o)
		return
	}
	if d := c.domain.Debug; d != nil {
		d.Poison(o)
	}
	c.dropWeak(o)
}

func (c *Counter) dropWeak(o rcatomic.Object) {
	if o.Header().WeakDec().Unused() {
		c.Free(o)
	}
}

// NoteDeath counts an object as freed and arranges for its hook to run.
func (c *Counter) NoteDeath(o rcatomic.Object, cause tally.Counter) {
	c.counts.Note(cause, 1, cell.Run(c.cache.Arena(), o).Size())
	if o.Kind()&cell.Hooked != 0 {
		c.hooks.Queue(o)
	}
}

// Free reuses the memory of an object that nothing names any more.
func (c *Counter) Free(o rcatomic.Object) {
	o.Header().Init(0)
	switch class, r := cell.ClassOf(o.Kind()), cell.Run(c.cache.Arena(), o); {
	case c.domain.Debug != nil:
		c.domain.Debug.Quarantine(c.cache, o)
	case class == arena.Large:
		c.cache.FreeLarge(r)
	default:
		c.cache.Free(class, r.Start, r.End)
	}
}
