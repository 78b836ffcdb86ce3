package edgelist

import (
	"errors"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

var matrixBanner = regexp.MustCompile(`(?i)^\s*%%?MatrixMarket\s+(matrix|vector)\b|^\s*%%MatrixMarket`)

func isMatrixBanner(text []byte) bool { return matrixBanner.Match(text) }

// matrix reads a Matrix Market coordinate file, in which the entry at row i and
// column j is an edge from i to j.
type matrix struct {
	in        *lines
	cells     []cell
	hasValues bool
	symmetric bool
}

func readMatrix(in *lines, banner line) (List, error) {
	words := strings.Fields(strings.ToLower(string(banner.text)))
	if len(words) < 5 || words[1] != "matrix" || words[2] != "coordinate" ||
		!slices.Contains([]string{"general", "symmetric", "skew-symmetric", "hermitian"}, words[4]) {
		return List{}, errorAt(banner.number, "only a Matrix Market \"matrix coordinate\" file, general or symmetric, is a graph; this is %q",
			strings.Join(words[1:min(len(words), 5)], " "))
	}
	m := matrix{in: in, hasValues: words[3] != "pattern", symmetric: words[4] != "general"}
	nodes, entries, err := m.readSize()
	if err != nil {
		return List{}, err
	}
	list := List{Nodes: nodes}
	for {
		r, err := m.next()
		switch {
		case errors.Is(err, io.EOF) && list.Lines < entries:
			return List{}, errorAt(in.number, "the file is cut short: it ends after %d of its %d entries", list.Lines, entries)
		case errors.Is(err, io.EOF):
			return list, nil
		case err != nil:
			return List{}, err
		case list.Lines == entries:
			return List{}, errorAt(r.number, "more entries than the %d that the size line declares", entries)
		}
		if err := m.addEntry(&list, r); err != nil {
			return List{}, err
		}
	}
}

func (m *matrix) next() (row, error) {
	for {
		l, err := m.in.next()
		if err != nil {
			return row{}, err
		}
		if isComment(l.text) {
			continue
		}
		if m.cells, err = blanks.split(m.cells[:0], l.text); err != nil {
			return row{}, &Error{l.number, err}
		}
		return row{l, m.cells}, nil
	}
}

// numbers fills into from the first cells of r.
func (r row) numbers(into []uint64) bool {
	if len(r.cells) < len(into) {
		return false
	}
	for i := range into {
		var ok bool
		if into[i], ok = wholeNumber(r.cells[i].text); !ok {
			var err error
			if into[i], err = strconv.ParseUint(string(r.cells[i].text), 10, 64); err != nil {
				return false
			}
		}
	}
	return true
}

func (m *matrix) readSize() (nodes, entries int, err error) {
	r, err := m.next()
	var size [3]uint64
	switch {
	case errors.Is(err, io.EOF):
		err = errorAt(m.in.number, "the file is cut short: it has no size line")
	case err != nil:
	case len(r.cells) != len(size) || !r.numbers(size[:]):
		err = errorAt(r.number, "%q is not a size line: rows, columns and entries", shorten(r.text))
	case size[0] != size[1]:
		err = errorAt(r.number, "ambiguous: a graph's matrix is square, and this one is %d by %d", size[0], size[1])
	case size[0] > uint64(m.in.limits.nodes):
		err = errorAt(r.number, "%d rows are more than the limit of %d nodes", size[0], m.in.limits.nodes)
	case size[2] > uint64(m.in.limits.edges):
		err = errorAt(r.number, "%d entries are more than the limit of %d edges", size[2], m.in.limits.edges)
	case size[2] == 0:
		err = errorAt(r.number, "the matrix has no entry, so the graph has no edge")
	}
	return int(size[0]), int(size[2]), err
}

func (m *matrix) addEntry(list *List, r row) error {
	var at [2]uint64
	if r.unended && (len(r.cells) < 2 || m.hasValues && len(r.cells) < 3) {
		return errorAt(r.number, "the file is cut short within the entry %q", shorten(r.text))
	}
	if !r.numbers(at[:]) {
		return errorAt(r.number, "the entry %q does not start with a row and a column", shorten(r.text))
	}
	if min(at[0], at[1]) < 1 || max(at[0], at[1]) > uint64(list.Nodes) {
		return errorAt(r.number, "the entry %q is outside the matrix, whose rows and columns run from 1 to %d", shorten(r.text), list.Nodes)
	}
	m.in.foundEdge()
	list.Lines++
	from, to := uint32(at[0]-1), uint32(at[1]-1)
	err := list.add(Edge{from, to}, r.number, &m.in.limits)
	if err == nil && m.symmetric && from != to {
		err = list.add(Edge{to, from}, r.number, &m.in.limits)
	}
	return err
}
