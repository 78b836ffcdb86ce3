// Interp runs a program in a small Lisp whose values live in an rcheap. It ends
// by saying how many objects were allocated, and what freed them.
package main

import (
	"errors"
	"fmt"
	"os"

	"github.com/rcheap/rcheap/heap"
)

func main() {
	if len(os.Args) != 2 {
		exit(2, errors.New("usage: interp FILE"))
	}
	source, err := os.ReadFile(os.Args[1])
	if err != nil {
		exit(2, err)
	}
	program, err := parse(os.Args[1], string(source))
	if err != nil {
		exit(2, err)
	}
	h, err := heap.New(heap.Config{Mode: heap.Inline})
	if err != nil {
		exit(1, err)
	}
	err = run(h, program, os.Stdout)
	h.Collect()
	stats := h.Stats()
	fmt.Fprintf(os.Stderr, "allocated %d objects, freed %d: %d by scopes, %d by counting, %d by the collector\n",
		stats.Allocated, stats.Freed, stats.FreedByScope, stats.FreedByCount, stats.FreedByCollector)
	if err = errors.Join(err, h.Close()); err != nil {
		exit(1, err)
	}
}

func exit(status int, err error) {
	fmt.Fprintln(os.Stderr, err)
	os.Exit(status)
}
