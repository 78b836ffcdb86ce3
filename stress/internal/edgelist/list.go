package edgelist

import "math/rand/v2"

// Edge leads from one node to another.
type Edge struct{ From, To uint32 }

// List is a directed graph whose nodes are numbered from zero.
type List struct {
	Nodes int
	Edges []Edge

	// Lines is the number of lines that gave an edge. It is less than
	// len(Edges) for a symmetric matrix, where a line stands for both ways.
	Lines int
}

// OutDegrees returns the number of edges that leave each node.
func (l List) OutDegrees() []int {
	degrees := make([]int, l.Nodes)
	for _, e := range l.Edges {
		degrees[e.From]++
	}
	return degrees
}

// Social returns a strongly connected graph with hubs, always the same for the
// same arguments. Each node's first edge leads to the next node.
func Social(nodes, degree int) List {
	random := rand.New(rand.NewPCG(uint64(nodes), uint64(degree)))
	edges := make([]Edge, 0, nodes*degree)
	for from := range nodes {
		edges = append(edges, Edge{uint32(from), uint32((from + 1) % nodes)})
		for range degree - 1 {
			// Copying an earlier edge's target favours nodes that have many.
			to := edges[random.IntN(len(edges))].To
			if random.IntN(4) == 0 {
				to = uint32(random.IntN(nodes))
			}
			edges = append(edges, Edge{uint32(from), to})
		}
	}
	return List{Nodes: nodes, Edges: edges, Lines: len(edges)}
}
