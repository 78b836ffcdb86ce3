package count

import (
	"github.com/rcheap/rcheap/heap/internal/tally"
	"github.com/rcheap/rcheap/rcatomic"
)

// AddAll counts references to shared objects before their owner is shared. It is for increments that are unlikely
// to cancel: they go straight to the headers, and so need no stamp. Those that the ledger or a credit may save
// are left to Raise.
func (c *Counter) AddAll(targets []rcatomic.Object) {
	for len(targets) != 0 {
		if targets = c.addUsual(targets); len(targets) != 0 {
			c.Raise(targets[0], targets[0].Header().Load())
			targets = targets[1:]
		}
	}
}

// addUsual returns the targets from the first on that needs Raise. Inlined, it would not stay in registers.
//
//go:noinline
func (c *Counter) addUsual(targets []rcatomic.Object) (rest []rcatomic.Object) {
	n := 0
	for hub := c.domain.Hub; n < len(targets); n++ {
		o := targets[n]
		w := o.Header().Load()
		if w.Strong() == 0 || w.Strong() > hub || w&(rcatomic.Static|rcatomic.Dead) != 0 {
			break
		}
		if c.Keeps(o) || !o.Header().CompareAndSwap(w, w+1) {
			break
		}
	}
	c.counts[tally.CountOps].Add(uint64(n))
	return targets[n:]
}
