package pages

import (
	"cmp"
	"slices"
)

// directory finds a pool's segments, by address or by the room in them, in
// logarithmic time. Each segment has a slot. Pages are taken from low slots and
// trimmed from high ones, so that those fall empty.
type directory struct {
	byAddress []*segment
	slots     []*segment // nil where vacant; the length is zero or a power of two
	// A binary tree over slots, laid out as that of runs. Each node has the
	// longest run of each kind in any segment below it.
	tree [][kinds]int
}

func (d *directory) add(seg *segment) {
	d.byAddress = slices.Insert(d.byAddress, d.countUpTo(seg.base), seg)
	if seg.slot = slices.Index(d.slots, nil); seg.slot < 0 {
		seg.slot = len(d.slots)
		d.slots = append(d.slots, make([]*segment, max(1, len(d.slots)))...)
		d.tree = make([][kinds]int, 2*len(d.slots))
		for _, old := range d.slots[:seg.slot] {
			d.update(old)
		}
	}
	d.slots[seg.slot] = seg
	d.update(seg)
}

func (d *directory) remove(seg *segment) {
	i := d.countUpTo(seg.base) - 1
	d.byAddress = slices.Delete(d.byAddress, i, i+1)
	d.slots[seg.slot] = nil
	d.set(seg.slot, [kinds]int{})
}

// update is called when the free pages of a segment have changed.
func (d *directory) update(seg *segment) {
	d.set(seg.slot, [kinds]int{idle: seg.sets[idle].longest(), free: seg.sets[free].longest()})
}

func (d *directory) set(slot int, longest [kinds]int) {
	for node := len(d.slots) + slot; node > 0 && d.tree[node] != longest; node /= 2 {
		d.tree[node] = longest
		for k, sibling := range d.tree[node^1] {
			longest[k] = max(longest[k], sibling)
		}
	}
}

// find returns n adjacent free pages, idle ones if it can, or a nil segment.
func (d *directory) find(n int) (seg *segment, start int) {
	for k := range kinds {
		if len(d.slots) == 0 || d.tree[1][k] < n {
			continue
		}
		node := 1
		for node < len(d.slots) {
			if node *= 2; d.tree[node][k] < n {
				node++
			}
		}
		seg = d.slots[node-len(d.slots)]
		return seg, seg.sets[k].find(n)
	}
	return nil, 0
}

// locate returns the segment and the page at an address, or a nil segment.
func (d *directory) locate(address uintptr) (seg *segment, page int) {
	if i := d.countUpTo(address); i > 0 {
		seg = d.byAddress[i-1]
		if page = int((address - seg.base) / Size); page < seg.pages() {
			return seg, page
		}
	}
	return nil, 0
}

// countUpTo returns how many segments begin at or below an address.
func (d *directory) countUpTo(address uintptr) int {
	n, _ := slices.BinarySearchFunc(d.byAddress, address+1, func(seg *segment, target uintptr) int {
		return cmp.Compare(seg.base, target)
	})
	return n
}

func (d *directory) has(seg *segment) bool {
	return seg.slot < len(d.slots) && d.slots[seg.slot] == seg
}
