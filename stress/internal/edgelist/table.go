package edgelist

import (
	"bytes"
	"errors"
	"io"
	"math"
	"slices"
	"strings"
)

// table turns rows into edges.
type table struct {
	layout
	in    *lines
	list  List
	names names
	cells []cell // reused for each row

	// What finish needs to judge the file as a whole.
	rowsWithNumbers [3]int // by how many of the two nodes are numbers
	firstWords      line   // the first row where neither is
	unended         line   // the last row, if it has no line end
	unendedWidth    int
	narrowest       int  // fewest cells in any other row
	total           line // the first row whose source is called Total
	totalAt         int  // its place among the rows
}

func readTable(in *lines, top preamble) (List, error) {
	layout, err := sniff(in, top)
	if err != nil {
		return List{}, err
	}
	t := table{layout: layout, in: in, narrowest: math.MaxInt, names: names{numbers: map[uint64]uint32{}, words: map[string]uint32{}}}
	for {
		l, err := in.next()
		if errors.Is(err, io.EOF) {
			return t.finish()
		}
		if err != nil {
			return List{}, err
		}
		if isComment(l.text) || bytes.Equal(l.text, t.header) {
			continue
		}
		r, err := t.split(l)
		if err == nil && filled(r.cells) > 0 {
			err = t.addRow(r)
		}
		if err != nil {
			return List{}, err
		}
	}
}

// split returns the row that starts at l.
func (t *table) split(l line) (row, error) {
	var err error
	t.cells, err = t.separator.split(t.cells[:0], l.text)
	if errors.Is(err, errOpenQuote) {
		return t.splitAcrossLines(l)
	}
	if t.separator == '\t' && (err != nil || !t.hasNodes(t.cells)) && len(t.cells) != t.width {
		// A file edited by hand mixes tabs with spaces, and lines columns up.
		if cells, err := blanks.split(nil, l.text); err == nil && len(cells) == t.width {
			return row{l, cells}, nil
		}
	}
	if err != nil {
		return row{}, &Error{l.number, err}
	}
	return row{l, t.cells}, nil
}

// splitAcrossLines reads on to the end of a quoted cell with line ends in it.
func (t *table) splitAcrossLines(l line) (row, error) {
	const mostLines = 1000
	l = l.clone()
	for range mostLines {
		// In a node's name, a stray quote is likelier than a line end.
		if open := len(t.cells); open == t.source || open == t.target || len(l.text) > t.in.limits.line {
			break
		}
		next, err := t.in.next()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return row{}, err
		}
		l.text, l.unended = append(append(l.text, ' '), next.text...), next.unended
		if t.cells, err = t.separator.split(t.cells[:0], l.text); err == nil {
			return row{l, t.cells}, nil
		}
		if !errors.Is(err, errOpenQuote) {
			break
		}
	}
	return row{}, errorAt(l.number, "%w; is the file cut short?", errOpenQuote)
}

func (t *table) hasNodes(cells []cell) bool {
	return len(cells) > max(t.source, t.target) && len(cells[t.source].text) > 0 && len(cells[t.target].text) > 0
}

func (t *table) addRow(r row) error {
	if !t.hasNodes(r.cells) {
		return t.missingNode(r)
	}
	from, to := r.cells[t.source], r.cells[t.target]
	numbers := 0
	for _, c := range [...]cell{from, to} {
		if isNumber(c.text) {
			numbers++
		} else if err := t.checkName(r, c); err != nil {
			return err
		}
	}
	if t.rowsWithNumbers[numbers]++; numbers == 0 && t.firstWords.number == 0 && !from.quoted {
		t.firstWords = r.clone()
	}
	if t.list.Lines++; t.isListOfNeighbours(r) {
		return errorAt(r.number, "ambiguous: %q has %d columns where line %d has %d, as in an adjacency list or a METIS file; %s",
			shorten(r.text), len(r.cells), t.top[0].number, len(t.top[0].cells), ifEdgeList)
	}
	t.noteTotal(r, from)
	if r.unended {
		t.unended, t.unendedWidth = r.clone(), len(r.cells)
	} else {
		t.narrowest = min(t.narrowest, len(r.cells))
	}

	edge := Edge{t.names.index(from.text), t.names.index(to.text)}
	if t.names.count() > t.in.limits.nodes {
		return errorAt(r.number, "more than the limit of %d nodes", t.in.limits.nodes)
	}
	t.in.foundEdge()
	return t.list.add(edge, r.number, &t.in.limits)
}

// isListOfNeighbours reports whether r has more or fewer whole numbers than the
// first row, with no header to say that only two are nodes.
func (t *table) isListOfNeighbours(r row) bool {
	if t.named {
		return false
	}
	first := t.top[0]
	if len(r.cells) == len(first.cells) || filled(r.cells) == filled(first.cells) || r.unended && len(r.cells) < len(first.cells) {
		return false
	}
	_, these := r.wholeNumbers()
	_, those := first.wholeNumbers()
	return these && those
}

