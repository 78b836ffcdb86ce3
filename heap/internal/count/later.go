package count

import (
	"slices"

	"github.com/rcheap/rcheap/heap/internal/cell"
	"github.com/rcheap/rcheap/heap/internal/tally"
	"github.com/rcheap/rcheap/rcatomic"
)

const (
	// laterLen is how many references of scattered objects are fetched before the first is dropped.
	laterLen = 64
	// maxBody is how much is fetched of an object whose references are about to be dropped.
	maxBody = 512
)

// sift fetches the headers of c.later together, and applies the decrements that only lower a count. It returns
// their number. The others go on to the stack, and the rest of those that will die is fetched together too.
func (c *Counter) sift() (applied int) {
	if rcatomic.Prefetch(c.later, 1); !c.careful && c.marking == 0 {
		before, skip := len(c.later), c.Skip
		if body := c.lessenLater(); body != 0 {
			rcatomic.Prefetch(c.later, min(body, maxBody))
		}
		applied = before - len(c.later)
		c.counts[tally.CountOps].Add(uint64(applied))
		c.counts[tally.Deferred].Add(uint64(skip - c.Skip))
	}
	c.takeLater()
	return applied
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
