package bench

import (
	"iter"
	"math/rand/v2"
)

const (
	generatedDegree = 4
	socialSteps     = 3
)

// Graph is the starting shape of the social workload.
//
// Every node's edge 0 lies on one cycle through all nodes and never changes, so
// the graph stays strongly connected. Its other edges, of which it has at least
// one, are written and read only by the worker that owns the node; the other
// workers leave by edge 0. That makes the checksum independent of scheduling.
type Graph struct {
	nodes   int
	targets func(node int) []int32 // good until the next call
}

// NewGraph returns the graph with the given edges between nodes numbered from 0.
func NewGraph(nodes int, edges iter.Seq2[int, int]) *Graph {
	lists := make([][]int32, nodes)
	for from, to := range edges {
		lists[from] = append(lists[from], int32(to))
	}
	return &Graph{nodes, func(node int) []int32 { return lists[node] }}
}

// generateGraph returns a graph whose in-degrees follow a power law: of a
// million nodes, the first gets 1% of the edges and the first thousand get 10%.
func generateGraph(nodes int) *Graph {
	var targets [generatedDegree]int32
	var source rand.PCG
	return &Graph{nodes, func(node int) []int32 {
		source.Seed(uint64(node), uint64(nodes))
		for i := range targets {
			u := source.Uint64() >> 32 // a fraction of 1<<32
			targets[i] = int32((u * u >> 32 * u >> 32) * uint64(nodes) >> 32)
		}
		return targets[:]
	}}
}

// all yields every node with the targets of its edges, edge 0 first.
func (g *Graph) all() iter.Seq2[int, []int32] {
	return func(yield func(int, []int32) bool) {
		// A long stride keeps edge 0 from leading to the next address.
		stride := g.nodes * 618 / 1000
		for gcd(stride, g.nodes) != 1 {
			stride++
		}
		var edges []int32
		for node := range g.nodes {
			edges = append(edges[:0], int32((node+stride)%g.nodes))
			if edges = append(edges, g.targets(node)...); len(edges) == 1 {
				edges = append(edges, int32(node))
			}
			if !yield(node, edges) {
				return
			}
		}
	}
}

func gcd(a, b int) int {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}

// A walker makes one worker's choices in the social workload.
type walker struct {
	random
	worker, workers, share int
}

func (j *job) walker(w int) walker { return walker{newRandom(w), w, j.Workers, j.Size / j.Workers} }

// start picks a node that the worker owns.
func (w *walker) start() int { return w.below(w.share)*w.workers + w.worker }

// leave picks the edge by which to leave a node.
func (w *walker) leave(id uint64, edges int) int {
	if int(id)%w.workers != w.worker {
		return 0
	}
	return w.below(edges)
}

// repoint picks the edge of the starting node to change.
func (w *walker) repoint(edges int) int { return 1 + w.below(edges-1) }
