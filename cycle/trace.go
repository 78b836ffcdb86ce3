package cycle

import (
	"math"
	"slices"

	"github.com/rcheap/rcheap/rcatomic"
)

// untraced are the flags of objects at which a trace ends: they are alive, or own
// nothing.
const untraced = rcatomic.Held | rcatomic.Static | rcatomic.Moved

const (
	// A trial's index starts with 1<<firstIndexBits entries, and is never more than
	// half full.
	firstIndexBits = 8

	// slotsPerVisit is how many of an array's slots cost as much as one object.
	slotsPerVisit = 4

	// slack is the room that the tables keep for traceUsual.
	slack = 32

	goldenRatio = 0x9E3779B97F4A7C15
)

// trial is the working state of one trial. An object's place is its position in
// objects.
type trial struct {
	objects []rcatomic.Object // the roots, then the rest in the order of the trace
	roots   int
	edges   []uint32 // the places of the targets
	ends    []uint32 // by place, where its edges end

	// index is a hash table from object to place. An entry is base plus the place,
	// so raising base empties it.
	index []uint32
	base  uint32
	shift uint8

	// survivors holds objects that outlived a dead cycle which pointed at them.
	// Later trials stop there, or each would wander into the same live structure.
	survivors [32]rcatomic.Object
	wary      bool // there are some

	reach int // the most objects to visit
	slot  int // of the next object, where traceAny is to begin

	// doubtful says that an object which the trial takes to be alive may not be.
	doubtful bool
	// strong and weak are the lengths of the Output's lists before the trace.
	strong, weak int

	judgement
}

// survivorSlot uses only bits of the address that are the same on every run.
func (t *trial) survivorSlot(o rcatomic.Object) *rcatomic.Object {
	return &t.survivors[uint64(uint16(o))*goldenRatio>>59]
}

// rebuildIndex makes an index of at least 1<<bits entries for the objects so far.
func (t *trial) rebuildIndex(bits uint8) {
	for 1<<bits < 2*len(t.objects)+2 {
		bits++
	}
	next := uint64(t.base) + uint64(len(t.index))
	if 1<<bits > cap(t.index) || next+1<<bits > math.MaxUint32 {
		t.index, next = make([]uint32, max(1<<bits, cap(t.index))), 1
	}
	t.index, t.base, t.shift = t.index[:1<<bits], uint32(next), 64-bits
	for place, o := range t.objects {
		h := uint64(o) * goldenRatio >> (t.shift % 64)
		for t.index[h] >= t.base {
			h = (h + 1) % uint64(len(t.index))
		}
		t.index[h] = t.base + uint32(place)
	}
}

// find returns an object's place, or else the entry of the index where it belongs.
func (t *trial) find(o rcatomic.Object) (place uint32, entry *uint32) {
	for h := uint64(o) * goldenRatio >> (t.shift % 64); ; h = (h + 1) & uint64(len(t.index)-1) {
		entry = &t.index[h]
		if place = *entry - t.base; uint(place) >= uint(len(t.objects)) {
			return 0, entry
		}
		if t.objects[place] == o {
			return place, nil
		}
	}
}

// trace records the edges among what the roots reach, breadth first, so that a
// small cycle is complete before the trace runs out of room in something large.
// The references that it does not follow go to out, in case all that it visits is dead.
//
// An edge that is not recorded can only keep its target alive.
func (t *trial) trace(reach int, out *Output) {
	t.roots, t.edges, t.ends, t.doubtful = len(t.objects), t.edges[:0], t.ends[:0], false
	t.strong, t.weak = len(out.Strong), len(out.Weak)
	if next := uint64(t.base) + uint64(len(t.index)); t.roots == 1 && len(t.index) == 1<<firstIndexBits && next < 1<<31 {
		t.base = uint32(next) // rebuildIndex, for the usual trial
		t.index[uint64(t.objects[0])*goldenRatio>>(64-firstIndexBits)] = t.base
	} else {
		t.rebuildIndex(firstIndexBits)
	}
	for t.reach = reach; t.traceUsual(out) && t.traceAny(out); {
		continue
	}
}

