package cycle

import (
	"math"
	"slices"
	"sync/atomic"

	"github.com/rcheap/rcheap/rcatomic"
)

const (
	// maxQuick bounds the members of a quick trial, and the references that leave them.
	maxQuick = math.MaxUint8
	// indexLen is enough for the objects of 64 KiB never to share an entry of the index. Higher
	// bits of an address differ from run to run, and the counts of a trial must not.
	indexLen = 1 << 12

	// A quick trial that fails makes the next failureCost trials full ones, once there have
	// been more failures than maxDoubt allows.
	failureCost = 8
	maxDoubt    = 4 * failureCost
)

// quick settles the usual dead cycle: a small one, of objects with no elements and no weak slots,
// that nothing else leads to. It is a trial that only counts its edges. No steady count is below
// its recorded edges, so if the sums are equal then each is, and all are dead. With any other
// outcome it knows nothing, and leaves the candidate to a full trial.
type quick struct {
	members, outside [maxQuick + 1]rcatomic.Object
	// index gives a member's place. An entry counts only if that place leads back to it, so the
	// index is never cleared.
	index       [indexLen]uint8
	found, left int // members, and references to other objects
	edges       int // between members, less the one by which each was found
	reach       int
	untraced    rcatomic.Word // as a constant it would be loaded again for every edge
	doubt       int
	survivors   survivors
}

func entryOf(o rcatomic.Object) rcatomic.Object { return o >> 4 % indexLen }

func plain(l *rcatomic.Layout) bool { return !l.Repeated && len(l.Weak) == 0 }

// try takes a root with the Tried flag. It returns how many objects it has visited, and
// whether it has condemned them.
func (q *quick) try(host Host, root rcatomic.Object, reach int, out *Output) (visited int, dead bool) {
	l := root.Kind().Layout()
	if !plain(l) || root.Header().Load().Watched() {
		return 0, false
	}
	if q.doubt > 0 {
		if q.doubt--; q.doubt > maxDoubt {
			return 0, false
		}
	}
	q.members[0], q.index[entryOf(root)], q.found = root, 0, 1
	q.edges, q.left, q.reach, q.untraced = 0, 0, min(reach, maxQuick), untraced
	if next := q.traceAlike(0, root.Kind(), l.Strong); next != q.found && !q.trace(next) || !q.condemn(host, out) {
		q.doubt += failureCost
		return q.found, false
	}
	if q.left != 0 {
		out.Strong = append(out.Strong, q.outside[:uint8(q.left)]...)
	}
	return q.found, true
}

// trace goes on from what traceAlike has returned, and reports whether it has found all that the
// root reaches.
func (q *quick) trace(next int) bool {
	for 0 <= next && next < q.found {
		kind := q.members[uint8(next)].Kind()
		if !plain(kind.Layout()) {
			return false
		}
		next = q.traceAlike(next, kind, kind.Layout().Strong)
	}
	return next >= 0
}

// traceAlike traces the members from one on while they are of a kind. It returns the place of the
// next, or -1. It makes no call and keeps few variables, so that they stay in registers.
func (q *quick) traceAlike(next int, kind rcatomic.Kind, strong []uint32) int {
	for o := q.members[uint8(next)]; ; {
		for _, offset := range strong {
			child := o.Slot(uintptr(offset)).Load()
			if place := q.index[entryOf(child)]; int(place) < q.found {
				if q.members[place] == child {
					q.edges++
					continue
				}
				if entryOf(q.members[place]^child) == 0 && child != 0 {
					return -1
				}
			}
			if child == 0 {
				continue
			}
			if !child.Kind().Acyclic() {
				if child.Header().Load()&q.untraced == 0 {
					if *q.survivors.slot(child) != child {
						place := q.found
						if place >= q.reach {
							return -1
						}
						q.members[uint8(place)], q.index[entryOf(child)], q.found = child, uint8(place), place+1
						continue
					}
				}
			}
			if q.outside[uint8(q.left)] = child; q.left == maxQuick {
				return -1
			}
			q.left++
		}
		if next++; next >= q.found {
			return next
		}
		if o = q.members[uint8(next)]; o.Kind() != kind {
			return next
		}
	}
}

// condemn lists the members as dead if they have just that many strong counts, no flag but the
// root's, and no weak reference. It reads the counts after the trace, as examine does.
func (q *quick) condemn(host Host, out *Output) bool {
	members, before := q.members[:uint8(q.found)], len(out.Dead)
	if cap(out.Dead)-before < len(members) {
		out.Dead = slices.Grow(out.Dead, len(members))
	}
	// Whatever else a header holds lies above the counts, and makes the sum too large.
	sum, marks := rcatomic.Tried+rcatomic.Word(q.edges)+rcatomic.Word(len(members))*rcatomic.Unique-1, uint32(0)
	listed := out.Dead[before:][:len(members)]
	for i, o := range members {
		sum -= o.Header().Load()
		marks |= atomic.LoadUint32(o.Mark())
		listed[i] = o
	}
	if sum != 0 || marks != 0 && slices.ContainsFunc(members, host.Unsteady) {
		return false
	}
	out.Dead = out.Dead[:before+len(members)]
	return true
}
