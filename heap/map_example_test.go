package heap_test

import (
	"fmt"
	"log"
	"maps"
	"slices"
	"sync/atomic"

	"github.com/rcheap/rcheap/heap"
)

func ExampleMap() {
	h, err := heap.New(heap.Config{})
	if err != nil {
		log.Fatal(err)
	}
	err = h.Do(func(s *heap.Scope) error {
		visits := heap.NewMap[string, atomic.Int64](s)
		for _, page := range []string{"/", "/docs", "/", "/old"} {
			count, _ := visits.LoadOrStore(s, page, heap.Alloc[atomic.Int64](s))
			count.Add(1)
		}
		visits.Delete(s, "/old")
		for _, page := range slices.Sorted(maps.Keys(maps.Collect(visits.All(s)))) {
			fmt.Println(page, visits.Load(s, page).Load())
		}
		return nil
	})
	fmt.Println(err, h.Close())
	// Output:
	// / 2
	// /docs 1
	// <nil> <nil>
}