// traceUsual traces objects until it comes to one that needs more care, and reports whether it
// has. It is the collector's hottest loop, and makes no call so that it stays in registers.
func (t *trial) traceUsual(out *Output) (more bool) {
	objects, edges, ends, index := t.objects, t.edges, t.ends, t.index
	room := min(cap(objects), cap(ends), len(index)/2, t.reach)
	var kind rcatomic.Kind
	var strong []uint32
next:
	for len(ends) < len(objects) {
		o := objects[len(ends)]
		if o.Kind() != kind { // objects are mostly alike, and then no load waits for the layout
			kind = o.Kind()
			l := kind.Layout()
			if strong = l.Strong; l.Repeated || len(l.Weak) != 0 {
				break
			}
		}
		if len(objects)+len(strong) > room || len(edges)+len(strong) > cap(edges) {
			break
		}
		for i, offset := range strong {
			child := o.Slot(uintptr(offset)).Load()
			if child == 0 {
				continue
			}
			entry := &index[uint64(child)*goldenRatio>>(t.shift%64)]
			place := *entry - t.base
			if uint(place) < uint(len(objects)) {
				if objects[place] != child {
					t.slot = i
					break next
				}
			} else {
				leaves := child.Kind().Acyclic() || child.Header().Load()&untraced != 0
				if n := len(out.Strong); leaves && n < cap(out.Strong) {
					out.Strong = out.Strong[:n+1]
					out.Strong[n] = child
					continue
				}
				if leaves || t.wary && *t.survivorSlot(child) == child {
					t.slot = i
					break next
				}
				place = uint32(len(objects))
				*entry = t.base + place
				objects = objects[:len(objects)+1]
				objects[len(objects)-1] = child
			}
			edges = edges[:len(edges)+1]
			edges[len(edges)-1] = place
		}
		ends = ends[:len(ends)+1]
		ends[len(ends)-1] = uint32(len(edges))
	}
	t.objects, t.edges, t.ends = t.objects[:len(objects)], t.edges[:len(edges)], t.ends[:len(ends)]
	return len(ends) < len(objects)
}

// traceAny traces the next object, from the slot at which traceUsual left it. It reports false
// at an array that is too long for the trial. The objects from there on have no recorded edges,
// and judge takes them to be alive.
func (t *trial) traceAny(out *Output) bool {
	o := t.objects[len(t.ends)]
	l := o.Kind().Layout()
	at, count := o.Elements(l)
	strong := l.Strong[t.slot:]
	t.objects, t.edges, t.ends = slices.Grow(t.objects, slack), slices.Grow(t.edges, slack), slices.Grow(t.ends, slack)
	if t.slot = 0; l.Repeated {
		if t.reach -= int(count) * (len(l.Strong) + len(l.Weak)) / slotsPerVisit; t.reach < 0 {
			t.doubtful = true
			return false
		}
	}
	for ; count > 0; at, count = at+l.Size, count-1 {
		for _, offset := range strong {
			if child := o.Slot(at + uintptr(offset)).Load(); child != 0 && !t.record(child) {
				out.Strong = append(out.Strong, child)
			}
		}
		for _, offset := range l.Weak {
			if child := o.Slot(at + uintptr(offset)).Load(); child != 0 {
				out.Weak = append(out.Weak, child)
			}
		}
	}
	t.ends = append(t.ends, uint32(len(t.edges)))
	return true
}

// record records an edge, if the trace goes there.
func (t *trial) record(child rcatomic.Object) bool {
	place, entry := t.find(child)
	if entry != nil {
		if !t.enters(child) {
			return false
		}
		place = uint32(len(t.objects))
		*entry = t.base + place
		if t.objects = append(t.objects, child); 2*len(t.objects) > len(t.index) {
			t.rebuildIndex(64 - t.shift + 2)
		}
	}
	t.edges = append(t.edges, place)
	return true
}

func (t *trial) enters(o rcatomic.Object) bool {
	if o.Kind().Acyclic() || o.Header().Load()&untraced != 0 {
		return false
	}
	if len(t.objects) >= t.reach || *t.survivorSlot(o) == o {
		t.doubtful = true
		return false
	}
	return true
}

func (t *trial) edgesOf(place uint32) []uint32 {
	switch {
	case int(place) >= len(t.ends):
		return nil
	case place == 0:
		return t.edges[:t.ends[0]]
	}
	return t.edges[t.ends[place-1]:t.ends[place]]
}
