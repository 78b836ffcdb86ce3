package cycle

import "github.com/rcheap/rcheap/rcatomic"

// A trace of a large heap is bound by cache misses that each wait for the one
// before. These functions touch memory ahead of it with loads that do not depend
// on each other, so that the misses overlap. They decide nothing.

const (
	// warmBatch is how many objects are fetched together.
	warmBatch = 32
	// warmSlots is how many targets of one object are.
	warmSlots = 16

	cacheLine = 64
	// No system has smaller pages, so all of an object's page can be read.
	smallestPage = 4096
	maxReach     = 1024
)

func warm(objects []rcatomic.Object) {
	for _, o := range objects {
		o.Header().Load()
	}
}

// warmAround also touches the bytes from low to high around each candidate, where
// the rest of its structure lies if it is like the last dead one. Those may belong
// to anyone, which is harmless since their values are not used.
//
//go:norace
//go:noinline
func warmAround(roots []rcatomic.Object, low, high int) (sink rcatomic.Slot) {
	for _, root := range roots {
		root -= rcatomic.FieldsOffset
		page := root &^ (smallestPage - 1)
		end := min(root+rcatomic.Object(high), page+smallestPage-8)
		for at := max(root+rcatomic.Object(low), page); at <= end; at += cacheLine {
			sink += *at.Slot(0)
		}
	}
	return sink
}

// extent returns where the members of a structure lie, relative to the first, or
// zeros if they are scattered.
func extent(members []rcatomic.Object) (low, high int) {
	for _, o := range members {
		low, high = min(low, int(o-members[0])), max(high, int(o-members[0]))
	}
	if high-low > maxReach {
		return 0, 0
	}
	return low, high
}

// warmNodes touches nodes that are about to be scanned, and then their targets.
func warmNodes(nodes []node) {
	for i := range nodes {
		nodes[i].object().Header().Load()
	}
	for i := range nodes {
		o, left := nodes[i].object(), warmSlots
		for slot := range o.Slots(o.Kind().Layout().Strong) {
			if child := slot.Load(); child != 0 {
				child.Header().Load()
			}
			if left--; left == 0 {
				break
			}
		}
	}
}