func (t *table) missingNode(r row) error {
	missing, column := "target", t.target
	if len(r.cells) <= t.source || len(r.cells[t.source].text) == 0 {
		missing, column = "source", t.source
	}
	if r.unended && len(r.cells) <= column+1 && t.list.Lines > 0 {
		return errorAt(r.number, "%q has no %s and no line end; the file looks cut short", shorten(r.text), missing)
	}
	return errorAt(r.number, "%q has no %s in column %d; an edge needs two nodes, and this file separates them by %v",
		shorten(r.text), missing, column+1, t.separator)
}

// checkName refuses a node that is more likely a mistake than a name.
func (t *table) checkName(r row, c cell) error {
	switch {
	case c.quoted:
		return nil
	case c.text[0] == '#' && spreadsheetError.Match(c.text):
		return errorAt(r.number, "the node %q is a spreadsheet's error value", shorten(c.text))
	case len(c.text) <= 3 && len(bytes.Trim(c.text, "<->=")) == 0:
		return errorAt(r.number, "%q is not a node; write each edge as its source and its target", c.text)
	case t.separator == blanks && (endsInSeparator(c) || c.text[len(c.text)-1] == ':'):
		return errorAt(r.number, "ambiguous: %q ends in a separator, but this file uses spaces; use one separator, or quote the name", shorten(c.text))
	case t.separator == blanks && len(r.cells) != t.width && slices.ContainsFunc(r.cells[2:], isWord):
		return errorAt(r.number, "ambiguous: %q has %d words where other lines have %d; put names with spaces in quotes",
			shorten(r.text), len(r.cells), t.width)
	}
	return nil
}

func endsInSeparator(c cell) bool {
	return !c.quoted && (bytes.HasSuffix(c.text, []byte(",")) || bytes.HasSuffix(c.text, []byte(";")))
}

func isWord(c cell) bool { return !c.quoted && !isNumber(c.text) }

// finish refuses what shows as a mistake only once the whole file is read.
func (t *table) finish() (List, error) {
	words, mixed, numbers := t.rowsWithNumbers[0], t.rowsWithNumbers[1], t.rowsWithNumbers[2]
	switch {
	case t.list.Lines == 0:
		return List{}, errorAt(t.in.number, "the file ends with no edge")
	case t.unended.number > 0 && t.list.Lines > 2 && t.unendedWidth < t.narrowest:
		return List{}, errorAt(t.unended.number, "%q has fewer columns than every other line and no line end; the file looks cut short",
			shorten(t.unended.text))
	case t.unended.number > 0 && t.list.Lines < t.declaredEdges:
		return List{}, errorAt(t.unended.number, "the file is cut short: it stops within edge %d of the %d that its comment declares",
			t.list.Lines, t.declaredEdges)
	case t.firstWords.number > 0 && mixed == 0 && 2*words <= numbers:
		return List{}, errorAt(t.firstWords.number, "ambiguous: %q has words where other lines have numbers; start a remark with #, or put names in quotes",
			shorten(t.firstWords.text))
	case !t.named && t.isMatrix():
		return List{}, errorAt(t.top[0].number, "this looks like an adjacency matrix; %s", ifEdgeList)
	case !t.named && t.startsWithSize():
		return List{}, errorAt(t.top[0].number, "ambiguous: %q may be an edge, or count the nodes and edges as in a METIS file; %s",
			shorten(t.top[0].text), ifEdgeList)
	case t.firstRowStandsApart():
		return List{}, titleOrEdge(t.top[0].line)
	case t.endsInTotal():
		return List{}, errorAt(t.total.number, "ambiguous: %q may be a row of totals; remove it, or put the name in quotes", shorten(t.total.text))
	}
	t.list.Nodes = t.names.count()
	return t.list, nil
}

// firstRowStandsApart reports whether the first row has words, and shares no node
// with another row. Then nothing tells it from a title or an unknown header.
func (t *table) firstRowStandsApart() bool {
	if t.named || t.header != nil || t.list.Lines < 2 || t.top[0].numeric() || t.top[0].isNumbered(t.top[1:]) {
		return false
	}
	last := t.list.Edges[0].To
	return !slices.ContainsFunc(t.list.Edges[1:], func(e Edge) bool { return min(e.From, e.To) <= last })
}

// isNumbered reports whether r starts with names such as user7, as other rows do.
func (r row) isNumbered(below []row) bool {
	return len(r.cells) >= 2 && recurs(r, 0, below) && recurs(r, 1, below)
}

// endsInTotal reports whether the last row is the only one whose source is
// called Total.
func (t *table) endsInTotal() bool { return t.totalAt > 1 && t.totalAt == t.list.Lines }

// noteTotal remembers the row in which a source called Total first appears.
func (t *table) noteTotal(r row, from cell) {
	if t.totalAt == 0 && !from.quoted && len(from.text) == len("total") && strings.EqualFold(string(from.text), "total") {
		t.totalAt, t.total = t.list.Lines, r.clone()
	}
}
