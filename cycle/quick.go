package cycle

import (
	"math"
	"slices"
	"sync/atomic"

	"github.com/rcheap/rcheap/rcatomic"
)

const (
	// maxQuick bounds the members of a quick trial, and the edges that wait to be looked at.
	maxQuick = math.MaxUint8
	// maxRun bounds the bytes of its run.
	maxRun = 2048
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
//
// A structure that was built in one piece mostly lies in the cells from its root on. Those members are
// the run. They are traced in order, so that no step waits for the one before, and an address tells
// whether it is among them. The others are strays, and need an index.
type quick struct {
	root, stride, run rcatomic.Object // the last two are bytes: of a cell, and of the run
	kind              rcatomic.Kind
	inRun, strayed    int // members
	edges             int // between them
	listed            int // in targets
	doubt             int

	// seen has the last pass in which an edge led to an address, by words from the root.
	pass uint64
	seen [maxRun / 8]uint64
	// targets is a circular queue of those of the edges that leave the run.
	targets, strays [maxQuick + 1]rcatomic.Object
	// index gives a stray's place. An entry counts only if that place leads back to it, so the
	// index is never cleared.
	index     [indexLen]uint8
	survivors survivors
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
	reach = min(reach, maxQuick)
	q.root, q.kind, q.stride = root, root.Kind(), rcatomic.Object(l.Size+rcatomic.FieldsOffset+7)&^7
	q.run, q.strayed = min(maxRun, rcatomic.Object(reach)*q.stride), 0
	for whole := false; !whole; {
		whole = q.traceRun(l.Strong)
	}
	before := len(out.Strong)
	if dead = (q.listed == 0 || q.traceStrays(reach, out)) && q.condemn(host, out); !dead {
		out.Strong = out.Strong[:before]
		q.doubt += failureCost
	}
	return q.inRun + q.strayed, dead
}

// traceRun records the edges of the root, and of each next cell that one of them has led to. It takes
// all that is within q.run for a member, and then cuts that down to what it has traced. It reports whether
// that left no member out. It makes no call and keeps few variables, so that they stay in registers.
func (q *quick) traceRun(strong []uint32) (whole bool) {
	q.pass++
	q.inRun, q.listed, q.edges = 0, 0, 0
	var traced, furthest rcatomic.Object
	for o := q.root; ; {
		for _, offset := range strong {
			child := o.Slot(uintptr(offset)).Load()
			if distance := child - q.root; distance < q.run {
				furthest = max(furthest, distance)
				q.seen[uint8(distance/8)] = q.pass
			} else if q.edges--; child != 0 {
				q.targets[uint8(q.listed)] = child
				q.listed++
			}
		}
		q.inRun++
		if o, traced = o+q.stride, traced+q.stride; traced > furthest || q.seen[uint8(traced/8)] != q.pass {
			break
		}
		if o.Kind() != q.kind {
			break
		}
	}
	q.edges, q.run = q.edges+q.inRun*len(strong), traced
	return traced > furthest
}

// traceStrays looks at the targets, and traces those that are members. It lists the others in out, and
// reports whether the members are all of a sort for a quick trial, and within reach.
func (q *quick) traceStrays(reach int, out *Output) bool {
	if q.listed > maxQuick {
		return false
	}
	for next := 0; next < q.listed; next++ {
		o := q.targets[uint8(next)]
		if place := q.index[entryOf(o)]; int(place) < q.strayed {
			if q.strays[place] == o {
				q.edges++
				continue
			}
			if entryOf(q.strays[place]^o) == 0 {
				return false
			}
		}
		if o.Kind().Acyclic() || o.Header().Load()&untraced != 0 || *q.survivors.slot(o) == o {
			out.Strong = append(out.Strong, o)
			continue
		}
		l := o.Kind().Layout()
		if q.inRun+q.strayed >= reach || !plain(l) || q.listed-next+len(l.Strong) > maxQuick {
			return false
		}
		q.strays[uint8(q.strayed)], q.index[entryOf(o)] = o, uint8(q.strayed)
		q.strayed++
		q.edges++
		for _, offset := range l.Strong {
			if child := o.Slot(uintptr(offset)).Load(); child-q.root < q.run {
				q.edges++
			} else if child != 0 {
				q.targets[uint8(q.listed)] = child
				q.listed++
			}
		}
	}
	return true
}

// condemn lists the members as dead if they have just that many strong counts, no flag but the
// root's, and no weak reference. It reads the counts after the trace, as examine does.
func (q *quick) condemn(host Host, out *Output) bool {
	before, n := len(out.Dead), q.inRun+q.strayed
	if cap(out.Dead)-before < n {
		out.Dead = slices.Grow(out.Dead, n)
	}
	// Whatever else a header holds lies above the counts, and makes the sum too large.
	sum, marks := rcatomic.Tried+rcatomic.Word(q.edges)+rcatomic.Word(n)*(rcatomic.Unique-1), uint32(0)
	members := out.Dead[before : before+n]
	for i, o, run := 0, q.root, members[:q.inRun]; i < len(run); i, o = i+1, o+q.stride {
		run[i] = o
	}
	if q.strayed != 0 {
		copy(members[q.inRun:], q.strays[:])
	}
	for _, o := range members {
		sum -= o.Header().Load()
		marks |= atomic.LoadUint32(o.Mark())
	}
	if sum != 0 || marks != 0 && slices.ContainsFunc(members, host.Unsteady) {
		return false
	}
	out.Dead = out.Dead[:before+n]
	return true
}
