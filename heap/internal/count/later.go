package count

import (
	"math"
	"slices"

	"github.com/rcheap/rcheap/heap/internal/cell"
	"github.com/rcheap/rcheap/heap/internal/tally"
	"github.com/rcheap/rcheap/rcatomic"
)

const (
	// laterLen is how many references of scattered objects are fetched before the first is dropped.
	laterLen = 64
	// laterRoom is room for those of one more object too, and spares reap a check of each index.
	laterRoom = math.MaxUint8 + 1
	// maxBody is how much is fetched of an object whose references are about to be dropped.
	maxBody = 512
)

// sift fetches the headers of c.later together, and applies the decrements that free a leaf or only lower a count.
// It returns their number. The others go on to the stack, and the rest of those that will die is fetched together too.
func (c *Counter) sift() (applied int) {
	before := len(c.later)
	if rcatomic.Prefetch(c.later, 1); !c.careful {
		c.reapLeaves()
	}
	if !c.careful && c.marking == 0 {
		left, skip := len(c.later), c.Skip
		if body := c.lessenLater(); body != 0 {
			rcatomic.Prefetch(c.later, min(body, maxBody))
		}
		c.counts[tally.CountOps].Add(uint64(left - len(c.later)))
		c.counts[tally.Deferred].Add(uint64(skip - c.Skip))
	}
	applied = before - len(c.later)
	c.takeLater()
	return applied
}

// reapLeaves is reap for those of c.later that have no references. It keeps the others there.
func (c *Counter) reapLeaves() {
	later, left, bins, bytes := c.later, uint(0), &c.cache.Bins, uintptr(0)
	for _, o := range later {
		if o&KindMask == Strong && o.Header().Load() == rcatomic.Unique {
			kind := o.Kind()
			if class := cell.ClassOf(kind); kind&(cell.Leaf|cell.Hooked) == cell.Leaf && class.Near() && StampOf(o) == 0 {
				o.Header().Init(0)
				start, size := cell.Start(o), class.Size()
				if bytes += size; !bins[class].Extend(start, size) {
					c.cache.Free(class, start, start+size)
				}
				continue
			}
		}
		later[left] = o
		left++
	}
	c.reaped.objects += uintptr(len(later)) - uintptr(left)
	c.reaped.bytes += bytes
	c.later = later[:left]
}

// lessenLater is lessen for those of c.later that need no call, so that it stays in registers. It keeps
// the others there, and returns the largest cell among them that has references.
//
//go:noinline
func (c *Counter) lessenLater() (body uintptr) {
	later, left := c.later, uint(0)
	for i, d := range later {
		if d&KindMask == Strong {
			if w, kind := d.Header().Load(), d.Kind(); !outlives(w, 1) {
				if kind&cell.Leaf == 0 {
					body = max(body, cell.ClassOf(kind).Size())
				}
			} else if w.Strong() <= c.domain.Hub {
				if !wantsTrial(w, kind) {
					if d.Header().CompareAndSwap(w, w-1) {
						continue
					}
				} else if c.Skip != 0 && !repeated(later, i) && d.Header().CompareAndSwap(w, w-1) {
					c.Skip--
					continue
				}
			}
		}
		later[left] = d
		left++
	}
	c.later = later[:left]
	return body
}

// repeated reports whether a decrement is beside its equal. Applied as one, they may make no candidate.
func repeated(all []Decrement, i int) bool {
	return i > 0 && all[i-1] == all[i] || i+1 < len(all) && all[i+1] == all[i]
}

// takeLater moves c.later on to the stack, so that the first is popped first.
func (c *Counter) takeLater() {
	slices.Reverse(c.later)
	c.stack, c.later = append(c.stack, c.later...), c.later[:0]
}
