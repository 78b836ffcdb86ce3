package stress

import (
	"errors"
	"fmt"

	"github.com/rcheap/rcheap/heap"
	"github.com/rcheap/rcheap/stress/internal/edgelist"
	"github.com/rcheap/rcheap/stress/internal/oracle"
)

// Census says how a graph's nodes were freed once nothing outside held them.
type Census struct {
	Nodes int

	// EdgeLines counts the file's edge lines and References the strong
	// references made from them. They differ only for a symmetric matrix.
	EdgeLines, References int

	// The nodes that no cycle reaches, and the rest.
	FreedByCounting, FreedByCollector int
}

// takeCensus builds the graph in a heap of its own, one object for each node,
// drops every handle, and sees through weak references which nodes go before a
// collection and which in it.
func takeCensus(list edgelist.List, config heap.Config) (c Census, err error) {
	c = Census{Nodes: list.Nodes, EdgeLines: list.Lines, References: len(list.Edges)}
	config.Mode = heap.Manual
	h, err := heap.New(config)
	if err != nil {
		return c, err
	}
	defer func() { err = errors.Join(err, h.Close()) }()

	refs, weaks := make([]heap.Ref[vertex], list.Nodes), make([]heap.Weak[vertex], list.Nodes)
	err = h.Do(func(s *heap.Scope) error {
		all := newVertices(s, list)
		for i := range refs {
			refs[i] = heap.Retain(s, all.At(i).to.Load(s))
			weaks[i] = refs[i].Downgrade()
		}
		return nil
	})
	if err != nil {
		return c, err
	}
	for _, r := range refs {
		r.Release()
	}

	peeled := peel(list)
	for i, w := range weaks {
		gone := isGone(w)
		if gone != peeled[i] {
			return c, fmt.Errorf("node %d: freed by counting is %t, but reached by a cycle is %t", i, gone, !peeled[i])
		}
		if gone {
			c.FreedByCounting++
		}
	}
	h.Collect()
	for i, w := range weaks {
		if !peeled[i] && isGone(w) {
			c.FreedByCollector++
		}
		w.Release()
	}
	left := uint64(c.Nodes - c.FreedByCounting - c.FreedByCollector)
	if left = max(left, h.Stats().LiveObjects); left > 0 {
		return c, oracle.Leaked(left, "%d nodes outlive every handle and a collection", left)
	}
	return c, h.Verify()
}

func isGone(w heap.Weak[vertex]) bool {
	r, ok := w.Upgrade()
	r.Release()
	return !ok
}

// peel returns which nodes no cycle reaches, by removing nodes with no incoming
// edge until none is left. It does not use the heap.
func peel(list edgelist.List) []bool {
	// The targets of node n are targets[starts[n]:starts[n+1]].
	starts := append(list.OutDegrees(), 0)
	for n := range list.Nodes {
		starts[n+1] += starts[n]
	}
	targets, incoming := make([]uint32, len(list.Edges)), make([]int, list.Nodes)
	for _, e := range list.Edges {
		starts[e.From]--
		targets[starts[e.From]] = e.To
		incoming[e.To]++
	}

	var ready []int
	for n, edges := range incoming {
		if edges == 0 {
			ready = append(ready, n)
		}
	}
	peeled := make([]bool, list.Nodes)
	for ; len(ready) > 0; ready = ready[1:] {
		n := ready[0]
		peeled[n] = true
		for _, to := range targets[starts[n]:starts[n+1]] {
			if incoming[to]--; incoming[to] == 0 {
				ready = append(ready, int(to))
			}
		}
	}
	return peeled
}
