package count

import (
	"sync/atomic"

	"github.com/rcheap/rcheap/heap/internal/goroutine"
	"github.com/rcheap/rcheap/heap/internal/tally"
	"github.com/rcheap/rcheap/rcatomic"
)

// restEpochs is how far below the horizon a stamp has to be before Borrow renews it. An object that
// is upgraded all the time would otherwise never be without a recent one, and could not die.
const restEpochs = 8

// Borrow is Upgrade for a caller that needs o only until its scope ends. It stamps o and changes no
// count, so neither a decrement nor a candidate follows. If it reports false, Upgrade has to decide.
//
// Whoever kills an object with weak references first flags it as Suspect, or has it as a member while
// watching, and then reads its stamp. This does the opposite.
func (c *Counter) Borrow(o rcatomic.Object) bool {
	if old, now := StampOf(o), uint32(c.clock.Now()); old != now {
		rested := old == 0 || int32(uint32(c.Horizon.Due)-old) > restEpochs
		// If o dies meanwhile and its mark is put to other use, the swap fails; see onePart.
		if !rested || !o.Header().Load().Alive() || !atomic.CompareAndSwapUint32(o.Mark(), old, now) {
			return false
		}
	}
	if m := c.domain.Major.Load(); m != nil && m.Watching() && m.Member(o) {
		return false
	}
	w := o.Header().Load()
	return w.Alive() && w&rcatomic.Suspect == 0
}

// Upgrade adds a strong count to o, on which the caller has a weak one, unless o has died or is
// condemned.
func (c *Counter) Upgrade(o rcatomic.Object) bool {
	for wait := (goroutine.Backoff{}); ; wait.Yield() {
		w, ok := o.Header().Upgrade()
		if !w.Alive() {
			return false
		}
		if !ok {
			continue // its fate is being decided
		}
		if !w.Immortal() {
			c.counts[tally.CountOps].Add(1)
		}
		// A major collection that begins to watch after this will see the count. One that has
		// condemned o overwrites it, and flags o before it stops watching.
		m := c.domain.Major.Load()
		return (m == nil || !m.Watching() || m.Spares(o)) && o.Header().Load().Alive()
	}
}
