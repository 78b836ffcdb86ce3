package bench

import "github.com/rcheap/rcheap/heap"

// The workloads on rcheap, as a user would write them: one call of Do for each
// operation. ongo.go has the same programs in the same order.

// A heapJob is a job with its heap.
type heapJob struct {
	*job
	h    *heap.Heap
	held []func() // releases the Refs to the workload's lasting data
}

// keep builds a structure that lasts for the whole run.
func keep[T any](j *heapJob, build func(*heap.Scope) *T) (ref heap.Ref[T], err error) {
	err = j.h.Do(func(s *heap.Scope) error {
		ref = heap.Retain(s, build(s))
		return nil
	})
	j.held = append(j.held, ref.Release)
	return ref, err
}

type tree struct{ left, right heap.Field[tree] }

func grow(s *heap.Scope, depth int) *tree {
	t := heap.Alloc[tree](s)
	if depth > 0 {
		t.left.Store(s, grow(s, depth-1))
		t.right.Store(s, grow(s, depth-1))
	}
	return t
}

func (t *tree) count(s *heap.Scope) uint64 {
	left := t.left.Load(s)
	if left == nil {
		return 1
	}
	return 1 + left.count(s) + t.right.Load(s).count(s)
}

func heapTrees(j *heapJob) (total uint64, _ error) {
	kept, err := keep(j, func(s *heap.Scope) *tree { return grow(s, j.Size) })
	if err != nil {
		return 0, err
	}
	for depth := 4; depth <= j.Size; depth += 4 {
		counted, err := j.parallel(func(w int) (part uint64, err error) {
			for i := w; i < 1<<(j.Size-depth+4) && err == nil; i += j.Workers {
				err = j.h.Do(func(s *heap.Scope) error {
					part += grow(s, depth).count(s)
					return nil
				})
			}
			return part, err
		})
		if err != nil {
			return 0, err
		}
		total += counted
	}
	err = j.h.Do(func(s *heap.Scope) error {
		total += kept.Get(s).count(s)
		return nil
	})
	return total, err
}

type node struct {
	next, prev heap.Field[node]
	id         uint64
	_          [3]uint64
}

func ring(s *heap.Scope, id uint64, length int) *node {
	head := heap.Alloc[node](s)
	head.id = id
	tail := head
	for i := 1; i < length; i++ {
		n := heap.Alloc[node](s)
		n.id = id + uint64(i)
		n.prev.Store(s, tail)
		tail.next.Store(s, n)
		tail = n
	}
	tail.next.Store(s, head)
	head.prev.Store(s, tail)
	return head
}

func (head *node) sum(s *heap.Scope) uint64 {
	total := head.id
	for n := head.next.Load(s); n != head; n = n.next.Load(s) {
		total += n.id
	}
	return total
}

func keepArray[T any](j *heapJob, length int) (heap.Ref[heap.Array[heap.Field[T]]], error) {
	return keep(j, func(s *heap.Scope) *heap.Array[heap.Field[T]] {
		return heap.NewArray[heap.Field[T]](s, length)
	})
}

type ringTable = heap.Ref[heap.Array[heap.Field[node]]]

func newTable(j *heapJob) (ringTable, error) {
	table, err := keepArray[node](j, j.Size)
	for i := 0; i < j.Size && err == nil; i++ {
		err = j.h.Do(func(s *heap.Scope) error {
			table.Get(s).At(i).Store(s, ring(s, uint64(i), ringLength))
			return nil
		})
	}
	return table, err
}

func sumTable(j *heapJob, table ringTable) (total uint64, err error) {
	err = j.h.Do(func(s *heap.Scope) error {
		slots := table.Get(s)
		for i := range slots.Len() {
			total += slots.At(i).Load(s).sum(s)
		}
		return nil
	})
	return total, err
}

func heapRings(j *heapJob) (uint64, error) {
	table, err := newTable(j)
	if err != nil {
		return 0, err
	}
	_, err = j.parallel(func(w int) (_ uint64, err error) {
		random, share, ops := newRandom(w), j.Size/j.Workers, j.Ops/j.Workers
		for i := 0; i < ops && err == nil; i++ {
			slot := w*share + random.below(share)
			err = j.h.Do(func(s *heap.Scope) error {
				table.Get(s).At(slot).Store(s, ring(s, uint64(i), ringLength))
				return nil
			})
		}
		return 0, err
	})
	if err != nil {
		return 0, err
	}
	return sumTable(j, table)
}

func heapHub(j *heapJob) (uint64, error) {
	centre, err := keep(j, func(s *heap.Scope) *node { return ring(s, 0, j.Size) })
	if err != nil {
		return 0, err
	}
	table, err := keepArray[node](j, hubSlots)
	if err != nil {
		return 0, err
	}
	total, err := j.parallel(func(w int) (_ uint64, err error) {
		share, ops := hubSlots/j.Workers, j.Ops/j.Workers
		for i := 0; i < ops && err == nil; i++ {
			err = j.h.Do(func(s *heap.Scope) error {
				a, b, c := heap.Alloc[node](s), heap.Alloc[node](s), centre.Get(s)
				a.id = uint64(i)
				a.prev.Store(s, c)
				a.next.Store(s, b)
				b.prev.Store(s, c)
				b.next.Store(s, a)
				table.Get(s).At(w*share+i%share).Store(s, a)
				return nil
			})
		}
		return 0, err
	})
	if err != nil {
		return 0, err
	}
	err = j.h.Do(func(s *heap.Scope) error {
		slots := table.Get(s)
		for i := range hubSlots {
			if a := slots.At(i).Load(s); a != nil {
				total += a.id
			}
		}
		total += centre.Get(s).sum(s)
		return nil
	})
	return total, err
}

