package bench

import (
	"sync/atomic"
	"weak"
)

// The workloads on Go's collector. onheap.go has the same programs in the same order.

type goTree struct{ left, right *goTree }

func goGrow(depth int) *goTree {
	t := &goTree{}
	if depth > 0 {
		t.left, t.right = goGrow(depth-1), goGrow(depth-1)
	}
	return t
}

func (t *goTree) count() uint64 {
	if t.left == nil {
		return 1
	}
	return 1 + t.left.count() + t.right.count()
}

func goTrees(j *job) (total uint64, _ error) {
	kept := goGrow(j.Size)
	for depth := 4; depth <= j.Size; depth += 4 {
		counted, err := j.parallel(func(w int) (part uint64, _ error) {
			for i := w; i < 1<<(j.Size-depth+4); i += j.Workers {
				part += goGrow(depth).count()
			}
			return part, nil
		})
		if err != nil {
			return 0, err
		}
		total += counted
	}
	return total + kept.count(), nil
}

type goNode struct {
	next, prev *goNode
	id         uint64
	_          [3]uint64
}

func goRing(id uint64, length int) *goNode {
	head := &goNode{id: id}
	tail := head
	for i := 1; i < length; i++ {
		n := &goNode{id: id + uint64(i), prev: tail}
		tail.next, tail = n, n
	}
	tail.next, head.prev = head, tail
	return head
}

func (head *goNode) sum() uint64 {
	total := head.id
	for n := head.next; n != head; n = n.next {
		total += n.id
	}
	return total
}

type goTable []atomic.Pointer[goNode]

func newGoTable(slots int) goTable {
	table := make(goTable, slots)
	for i := range table {
		table[i].Store(goRing(uint64(i), ringLength))
	}
	return table
}

func (table goTable) sum() (total uint64) {
	for i := range table {
		total += table[i].Load().sum()
	}
	return total
}

func goRings(j *job) (uint64, error) {
	table := newGoTable(j.Size)
	_, err := j.parallel(func(w int) (uint64, error) {
		random, share := newRandom(w), j.Size/j.Workers
		for i := range j.Ops / j.Workers {
			table[w*share+random.below(share)].Store(goRing(uint64(i), ringLength))
		}
		return 0, nil
	})
	return table.sum(), err
}

func goHub(j *job) (uint64, error) {
	centre, table := goRing(0, j.Size), make(goTable, hubSlots)
	total, err := j.parallel(func(w int) (uint64, error) {
		share := hubSlots / j.Workers
		for i := range j.Ops / j.Workers {
			a := &goNode{id: uint64(i), prev: centre}
			a.next = &goNode{next: a, prev: centre}
			table[w*share+i%share].Store(a)
		}
		return 0, nil
	})
	for i := range table {
		if a := table[i].Load(); a != nil {
			total += a.id
		}
	}
	return total + centre.sum(), err
}

func goService(j *job) (uint64, error) {
	table := newGoTable(j.Size)
	total, err := j.requests(func(i, slot int, replace bool) (uint64, error) {
		ids, n := make([]uint64, ringLength), table[slot].Load()
		for k := range ids {
			ids[k], n = n.id, n.next
		}
		if replace {
			table[slot].Store(goRing(uint64(i), ringLength))
		}
		return echo(ids)
	})
	return total + table.sum(), err
}

func goWalk(j *job) (uint64, error) {
	table := newGoTable(j.Size)
	return j.parallel(func(w int) (part uint64, _ error) {
		random := newRandom(w)
		for range j.Ops / j.Workers {
			part += table[random.below(j.Size)].Load().sum()
		}
		return part, nil
	})
}

type goPerson struct {
	id    uint64
	edges []atomic.Pointer[goPerson]
}

func goSocial(j *job) (uint64, error) {
	people := make([]*goPerson, j.Size)
	for i, targets := range j.graph.all() {
		people[i] = &goPerson{uint64(i), make([]atomic.Pointer[goPerson], len(targets))}
	}
	for i, targets := range j.graph.all() {
		for k, target := range targets {
			people[i].edges[k].Store(people[target])
		}
	}
	total, err := j.parallel(func(w int) (part uint64, _ error) {
		walker := j.walker(w)
		for range j.Ops / j.Workers {
			start := people[walker.start()]
			p := start
			for range socialSteps {
				p = p.edges[walker.leave(p.id, len(p.edges))].Load()
			}
			start.edges[walker.repoint(len(start.edges))].Store(p)
			part += p.id
		}
		return part, nil
	})
	for _, p := range people {
		for k := range p.edges {
			total += p.edges[k].Load().id
		}
	}
	return total, err
}

type goCacheEntry struct {
	tree     *goTree
	ring     *goNode
	seenTree weak.Pointer[goTree]
	seenRing weak.Pointer[goNode]
}

func goCache(j *job) (uint64, error) {
	entries := make([]goCacheEntry, j.Size)
	return j.parallel(func(w int) (part uint64, _ error) {
		random, share := newRandom(w), j.Size/j.Workers
		for i := range j.Ops / j.Workers {
			slot, owner, stale := w*share+random.below(share), w*share+random.below(share), i%cacheRefresh == 0
			entry, evicted := &entries[slot], &entries[owner]
			t, r := entry.seenTree.Value(), entry.seenRing.Value()
			if t == nil || stale {
				t = goGrow(cacheDepth)
				evicted.tree, entry.seenTree = t, weak.Make(t)
			}
			if r == nil || stale {
				r = goRing(uint64(slot), ringLength)
				evicted.ring, entry.seenRing = r, weak.Make(r)
			}
			part += t.count() + r.sum()
		}
		return part, nil
	})
}
