package stress

import "github.com/rcheap/rcheap/heap"

type tree struct{ left, right heap.Field[tree] }

func newTree(s *heap.Scope, depth int) *tree {
	t := heap.Alloc[tree](s)
	if depth > 0 {
		t.left.Store(s, newTree(s, depth-1))
		t.right.Store(s, newTree(s, depth-1))
	}
	return t
}

func treesWorkload() Workload {
	type forest = heap.Array[heap.Field[tree]]
	build := func(s *heap.Scope) *forest { return heap.NewArray[heap.Field[tree]](s, 1<<10) }
	return rooted("trees", build, func(s *heap.Scope, kept *forest, d *dice) {
		if t := newTree(s, 5); d.roll(4) == 0 {
			pick(kept, d).Store(s, t)
		}
	})
}

// cacheEntry owns a tree and a ring, and watches those of other entries.
type cacheEntry struct {
	tree     heap.Field[tree]
	ring     heap.Field[ringNode]
	seenTree heap.WeakField[tree]
	seenRing heap.WeakField[ringNode]
}

func cacheWorkload() Workload {
	type cache = heap.Array[cacheEntry]
	build := func(s *heap.Scope) *cache { return heap.NewArray[cacheEntry](s, 1<<12) }
	return rooted("cache", build, func(s *heap.Scope, entries *cache, d *dice) {
		entry, evicted := pick(entries, d), pick(entries, d)
		if entry.seenTree.Upgrade(s) == nil || d.roll(8) == 0 {
			t := newTree(s, 2)
			evicted.tree.Store(s, t)
			entry.seenTree.Store(s, t)
		}
		if entry.seenRing.Upgrade(s) == nil || d.roll(8) == 0 {
			r := newRing(s, ringLength)
			evicted.ring.Store(s, r)
			entry.seenRing.Store(s, r)
		}
		// A reply that never leaves the scope.
		newTree(s, 1)
	})
}