func heapService(j *heapJob) (uint64, error) {
	table, err := newTable(j)
	if err != nil {
		return 0, err
	}
	total, err := j.requests(func(i, slot int, replace bool) (part uint64, err error) {
		err = j.h.Do(func(s *heap.Scope) (err error) {
			field := table.Get(s).At(slot)
			ids, n := make([]uint64, ringLength), field.Load(s)
			for k := range ids {
				ids[k], n = n.id, n.next.Load(s)
			}
			if replace {
				field.Store(s, ring(s, uint64(i), ringLength))
			}
			part, err = echo(ids)
			return err
		})
		return part, err
	})
	if err != nil {
		return 0, err
	}
	left, err := sumTable(j, table)
	return total + left, err
}

func heapWalk(j *heapJob) (uint64, error) {
	table, err := newTable(j)
	if err != nil {
		return 0, err
	}
	return j.parallel(func(w int) (part uint64, err error) {
		random, ops := newRandom(w), j.Ops/j.Workers
		for i := 0; i < ops && err == nil; i++ {
			slot := random.below(j.Size)
			err = j.h.Do(func(s *heap.Scope) error {
				part += table.Get(s).At(slot).Load(s).sum(s)
				return nil
			})
		}
		return part, err
	})
}

type person struct {
	id    uint64
	edges heap.Field[heap.Array[heap.Field[person]]]
}

func newPeople(j *heapJob) (heap.Ref[heap.Array[heap.Field[person]]], error) {
	people, err := keepArray[person](j, j.Size)
	for i, targets := range j.graph.all() {
		if err != nil {
			return people, err
		}
		err = j.h.Do(func(s *heap.Scope) error {
			p := heap.Alloc[person](s)
			p.id = uint64(i)
			p.edges.Store(s, heap.NewArray[heap.Field[person]](s, len(targets)))
			people.Get(s).At(i).Store(s, p)
			return nil
		})
	}
	for i, targets := range j.graph.all() {
		if err != nil {
			return people, err
		}
		err = j.h.Do(func(s *heap.Scope) error {
			all := people.Get(s)
			edges := all.At(i).Load(s).edges.Load(s)
			for k, target := range targets {
				edges.At(k).Store(s, all.At(int(target)).Load(s))
			}
			return nil
		})
	}
	return people, err
}

func heapSocial(j *heapJob) (uint64, error) {
	people, err := newPeople(j)
	if err != nil {
		return 0, err
	}
	total, err := j.parallel(func(w int) (part uint64, err error) {
		walker, ops := j.walker(w), j.Ops/j.Workers
		for i := 0; i < ops && err == nil; i++ {
			err = j.h.Do(func(s *heap.Scope) error {
				start := people.Get(s).At(walker.start()).Load(s)
				p := start
				for range socialSteps {
					edges := p.edges.Load(s)
					p = edges.At(walker.leave(p.id, edges.Len())).Load(s)
				}
				edges := start.edges.Load(s)
				edges.At(walker.repoint(edges.Len())).Store(s, p)
				part += p.id
				return nil
			})
		}
		return part, err
	})
	if err != nil {
		return 0, err
	}
	err = j.h.Do(func(s *heap.Scope) error {
		all := people.Get(s)
		for i := range all.Len() {
			edges := all.At(i).Load(s).edges.Load(s)
			for k := range edges.Len() {
				total += edges.At(k).Load(s).id
			}
		}
		return nil
	})
	return total, err
}

// A cacheEntry owns the values of some other entry, and watches its own.
type cacheEntry struct {
	tree     heap.Field[tree]
	ring     heap.Field[node]
	seenTree heap.WeakField[tree]
	seenRing heap.WeakField[node]
}

func heapCache(j *heapJob) (uint64, error) {
	entries, err := keep(j, func(s *heap.Scope) *heap.Array[cacheEntry] { return heap.NewArray[cacheEntry](s, j.Size) })
	if err != nil {
		return 0, err
	}
	return j.parallel(func(w int) (part uint64, err error) {
		random, share, ops := newRandom(w), j.Size/j.Workers, j.Ops/j.Workers
		for i := 0; i < ops && err == nil; i++ {
			slot, owner, stale := w*share+random.below(share), w*share+random.below(share), i%cacheRefresh == 0
			err = j.h.Do(func(s *heap.Scope) error {
				entry, evicted := entries.Get(s).At(slot), entries.Get(s).At(owner)
				t, r := entry.seenTree.Upgrade(s), entry.seenRing.Upgrade(s)
				if t == nil || stale {
					t = grow(s, cacheDepth)
					evicted.tree.Store(s, t)
					entry.seenTree.Store(s, t)
				}
				if r == nil || stale {
					r = ring(s, uint64(slot), ringLength)
					evicted.ring.Store(s, r)
					entry.seenRing.Store(s, r)
				}
				part += t.count(s) + r.sum(s)
				return nil
			})
		}
		return part, err
	})
}
