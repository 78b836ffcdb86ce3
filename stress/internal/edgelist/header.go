package edgelist

import (
	"slices"
	"strings"
	"unicode"
)

// Column names, the surest first: a table with Source, Target, Start and End
// keeps times in the last two.
var (
	sourceNames = []string{"source", "from", "src", "origin", "sender", "parent", "follower", "citing", "start", "node1", "id1"}
	targetNames = []string{"target", "to", "dst", "dest", "destination", "tgt", "receiver", "recipient", "child", "followee", "cited", "end", "node2", "id2"}
	otherNames  = []string{"weight", "time", "timestamp", "date", "rating", "value", "index", "edge"}
)

// columnName reduces FromNodeId, from_id and FROM to "from". exact says that
// nothing but case and punctuation had to go.
func columnName(c cell) (name string, exact bool) {
	whole := strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, string(c.text))
	name = whole
	for _, suffix := range []string{"id", "name", "label", "node", "vertex"} {
		name = strings.TrimSuffix(name, suffix)
	}
	return name, name == whole
}

// findColumn returns the column that best fits one of the names, or -1. twice
// says that another column has the very same name.
func findColumn(cells []cell, names []string) (column int, twice bool) {
	column, best := -1, 2*len(names)
	for i, c := range cells {
		name, exact := columnName(c)
		rank := 2 * slices.Index(names, name)
		if rank < 0 {
			continue
		}
		if !exact {
			rank++
		}
		if rank < best {
			column, best, twice = i, rank, false
		} else if rank == best && exact {
			twice = true
		}
	}
	return column, twice
}

// namesBothEnds reports whether cells name a source and a target column.
func namesBothEnds(cells []cell) bool {
	source, _ := findColumn(cells, sourceNames)
	target, _ := findColumn(cells, targetNames)
	return source >= 0 && target >= 0
}

// useHeader takes the columns from a header that names both ends.
func (l *layout) useHeader(header row) error {
	var twoSources, twoTargets bool
	l.source, twoSources = findColumn(header.cells, sourceNames)
	l.target, twoTargets = findColumn(header.cells, targetNames)
	if twoSources || twoTargets {
		return errorAt(header.number, "ambiguous header: two columns have the same name; keep one Source and one Target")
	}
	return nil
}

// checkUnknownHeader refuses a header by which the first two columns are not
// the source and the target.
func checkUnknownHeader(header row) error {
	source, _ := findColumn(header.cells, sourceNames)
	target, _ := findColumn(header.cells, targetNames)
	other, _ := findColumn(header.cells[:2], otherNames)
	first, _ := columnName(header.cells[0])
	if source > 0 || target == 0 || target > 1 || other >= 0 || first == "" && len(header.cells) > 2 {
		return errorAt(header.number, "ambiguous header %q: name the two node columns Source and Target", shorten(header.text))
	}
	return nil
}
