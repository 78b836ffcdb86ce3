package cycle

import (
	"math/bits"

	"github.com/rcheap/rcheap/rcatomic"
)

// Most dead cycles are small, and nothing watches them. A quick trial settles
// such a candidate within one step and without the side tables: it traces what
// the candidate reaches, and then compares the sum of those objects' counts with
// the number of edges between them.
//
// No decrement is applied meanwhile, so each edge seen is still part of a count,
// and equal sums mean that nothing else refers to any of the objects. With no
// weak reference either, no mutator can come by one, and no verdict is needed.
// In every other case the marks are undone and the candidate gets a full trial.
type quick struct {
	// Where the last dead structure lay; see warmAround.
	low, high int
	measure   bool
	// doubt rises with each quick trial that fails, and falls with each candidate.
	// Where most candidates are alive, few are tried.
	doubt int

	// members holds what the trace has scanned at its front, and at its back a
	// stack of what it has only marked.
	members [maxMembers]rcatomic.Object
	// outside holds the targets that it has not entered.
	outside [maxMembers]rcatomic.Object
	leaving uint
	edges   int // between members
}

const (
	maxMembers  = 64
	failureCost = 32
	maxDoubt    = 4 * failureCost

	// quickMark is the index in the mark of a member.
	quickMark = 1
)

// tryQuickly reports whether it has found root, a candidate with only the
// Buffered flag, to be garbage, and the work that it took.
func (c *Collector) tryQuickly(root rcatomic.Object, out *Output) (dead bool, work int) {
	q := &c.quick
	if q.doubt > 0 {
		if q.doubt--; q.doubt > maxDoubt {
			return false, 0
		}
	}
	scanned, stacked, closed := q.trace(root)
	members := q.members[:scanned]
	if cap(out.Dead)-len(out.Dead) < maxMembers {
		out.Dead = reserve(out.Dead, maxMembers)
	}
	listed := len(out.Dead)
	if !closed || !accountedFor(members, q.edges, out.Dead[listed:listed+len(members)]) {
		unmark(members)
		unmark(q.members[stacked:])
		q.doubt += failureCost
		q.low, q.high = 0, 0
		return false, len(members) + q.edges
	}
	if q.measure {
		q.low, q.high = extent(members)
		q.measure = false
	}
	out.Dead = out.Dead[:listed+len(members)]
	if q.leaving != 0 {
		out.Strong = append(out.Strong, q.outside[:q.leaving]...)
	}
	c.result.Roots++
	c.result.DeadRoots++
	c.result.Traced += uint64(len(members))
	c.result.Freed += uint64(len(members))
	return true, len(members) + q.edges
}

func unmark(members []rcatomic.Object) {
	for _, o := range members {
		*o.Mark() -= quickMark
	}
}

// trace marks what root reaches and counts the edges between those objects. It
// reports false if they are too many, or include what a full trial must handle.
//
// It goes depth first, which is the order in which most structures were built, so
// that they are freed as whole runs. It makes no call, to stay in registers.
func (q *quick) trace(root rcatomic.Object) (scanned, stacked uint, closed bool) {
	*root.Mark() += quickMark
	q.leaving, q.edges = 0, 0
	o := root
	for stacked = maxMembers; ; {
		kind := o.Kind()
		l := kind.Layout()
		offsets := l.Strong
		if l.Repeated || len(l.Weak) != 0 {
			q.members[scanned%maxMembers] = o
			return scanned + 1, stacked, false
		}
		// The next objects are mostly alike, and then no load waits for the layout.
		for {
			q.members[scanned%maxMembers] = o
			if scanned++; scanned+uint(len(offsets)) > stacked {
				return scanned, stacked, false
			}
			q.edges += len(offsets)
			for i := len(offsets) - 1; i >= 0; i-- {
				child := o.Slot(uintptr(offsets[i])).Load()
				if child == 0 {
					q.edges--
					continue
				}
				mark := *child.Mark()
				if mark<<ageBits == quickMark<<ageBits {
					continue
				}
				// Anything held from outside has a flag above its counts.
				if child.Header().Load()>>32 == rcatomic.Unique>>32 {
					if !child.Kind().Acyclic() {
						if bits.RotateLeft32(mark, ageBits) < oldMark/ageUnit { // no index, and not old
							*child.Mark() = mark + quickMark
							stacked--
							q.members[stacked%maxMembers] = child
							continue
						}
					}
				}
				if q.leaving >= maxMembers || !untraced(child) {
					return scanned, stacked, false
				}
				q.outside[q.leaving] = child
				q.leaving++
				q.edges--
			}
			if stacked >= maxMembers {
				return scanned, stacked, true
			}
			o = q.members[stacked]
			if stacked++; o.Kind() != kind {
				break
			}
		}
	}
}

// accountedFor reports whether the members have just that many strong counts and
// nothing else, but for the first one's Buffered flag. Anything else in a header
// lies above the strong count, and so makes the sum too large. It copies the
// members to list on the way.
//
// The counts must be read after the trace. An edge that was stored in between
// could otherwise cancel a reference from outside.
func accountedFor(members []rcatomic.Object, edges int, list []rcatomic.Object) bool {
	sum := rcatomic.Word(edges) + rcatomic.Buffered + rcatomic.Word(len(members))*(rcatomic.Unique-1)
	for i, o := range members {
		sum -= o.Header().Load()
		list[i] = o
	}
	return sum == 0
}
