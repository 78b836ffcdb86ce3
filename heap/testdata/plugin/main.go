// This program is built twice: as a plugin, and as the host that loads it.
package main

import (
	"fmt"
	"log"
	"os"
	"plugin"

	"github.com/rcheap/rcheap/heap"
)

type file struct{ Self heap.Field[file] }

// Use calls Collect and Close where they must not wait for their caller.
func Use(h *heap.Heap) {
	err := heap.OnRelease(h, func(*file) {
		h.Collect()
		fmt.Println("in a hook:", h.Close())
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("in a scope:", h.Do(func(s *heap.Scope) error {
		f := heap.Alloc[file](s)
		f.Self.Store(s, f)
		heap.Retain(s, f).Release()
		return h.Close()
	}))
	h.Collect()
}

func main() {
	p, err := plugin.Open(os.Args[1])
	if err != nil {
		log.Fatal(err)
	}
	use, err := p.Lookup("Use")
	if err != nil {
		log.Fatal(err)
	}
	h, err := heap.New(heap.Config{})
	if err != nil {
		log.Fatal(err)
	}
	use.(func(*heap.Heap))(h)
	fmt.Println("in the host:", h.Close())
}
