package edgelist

import (
	"bytes"
	"slices"
	"strconv"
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
	l.named = true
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

// isFiller reports whether a word is such as the Node of "Source Node".
func isFiller(c cell) bool {
	name, exact := columnName(c)
	return name == "" && !exact
}

// checkAlignment refuses a header whose cells may not stand above their columns.
func (l *layout) checkAlignment(header row, below []row) error {
	if first := min(l.source, l.target); l.separator == blanks && isFiller(header.cells[first+1]) {
		return errorAt(header.number, spacedHeader, shorten(header.text))
	}
	// R numbers the rows in a first column, and gives that no name.
	for i, r := range below {
		if len(r.cells) != len(header.cells)+1 || filled(r.cells) < len(r.cells) || string(r.cells[0].text) != strconv.Itoa(i+1) {
			return nil
		}
	}
	if len(below) < 2 {
		return nil
	}
	return errorAt(header.number, "ambiguous header %q: the first column may number the rows; give every column a name", shorten(header.text))
}

const spacedHeader = "ambiguous header %q: its words do not match the columns; give each column a name of one word, such as Source and Target"

// checkSpacedHeader looks at the title or comment above the edges. It refuses a
// header with spaces in its names by which the first two columns are not the
// source and the target.
func (l *layout) checkSpacedHeader(above line) error {
	words, _ := blanks.split(nil, bytes.TrimLeft(above.text, "#% \t"))
	words = slices.DeleteFunc(words, isFiller)
	if len(words) < 2 || !namesBothEnds(words) || slices.ContainsFunc(words, endsInSeparator) {
		return nil
	}
	if (len(words) == l.width || namesBothEnds(words[:2])) && checkUnknownHeader(row{above, words}) != nil {
		return errorAt(above.number, spacedHeader, shorten(above.text))
	}
	return nil
}
