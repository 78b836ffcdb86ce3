package cycle

import (
	"math"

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

	reach int // the most objects to visit

	// doubtful says that an object which the trial takes to be alive may not be.
	doubtful bool

	judgement
	quick quick
}

// survivors holds objects that outlived a dead cycle which pointed at them. Later trials
// stop there, or each would wander into the same live structure.
type survivors [256]rcatomic.Object

// slot uses only bits of the address that are the same on every run.
func (s *survivors) slot(o rcatomic.Object) *rcatomic.Object { return &s[uint8(o>>4)] }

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
//
// An edge that is not recorded can only keep its target alive. The trace ends at an
// array that is too long for it: the objects from there on have no recorded edges,
// and judge takes them to be alive.
func (t *trial) trace(reach int) {
	t.roots, t.edges, t.ends, t.doubtful, t.reach = len(t.objects), t.edges[:0], t.ends[:0], false, reach
	t.rebuildIndex(firstIndexBits)
	for len(t.ends) < len(t.objects) {
		o := t.objects[len(t.ends)]
		l := o.Kind().Layout()
		at, count := o.Elements(l)
		if l.Repeated {
			if t.reach -= int(count) * (len(l.Strong) + len(l.Weak)) / slotsPerVisit; t.reach < 0 {
				t.doubtful = true
				return
			}
		}
		for ; count > 0; at, count = at+l.Size, count-1 {
			for _, offset := range l.Strong {
				if child := o.Slot(at + uintptr(offset)).Load(); child != 0 {
					t.record(child)
				}
			}
		}
		t.ends = append(t.ends, uint32(len(t.edges)))
	}
}

// record records an edge, if the trace goes there.
func (t *trial) record(child rcatomic.Object) {
	place, entry := t.find(child)
	if entry != nil {
		if !t.enters(child) {
			return
		}
		place = uint32(len(t.objects))
		*entry = t.base + place
		if t.objects = append(t.objects, child); 2*len(t.objects) > len(t.index) {
			t.rebuildIndex(64 - t.shift + 2)
		}
	}
	t.edges = append(t.edges, place)
}

func (t *trial) enters(o rcatomic.Object) bool {
	if o.Kind().Acyclic() {
		return false
	}
	if w := o.Header().Load(); w&untraced != 0 {
		t.doubtful = t.doubtful || w&rcatomic.Moved != 0 // its heir may close the cycle
		return false
	}
	if len(t.objects) >= t.reach || *t.quick.survivors.slot(o) == o {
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
