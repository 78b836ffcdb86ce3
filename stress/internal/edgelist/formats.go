package edgelist

import (
	"bytes"
	"regexp"
	"slices"
)

// This file recognises the formats that could pass for an edge list, to refuse them.

const ifEdgeList = "export the graph as an edge list or, if it is one, add a header that names Source and Target"

var otherFormats = []struct {
	name     string
	anywhere bool // titles or comments of its own may come first
	line     *regexp.Regexp
}{
	{"XML or HTML", false, regexp.MustCompile(`(?i)^\s*<(\?xml|!doctype|html|graphml|gexf)`)},
	{"JSON", false, regexp.MustCompile(`^\s*([\[{]\s*$|\{\s*"|\[\s*[\[{])`)},
	{"a Git LFS pointer", false, regexp.MustCompile(`^version https://git-lfs`)},
	{"a DOT or GML file", true, regexp.MustCompile(`(?i)^\s*(strict\s+)?(di)?graph\b[^,;]*[\[{]\s*$`)},
	{"a Pajek file", true, regexp.MustCompile(`(?i)^\s*\*(vertices|network|arcs|edges|matrix)(list)?\b`)},
	{"a DIMACS file", true, regexp.MustCompile(`^\s*p\s+[a-z]+\s+\d+\s+\d+\s*$`)},
	{"a GDF or UCINET file", true, regexp.MustCompile(`(?i)^\s*(nodedef>|dl[ ,]+n\s*=)`)},
}

var dimacsLine = regexp.MustCompile(`^(c(\s.*)?|[ae](\s+\d+){2,}\s*)$`)

// checkFormat looks for another format in the first lines of a file.
func checkFormat(sample []line) error {
	for i, l := range sample {
		for _, format := range otherFormats {
			if (i == 0 || format.anywhere) && format.line.Match(l.text) {
				return errorAt(l.number, "this looks like %s; export the graph as an edge list", format.name)
			}
		}
	}
	// Its "p" line may be missing, or come after a long comment.
	if len(sample) > 2 && !slices.ContainsFunc(sample, func(l line) bool { return !dimacsLine.Match(l.text) }) {
		return errorAt(sample[0].number, "this looks like a DIMACS file; %s", ifEdgeList)
	}
	return nil
}

// checkTop looks at the first rows of a table with no known header.
func checkTop(rows []row) error {
	if len(rows) < 3 {
		return nil
	}
	if labelsColumns(rows[0], rows[1:]) {
		return errorAt(rows[0].number, "this looks like an adjacency matrix; %s", ifEdgeList)
	}
	// A METIS file has two to four counts, then a row of neighbours for each node.
	counts, ok := rows[0].wholeNumbers()
	if !ok || len(counts) < 2 || len(counts) > 4 || uint64(len(rows)-1) > counts[0] {
		return nil
	}
	ragged := false
	for _, r := range rows[1:] {
		numbers, ok := r.wholeNumbers()
		if !ok || len(counts) == 2 && slices.Max(numbers) > counts[0] {
			return nil
		}
		ragged = ragged || len(numbers) != len(counts) && !r.unended
	}
	if ragged {
		return errorAt(rows[0].number, "this looks like a METIS file; %s", ifEdgeList)
	}
	return nil
}

// labelsColumns reports whether top has the names that start the rows below it.
func labelsColumns(top row, below []row) bool {
	labels := top.cells
	if len(labels) > 0 && len(labels) == len(below[0].cells) && !isNumber(labels[0].text) {
		labels = labels[1:] // the corner
	}
	if len(below) != min(len(labels), sampleLines-1) {
		return false
	}
	for i, r := range below {
		if len(r.cells) != len(labels)+1 || !bytes.Equal(r.cells[0].text, labels[i].text) {
			return false
		}
	}
	return true
}

// startsWithSize reports whether the first row could count the nodes and edges of
// the others.
func (t *table) startsWithSize() bool {
	counts, ok := t.top[0].wholeNumbers()
	if !ok || len(counts) < 2 || len(counts) > 3 || t.list.Lines < 3 {
		return false
	}
	nodes, edges, rows := counts[0], counts[1], uint64(t.list.Lines-1)
	isMETIS := len(counts) == 3 && rows == nodes && (counts[2] == 0 && 2*edges == 3*rows || counts[2] == 10 && edges == rows)
	isSize := counts[len(counts)-1] == rows && (len(counts) == 2 || nodes == edges) && t.fitsIn(nodes)
	return isMETIS || isSize
}

// fitsIn reports whether the rows after the first could be those of a graph with
// so many nodes.
func (t *table) fitsIn(nodes uint64) bool {
	return !slices.ContainsFunc(t.top[1:], func(r row) bool {
		var ends [2]uint64
		return r.numbers(ends[:]) && max(ends[0], ends[1]) > nodes
	})
}

// isMatrix reports whether the rows are numbers, perhaps after a label, and are
// only zeros and ones or form a square. A small square may as well be a few edges
// with weights, so it counts only if it has a matrix's zeros.
func (t *table) isMatrix() bool {
	size := t.list.Lines
	labels := max(t.width-size, 0)
	square := size >= 2 && t.width >= size && labels <= 1
	if !square {
		labels = 0
	}
	zeros, ones, diagonal, all := 0, 0, 0, 0
	for i, r := range t.top {
		for j, c := range r.cells[min(labels, len(r.cells)):] {
			n, whole := wholeNumber(c.text)
			switch {
			case len(c.text) == 0:
				continue
			case !isNumber(c.text):
				return false
			case whole && n == 0 && i == j:
				diagonal++
			case whole && n == 0:
				zeros++
			case whole && n == 1:
				ones++
			}
			all++
		}
	}
	zeros += diagonal
	if zeros+ones == all && (square || size > 2 && t.width > 2) {
		return true
	}
	return square && (size > 4 || diagonal == size || size > 2 && 3*zeros >= all)
}

// wholeNumbers returns the cells of a row that has nothing else.
func (r row) wholeNumbers() (numbers []uint64, ok bool) {
	numbers = make([]uint64, filled(r.cells))
	return numbers, len(numbers) > 0 && r.numbers(numbers)
}
