package edgelist

import (
	"bytes"
	"slices"
)

// countTitles returns how many rows at the top of a table with no known header
// are not edges. It leaves at least one.
func (l *layout) countTitles(rows []row) (int, error) {
	for i, r := range rows[:min(len(rows)-1, mostTitles)] {
		title, err := l.isTitle(r, rows[i+1:])
		if err != nil || !title {
			return i, err
		}
		if len(r.cells) == l.width && l.width >= 2 && filled(r.cells) >= 2 && !l.isTitleOrFault(rows[i+1], rows[i+2:]) {
			// The last title, with a cell for each column, is a header.
			l.header = r.text
			return i + 1, checkUnknownHeader(r)
		}
	}
	return min(len(rows)-1, mostTitles), nil
}

func (l *layout) isTitleOrFault(r row, below []row) bool {
	title, err := l.isTitle(r, below)
	return title || err != nil
}

// isTitle reports whether r is unlike the rows below it.
func (l *layout) isTitle(r row, below []row) (bool, error) {
	if l.width < 2 || len(below) == 0 || len(r.cells) == 0 || r.numeric() {
		return false, nil
	}
	if filled(r.cells) < 2 {
		// A lone node is a broken edge.
		lone := max(0, slices.IndexFunc(r.cells, func(c cell) bool { return len(c.text) > 0 }))
		return !isNumber(r.cells[lone].text) && !recurs(r, lone, below), nil
	}
	if bytes.HasSuffix(r.cells[0].text, []byte(":")) {
		return true, nil
	}
	if recurs(r, 0, below) || recurs(r, 1, below) {
		return false, nil
	}
	numbers := count(below, row.numeric)
	if numbers == 0 || 2*numbers < len(below) {
		return l.headsNumbers(r, below), nil
	}
	if len(r.cells) == l.width && (isNumber(r.cells[0].text) || isNumber(r.cells[1].text)) {
		if slices.ContainsFunc(r.cells[:2], func(c cell) bool { return c.quoted || len(c.text) == 0 || spreadsheetError.Match(c.text) }) {
			// An edge, or a broken one that has a message of its own.
			return false, nil
		}
		return false, titleOrEdge(r.line)
	}
	return true, nil
}

// headsNumbers reports whether r has a word above a column of numbers.
func (l *layout) headsNumbers(r row, below []row) bool {
	if len(r.cells) != l.width || len(below) < 2 {
		return false
	}
	words := 0
	for column, c := range r.cells {
		if isNumber(c.text) {
			return false
		}
		holdsNumber := func(r row) bool { return column < len(r.cells) && isNumber(r.cells[column].text) }
		if len(c.text) > 0 && count(below, holdsNumber) == len(below) {
			words++
		}
	}
	return words > 0
}

func titleOrEdge(l line) error {
	return errorAt(l.number, "ambiguous: %q may be a title or an edge; start a title with #, or add a header that names Source and Target", shorten(l.text))
}
