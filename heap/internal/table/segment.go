package table

import (
	"bytes"
	"math/bits"

	"github.com/rcheap/rcheap/heap/internal/arena"
	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

// segment is an array of groups. A key is in the first group from its home on that had room.
type segment struct {
	object rcatomic.Object
	groups uintptr
	*typemap.SegmentLayout
}

// isNode reports whether the child of a branch is one.
func (s segment) isNode() bool { return s.groups == 0 && s.object != 0 }

func (s segment) hasKeySlots() bool { return s.Format&typemap.KeySlot != 0 }

// holds reports whether the entries have room for the keys of a format.
func (s segment) holds(f typemap.Format) bool { return s.Format.With(f) == s.Format }

// group and entry are addresses within a segment.
type (
	group uintptr
	entry uintptr
)

// A group has a byte for each entry: zero until it is used, then the tag of its key, and deleted
// in the end. Entries are used in order.
const (
	deleted = 0x01
	full    = 0x80 // is set in every tag

	eachByte = 0x0101010101010101
)

const cacheLine = 64

func (e entry) valueSlot() *rcatomic.Slot { return rcatomic.Object(e).Slot(0) }
func (e entry) keySlot() *rcatomic.Slot   { return rcatomic.Object(e).Slot(8) }

// value returns zero for no entry, and for one that has been deleted.
func (e entry) value() rcatomic.Object {
	if e == 0 {
		return 0
	}
	return e.valueSlot().Load()
}

func (s segment) group(i uintptr) group { return group(uintptr(s.object) + 8 + i*s.GroupSize) }

func (s segment) entry(g group, i int) entry { return entry(uintptr(g) + 8 + uintptr(i)*s.EntrySize) }

// inline returns the room that an entry has for a key.
func (s segment) inline(e entry) []byte {
	return bytesAt(rcatomic.Object(e), 0, s.EntrySize)[s.InlineAt:]
}

// key returns the key of an entry that has been used, unless it has gone with its deletion.
func (s segment) key(e entry) (key []byte, ok bool) {
	switch room := s.inline(e); {
	case s.Format == 0:
		return room[:s.Key.Size], true
	case len(room) != 0 && room[0] != 0:
		return room[1:room[0]], true
	}
	if o := e.keySlot().Load(); o != 0 {
		return keyIn(o), true
	}
	return nil, false
}

// find returns the entry of a key, or zero.
func (s segment) find(h hash, key []byte) entry {
	n := s.groups
	for i, left := uintptr(h.home())*n>>16, n; left > 0; left-- {
		g := s.group(i)
		// Asked for now, the entries come from memory together with the tags instead of after them.
		rcatomic.Prefetch([]rcatomic.Object{rcatomic.Object(g) + rcatomic.FieldsOffset}, s.GroupSize)
		tags := g.tags().Load()
		// This finds the zero bytes, and at worst others that belong to used entries too.
		differences := tags ^ eachByte*uint64(h.tag())
		for matches := (differences - eachByte) &^ differences & (eachByte * full); matches != 0; matches &= matches - 1 {
			e := s.entry(g, bits.TrailingZeros64(matches)/8)
			if stored, ok := s.key(e); ok && bytes.Equal(stored, key) {
				return e
			}
		}
		if hasRoom(tags) {
			break
		}
		if i++; i == n {
			i = 0
		}
	}
	return 0
}

func hasRoom(tags uint64) bool { return tags>>56 == 0 }

// vacancy is the next entry to be used in a group.
type vacancy struct {
	entry
	tags  uint64 // the group's, once the entry is in use
	group group
}

// vacancy finds a place for a key in a segment that has room, and notes its home there.
func (s segment) vacancy(tag uint8, home uint16) vacancy {
	g := s.withRoom(home)
	tags := g.tags().Load()
	at := usedIn(tags)
	if s.hasKeySlots() {
		s.homes(g)[at] = home
	}
	return vacancy{s.entry(g, at), tags | uint64(tag)<<(8*at), g}
}

// withRoom returns the first group from a home on that has an unused entry.
func (s segment) withRoom(home uint16) group {
	for i := uintptr(home) * s.groups >> 16; ; i++ {
		if i == s.groups {
			i = 0
		}
		if g := s.group(i); hasRoom(g.tags().Load()) {
			return g
		}
	}
}

// usedIn counts the entries that have been used in a group that has room. One multiplication is
// quicker than a search for the highest bit.
func usedIn(tags uint64) int {
	return int((tags|tags>>7)&eachByte*eachByte>>56) & (typemap.GroupLen - 1)
}

// insert adds an entry, which readers see once it is whole. keyObject is zero for a short key.
func (s segment) insert(h hash, key []byte, keyObject, value rcatomic.Object) {
	v := s.vacancy(h.tag(), h.home())
	switch room := s.inline(v.entry); {
	case keyObject != 0:
		v.keySlot().Swap(keyObject)
	case s.Key.Text:
		room[0] = byte(1 + copy(room[1:], key))
	default:
		copy(room, key)
	}
	v.valueSlot().Swap(value)
	v.group.tags().Set(v.tags)
}

// bury ends an entry whose value has been taken, and returns its key object, if any.
func (s segment) bury(e entry) (keyObject rcatomic.Object) {
	g := s.group(uintptr(uint32(group(e)-s.group(0)) / uint32(s.GroupSize)))
	shift := 8 * (uint32(e-s.entry(g, 0)) / uint32(s.EntrySize))
	g.tags().Release(g.tags().Load()&^(0xFF<<shift) | deleted<<shift)
	if !s.hasKeySlots() {
		return 0
	}
	return e.keySlot().Swap(0)
}

// place is an entry in use, as it was when its group's tags were read.
type place struct {
	group group
	index int
	tag   uint8
}

// places yields the entries that are in use.
func (s segment) places(yield func(place) bool) {
	for i := range s.groups {
		g := s.group(i)
		tags := g.tags().Load()
		for rest := tags & (eachByte * full); rest != 0; rest &= rest - 1 {
			at := bits.TrailingZeros64(rest) / 8
			if !yield(place{g, at, uint8(tags >> (8 * at))}) {
				return
			}
		}
	}
}

// take copies an entry of a locked segment into a new one that holds its key.
func (s segment) take(from segment, p place, home uint16) {
	v, source := s.vacancy(p.tag, home), from.entry(p.group, p.index)
	if *v.valueSlot() = *source.valueSlot(); s.hasKeySlots() && from.hasKeySlots() {
		*v.keySlot() = *source.keySlot()
	}
	copy(s.inline(v.entry), from.inline(source))
	v.group.tags().Store(v.tags)
}

// takeInline is take for every entry, where both segments have one format, with no key slots and no
// NaN. A growing Map spends much of its time here, so this is spelled out. It hashes all the keys of
// a group before it places any, so that no hash waits for a search.
func (s segment) takeInline(from segment, seed uint64) {
	size, text, keySize := s.EntrySize, s.Key.Text, s.Key.Size
	for i := range from.groups {
		g := from.group(i)
		tags := g.tags().Load()
		var homes [typemap.GroupLen]uint16
		for at, rest := 0, tags; rest != 0; at, rest = at+1, rest>>8 {
			e := rcatomic.Object(from.entry(g, at))
			start, n := uintptr(0), keySize
			if text {
				start, n = 1, uintptr(bytesAt(e, 8, 1)[0])-1
			}
			homes[at] = hashOf(seed, bytesAt(e, 0, size)[8+start:][:n]).home()
		}
		for at, rest := 0, tags; rest != 0; at, rest = at+1, rest>>8 {
			if rest&full == 0 {
				continue
			}
			to := s.withRoom(homes[at])
			used := to.tags().Load()
			next := usedIn(used)
			to.tags().Store(used | rest&0xFF<<(8*next))
			source, target := rcatomic.Object(from.entry(g, at)), rcatomic.Object(s.entry(to, next))
			for word := uintptr(0); word < size; word += 8 {
				*target.Slot(word) = *source.Slot(word)
			}
		}
	}
}

// capacity returns how many entries may be used before the segment is replaced. A single group
// can be full, since no search goes past it.
func (s segment) capacity() int {
	if s.groups == 0 {
		return 0
	}
	return max(int(s.groups)*(typemap.GroupLen-1), typemap.GroupLen)
}

// groupsFor returns the size of a new segment for n entries, with room for an eighth more. Beyond
// the smallest there are four sizes to each doubling, each a whole cell, so that the cells which one
// segment leaves are of use to the next.
func groupsFor(n int, groupSize uintptr) uintptr {
	const filled, overhead = typemap.GroupLen - 1, rcatomic.FieldsOffset + 8
	groups := uintptr(max(1, (n+n/8+filled-1)/filled))
	if groups <= 4 {
		return groups
	}
	size := overhead + groups*groupSize
	step := uintptr(1) << (bits.Len64(uint64(size)) - 3)
	if size = (size + step - 1) &^ (step - 1); size > arena.MaxCell {
		size = (size + arena.PageSize - 1) &^ (arena.PageSize - 1)
	}
	return (size - overhead) / groupSize
}
