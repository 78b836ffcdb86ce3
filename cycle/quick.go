package cycle

import "github.com/rcheap/rcheap/rcatomic"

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
}

const (
	maxMembers  = 63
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
	if cap(out.Dead)-len(out.Dead) <= maxMembers || cap(out.Strong)-len(out.Strong) <= maxMembers {
		out.Dead, out.Strong = reserve(out.Dead, maxMembers+1), reserve(out.Strong, maxMembers+1)
	}
	list, outside := spare(out.Dead), spare(out.Strong)
	count, leaving, edges, closed := traceSmall(root, list, outside)
	members := list[:count]
	if !closed || !accountedFor(members, edges) {
		for _, o := range members {
			*o.Mark() -= quickMark
		}
		q.doubt += failureCost
		q.low, q.high = 0, 0
		return false, len(members) + edges
	}
	if q.measure {
		q.low, q.high = extent(members)
		q.measure = false
	}
	out.Dead, out.Strong = out.Dead[:len(out.Dead)+len(members)], out.Strong[:len(out.Strong)+int(leaving)]
	c.result.Roots++
	c.result.DeadRoots++
	c.result.Traced += uint64(len(members))
	c.result.Freed += uint64(len(members))
	return true, len(members) + edges
}

// scratch holds the members of a quick trial, or the targets that it does not
// enter.
type scratch = [maxMembers + 1]rcatomic.Object

// spare returns the room just past the end of a list in the Output, which is
// where the objects belong if the trial succeeds.
func spare(list []rcatomic.Object) *scratch { return (*scratch)(list[len(list):cap(list)]) }

// traceSmall marks and lists what root reaches, and counts the edges between them. It
// reports false if that is too much, or includes what a full trial must handle.
// It makes no call, so that it stays in registers.
func traceSmall(root rcatomic.Object, members, outside *scratch) (count, leaving uint, edges int, closed bool) {
	*root.Mark() += quickMark
	members[0], count = root, 1
	var kind rcatomic.Kind
	var offsets []uint32
	for i := uint(0); i < count; i++ {
		o := members[i&maxMembers]
		if o.Kind() != kind { // mostly not, and then no load waits for the layout
			kind = o.Kind()
			l := kind.Layout()
			if offsets = l.Strong; l.Repeated || len(l.Weak) != 0 {
				return count, leaving, edges, false
			}
		}
		if count+uint(len(offsets)) > maxMembers {
			return count, leaving, edges, false
		}
		edges += len(offsets)
		for _, offset := range offsets {
			child := o.Slot(uintptr(offset)).Load()
			if child == 0 {
				edges--
				continue
			}
			mark := *child.Mark()
			if mark&indexMask == quickMark {
				continue
			}
			// Anything held from outside has a flag above its counts.
			if child.Header().Load()&^rcatomic.MaxStrong == rcatomic.Unique-1 {
				if !child.Kind().Acyclic() {
					if mark&indexMask == 0 && mark < oldMark {
						*child.Mark() = mark + quickMark
						members[count&maxMembers] = child
						count++
						continue
					}
				}
			}
			if leaving == maxMembers || !untraced(child) {
				return count, leaving, edges, false
			}
			outside[leaving&maxMembers] = child
			leaving++
			edges--
		}
	}
	return count, leaving, edges, true
}

// accountedFor reports whether the members have just that many strong counts and
// nothing else, but for the first one's Buffered flag. Anything else in a header
// lies above the strong count, and so makes the sum too large.
func accountedFor(members []rcatomic.Object, edges int) bool {
	sum := rcatomic.Word(edges) + rcatomic.Buffered
	for _, o := range members {
		sum -= o.Header().Load() - (rcatomic.Unique - 1)
	}
	return sum == 0
}
