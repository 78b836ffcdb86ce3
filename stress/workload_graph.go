package stress

import (
	"github.com/rcheap/rcheap/heap"
	"github.com/rcheap/rcheap/stress/internal/edgelist"
)

// A vertex is one object: the array of the edges that leave it.
type vertex = heap.Array[edge]

type edge struct{ to heap.Field[heap.Array[edge]] }

// newVertices builds the graph, and returns a vertex with an edge to each node.
func newVertices(s *heap.Scope, list edgelist.List) *vertex {
	all := heap.NewArray[edge](s, list.Nodes)
	for i, degree := range list.OutDegrees() {
		all.At(i).to.Store(s, heap.NewArray[edge](s, degree))
	}
	filled := make([]int, list.Nodes)
	for _, e := range list.Edges {
		from, to := all.At(int(e.From)).to.Load(s), all.At(int(e.To)).to.Load(s)
		from.At(filled[e.From]).to.Store(s, to)
		filled[e.From]++
	}
	return all
}

// wander follows up to hops random edges from v.
func wander(s *heap.Scope, v *vertex, hops int, d *dice) *vertex {
	for ; hops > 0 && v.Len() > 0; hops-- {
		v = pick(v, d).to.Load(s)
	}
	return v
}

func socialWorkload() Workload {
	const people, degree = 1 << 16, 4
	build := func(s *heap.Scope) *vertex { return newVertices(s, edgelist.Social(people, degree)) }
	return rooted("social", build, func(s *heap.Scope, all *vertex, d *dice) {
		v := pick(all, d).to.Load(s)
		// The first edge stays, and keeps the graph strongly connected.
		v.At(1+d.roll(degree-1)).to.Store(s, wander(s, v, 3, d))
	})
}

// graphRoot holds a graph, and the cycles that point into it for a while.
type graphRoot struct{ nodes, visitors heap.Field[vertex] }

// GraphWorkload returns a workload named "graph" that rewires a copy of g. Each
// operation walks up to three edges and repoints one. Half of them also replace
// a small cycle that points into the graph, which makes cyclic garbage. The
// live data does not grow.
func GraphWorkload(g *Graph) Workload {
	build := func(s *heap.Scope) *graphRoot {
		root := heap.Alloc[graphRoot](s)
		root.nodes.Store(s, newVertices(s, g.list))
		root.visitors.Store(s, heap.NewArray[edge](s, 1<<10))
		return root
	}
	return rooted("graph", build, func(s *heap.Scope, root *graphRoot, d *dice) {
		all := root.nodes.Load(s)
		v := wander(s, all, 1, d)
		// A walk that starts elsewhere keeps the edges from all ending at a few sinks.
		end := wander(s, all, 1+d.roll(4), d)
		if v.Len() > 0 {
			pick(v, d).to.Store(s, end)
		}
		if d.roll(2) == 0 {
			a, b := heap.NewArray[edge](s, 2), heap.NewArray[edge](s, 2)
			a.At(0).to.Store(s, b)
			a.At(1).to.Store(s, v)
			b.At(0).to.Store(s, a)
			b.At(1).to.Store(s, end)
			pick(root.visitors.Load(s), d).to.Store(s, a)
		}
	})
}
