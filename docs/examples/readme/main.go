// Command readme is the example in the project's README.
package main

import (
	"fmt"
	"log"

	"github.com/rcheap/rcheap/heap"
)

type node struct {
	ID     uint64
	Next   heap.Field[node]     // owns its target
	Parent heap.WeakField[node] // does not
}

func run(h *heap.Heap) error {
	var head heap.Ref[node]
	err := h.Do(func(s *heap.Scope) error { // from any goroutine
		a, b := heap.Alloc[node](s), heap.Alloc[node](s)
		a.Next.Store(s, b)
		b.Next.Store(s, a)       // a cycle
		head = heap.Retain(s, a) // keep it beyond the scope
		return nil
	})
	head.Release() // the collector reclaims both
	return err
}

func main() {
	h, err := heap.New(heap.Config{})
	if err != nil {
		log.Fatal(err)
	}
	if err := run(h); err != nil {
		log.Fatal(err)
	}
	h.Collect()
	fmt.Printf("%d allocated, %d freed\n", h.Stats().Allocated, h.Stats().Freed)
	if err := h.Close(); err != nil {
		log.Fatal(err)
	}
}
