package stress

import (
	"encoding/json"
	"fmt"

	"github.com/rcheap/rcheap/heap"
)

const ringLength = 8

type ringNode struct {
	next, prev heap.Field[ringNode]
	payload    [4]uint64
}

type ringTable = heap.Array[heap.Field[ringNode]]

// newRing returns a member of a new doubly linked ring.
func newRing(s *heap.Scope, length int) *ringNode {
	head := heap.Alloc[ringNode](s)
	tail := head
	for i := 1; i < length; i++ {
		n := heap.Alloc[ringNode](s)
		n.payload[0] = uint64(i)
		n.prev.Store(s, tail)
		tail.next.Store(s, n)
		tail = n
	}
	tail.next.Store(s, head)
	head.prev.Store(s, tail)
	return head
}

// ringsOf returns a function that builds a table of so many rings.
func ringsOf(slots int) func(*heap.Scope) *ringTable {
	return func(s *heap.Scope) *ringTable {
		table := heap.NewArray[heap.Field[ringNode]](s, slots)
		for i := range slots {
			table.At(i).Store(s, newRing(s, ringLength))
		}
		return table
	}
}

func ringsWorkload(name string, slots int) Workload {
	return rooted(name, ringsOf(slots), func(s *heap.Scope, table *ringTable, d *dice) {
		pick(table, d).Store(s, newRing(s, ringLength))
	})
}

// readRing returns the numbers in a ring, which count up from 0.
func readRing(s *heap.Scope, n *ringNode) (numbers [ringLength]uint64, _ error) {
	for i := range numbers {
		if numbers[i] = n.payload[0]; numbers[i] != uint64(i) {
			return numbers, fmt.Errorf("member %d of a ring holds the number %d", i, numbers[i])
		}
		n = n.next.Load(s)
	}
	return numbers, nil
}

func walkWorkload() Workload {
	return fallible("walk", ringsOf(1<<14), func(s *heap.Scope, table *ringTable, d *dice) error {
		_, err := readRing(s, pick(table, d).Load(s))
		return err
	})
}

func serviceWorkload() Workload {
	return fallible("service", ringsOf(1<<16), func(s *heap.Scope, table *ringTable, d *dice) error {
		slot := pick(table, d)
		numbers, err := readRing(s, slot.Load(s))
		if err != nil {
			return err
		}
		if d.roll(10) == 0 {
			slot.Store(s, newRing(s, ringLength))
		}
		// The reply is ordinary garbage on Go's heap.
		text, err := json.Marshal(numbers)
		if err != nil {
			return err
		}
		return json.Unmarshal(text, &numbers)
	})
}

type hub struct {
	centre heap.Field[ringNode]
	spokes heap.Field[ringTable]
}

func hubWorkload() Workload {
	build := func(s *heap.Scope) *hub {
		h := heap.Alloc[hub](s)
		h.centre.Store(s, newRing(s, 1<<17))
		h.spokes.Store(s, heap.NewArray[heap.Field[ringNode]](s, 1<<10))
		return h
	}
	return rooted("hub", build, func(s *heap.Scope, h *hub, d *dice) {
		centre := h.centre.Load(s)
		a, b := heap.Alloc[ringNode](s), heap.Alloc[ringNode](s)
		a.next.Store(s, b)
		b.next.Store(s, a)
		a.prev.Store(s, centre)
		b.prev.Store(s, centre)
		pick(h.spokes.Load(s), d).Store(s, a)
	})
}
