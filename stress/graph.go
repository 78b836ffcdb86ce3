package stress

import (
	"fmt"
	"io"
	"iter"
	"os"

	"github.com/rcheap/rcheap/stress/internal/edgelist"
)

// Graph is a directed graph whose nodes are numbered from zero. It never
// changes, so goroutines may share it.
type Graph struct{ list edgelist.List }

// ReadGraph reads an edge list or a Matrix Market coordinate file. It finds the
// compression, encoding, separator and header by itself, as docs/edge-lists.md
// describes. An error names the line and the cause.
func ReadGraph(r io.Reader) (*Graph, error) {
	list, err := edgelist.Read(r)
	if err != nil {
		return nil, err
	}
	return &Graph{list}, nil
}

// LoadGraph is ReadGraph on the file at path.
func LoadGraph(path string) (*Graph, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close() //nolint:errcheck // The file is only read.
	if info, err := file.Stat(); err == nil && info.IsDir() {
		return nil, fmt.Errorf("%s is a folder; name the edge list in it", path)
	} else if err == nil && info.Size() > edgelist.MaxBytes {
		return nil, fmt.Errorf("%s is larger than the limit of %d GiB", path, edgelist.MaxBytes>>30)
	}
	g, err := ReadGraph(file)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return g, nil
}

// Nodes returns the number of nodes.
func (g *Graph) Nodes() int { return g.list.Nodes }

// All yields the source and target of every edge, repeats and self-loops
// included, in the order of the file.
func (g *Graph) All() iter.Seq2[int, int] {
	return func(yield func(from, to int) bool) {
		for _, e := range g.list.Edges {
			if !yield(int(e.From), int(e.To)) {
				return
			}
		}
	}
}
