package blame

// outcome describes a graph in which some fields are weak.
type outcome struct {
	tops   int // how many owners from outside it takes to keep every object
	cyclic int // the strong references that are on a cycle
}

// knots finds strongly connected components, by Tarjan's algorithm. It keeps its own stack,
// since it runs on a user's goroutine.
type knots struct {
	of []int32 // by object: the first object that was visited of its component, plus one

	order, low []int32
	open       []int32
	path       []visit
	owned      []bool
}

type visit struct{ object, edge int32 }

func (k *knots) measure(g *graph, weak []bool) (o outcome) {
	n := g.size()
	k.of, k.order, k.low, k.owned = zeroed(k.of, n), zeroed(k.order, n), zeroed(k.low, n), zeroed(k.owned, n+1)
	var visited int32
	for at := range int32(n) {
		if k.order[at] == 0 {
			visited = k.search(g, weak, at, visited)
		}
	}
	for at := range int32(n) {
		for _, e := range g.from(at) {
			switch {
			case weak[e.field]:
			case k.of[at] == k.of[e.to]:
				o.cyclic++
			default:
				k.owned[k.of[e.to]] = true
			}
		}
	}
	for at, knot := range k.of {
		if int(knot) == at+1 && !k.owned[knot] {
			o.tops++
		}
	}
	return o
}

func (k *knots) search(g *graph, weak []bool, root, visited int32) int32 {
	k.path = append(k.path[:0], visit{root, g.starts[root]})
	for len(k.path) != 0 {
		v := &k.path[len(k.path)-1]
		at := v.object
		if k.order[at] == 0 {
			visited++
			k.order[at], k.low[at], k.open = visited, visited, append(k.open, at)
		}
		if v.edge < g.starts[at+1] {
			switch e := g.edges[v.edge]; {
			case weak[e.field] || k.of[e.to] != 0:
				v.edge++
			case k.order[e.to] == 0:
				k.path = append(k.path, visit{e.to, g.starts[e.to]}) // and then this edge again
			default:
				k.low[at] = min(k.low[at], k.low[e.to])
				v.edge++
			}
			continue
		}
		k.path = k.path[:len(k.path)-1]
		for k.low[at] == k.order[at] && k.of[at] == 0 {
			last := len(k.open) - 1
			k.of[k.open[last]], k.open = at+1, k.open[:last]
		}
	}
	return visited
}
