package cell

import (
	"github.com/rcheap/rcheap/heap/internal/arena"
	"github.com/rcheap/rcheap/rcatomic"
)

// fewTargets is the most references of which FetchTargets expects several to be followed.
const fewTargets = 6

// FetchTargets has the processor fetch what an object with a few references points to, and does not
// wait for that. On Go's heap the misses on those targets would overlap by themselves. Here a store or an
// upgrade comes between them, which is too long for the processor to see past.
//
// The object may have died, as long as its cell is not free.
func FetchTargets(o rcatomic.Object) {
	var buffer [fewTargets]rcatomic.Object
	if targets := appendFewTargets(buffer[:0], o); len(targets) != 0 {
		rcatomic.Prefetch(targets, 64)
	}
}

func appendFewTargets(targets []rcatomic.Object, o rcatomic.Object) []rcatomic.Object {
	l := o.Kind().Layout()
	if l.Repeated || len(l.Strong)+len(l.Weak) > fewTargets {
		return targets
	}
	for _, offset := range l.Strong {
		if target := arena.Peek(uintptr(o) + uintptr(offset)); target != 0 {
			targets = append(targets, rcatomic.Object(target))
		}
	}
	for _, offset := range l.Weak {
		if target := arena.Peek(uintptr(o) + uintptr(offset)); target != 0 {
			targets = append(targets, rcatomic.Object(target))
		}
	}
	return targets
}
