package edgelist

import (
	"bytes"
	"cmp"
	"errors"
	"io"
	"regexp"
	"slices"
)

const (
	sampleLines = 100 // lines that decide the layout
	mostTitles  = 20  // lines that may come before the first edge
)

// layout is how a table is written.
type layout struct {
	separator      separator
	source, target int    // columns
	width          int    // cells in a usual row
	header         []byte // skipped wherever it comes again
	declaredEdges  int    // by a comment at the top, as SNAP writes
	named          bool   // a header or a comment names the source and the target
	top            []row  // the first rows of edges
}

// A row is a line and its cells.
type row struct {
	line
	cells []cell
}

// numeric reports whether the row starts with two numbers.
func (r row) numeric() bool {
	return len(r.cells) >= 2 && isNumber(r.cells[0].text) && isNumber(r.cells[1].text)
}

var separators = []separator{'\t', ';', ',', '|', blanks}

// sniff works out the layout, and leaves in at the first edge.
func sniff(in *lines, top preamble) (layout, error) {
	l := layout{separator: top.separator, target: 1, declaredEdges: top.declaredEdges}
	sample, err := takeSample(in)
	if err == nil {
		err = checkFormat(sample)
	}
	if err != nil {
		return l, err
	}
	if l.separator == 0 {
		if l.separator, err = chooseSeparator(sample); err != nil {
			return l, err
		}
	}
	rows := splitAll(sample, l.separator)
	if len(rows) == 0 {
		return l, errorAt(in.number, "the file ends with no edge")
	}
	l.width = usualWidth(rows)

	titles, err := l.readHeading(top.comment, rows)
	if l.top = rows[titles:]; titles > 0 {
		l.width = usualWidth(l.top)
		sample = slices.DeleteFunc(sample, func(s line) bool { return s.number <= rows[titles-1].number })
	}
	in.unread(sample...)
	return l, err
}

// readHeading finds the columns, and returns how many rows come before the edges.
func (l *layout) readHeading(comment line, rows []row) (titles int, err error) {
	if at := findHeader(rows, l.separator); at >= 0 {
		l.header = rows[at].text
		return at + 1, cmp.Or(l.useHeader(rows[at]), l.checkAlignment(rows[at], rows[at+1:]))
	}
	titles, err = l.countTitles(rows)
	if err == nil {
		err = l.useComment(comment, rows[titles])
	}
	if l.named {
		return titles, err
	}
	if titles > 0 {
		comment = rows[titles-1].line
	}
	return titles, cmp.Or(checkTop(rows), err, l.checkSpacedHeader(comment))
}

// takeSample returns the first lines that are not comments.
func takeSample(in *lines) (sample []line, _ error) {
	for size := 0; len(sample) < sampleLines && size < in.limits.gap/4; {
		next, err := in.next()
		switch {
		case errors.Is(err, io.EOF):
			return sample, nil
		case err != nil:
			return nil, err
		case isMatrixBanner(next.text):
			// Read as a table, its size line would become an edge.
			return nil, errorAt(next.number, "only comments may come before a Matrix Market banner; start line %d with %%", sample[0].number)
		case !isComment(next.text):
			sample = append(sample, next.clone())
			size += len(next.text)
		}
	}
	return sample, nil
}

// splitAll returns the rows that are not empty, each as far as it can be read.
func splitAll(sample []line, s separator) (rows []row) {
	for _, l := range sample {
		if cells, err := s.split(nil, l.text); err != nil || filled(cells) > 0 {
			rows = append(rows, row{l, cells})
		}
	}
	return rows
}

func count(rows []row, fits func(row) bool) (n int) {
	for _, r := range rows {
		if fits(r) {
			n++
		}
	}
	return n
}

// usualWidth returns the commonest number of cells; of equals, the later.
func usualWidth(rows []row) (width int) {
	seen := map[int]int{}
	for _, r := range rows {
		if seen[len(r.cells)]++; seen[len(r.cells)] >= seen[width] {
			width = len(r.cells)
		}
	}
	return width
}

var (
	bareComma    = regexp.MustCompile(`[^\d],[^ ]|,[^\d ]`)
	decimalComma = regexp.MustCompile(`^[^ ,]+ +[^ ,]+ +-?\d+,\d+ *$`)
	attributes   = regexp.MustCompile(`^\S+ \S+ \{.*\} *$`)
)

// chooseSeparator prefers a separator that gives a header, then one that gives
// two numbers, then any that most lines have.
func chooseSeparator(sample []line) (separator, error) {
	tables := map[separator][]row{}
	for _, s := range separators {
		tables[s] = splitAll(sample, s)
		if findHeader(tables[s], s) >= 0 {
			return s, nil
		}
	}
	most := func(s separator, fits func(row) bool) bool {
		return len(tables[s]) > 0 && 2*count(tables[s], fits) >= len(tables[s])
	}
	for _, s := range separators {
		if most(s, row.numeric) {
			return s, nil
		}
	}
	matches := func(pattern *regexp.Regexp) func(row) bool {
		return func(r row) bool { return pattern.Match(r.text) }
	}
	divided := func(r row) bool { return filled(r.cells) >= 2 }
	const advice = "add a header, or a first line such as sep=;"
	switch {
	case most(blanks, matches(attributes)):
		return blanks, nil
	case most('\t', divided) && !most('\t', func(r row) bool { return bytes.Contains(r.text, []byte(",\t")) }):
		return '\t', nil
	case most(';', divided) && most(',', divided) && most(',', matches(bareComma)):
		return 0, errorAt(sample[0].number, "ambiguous separator: the lines have both commas and semicolons; %s", advice)
	case most(';', divided):
		return ';', nil
	case most(',', matches(decimalComma)):
		return 0, errorAt(sample[0].number, "ambiguous separator: the comma may be a decimal one; %s", advice)
	case most(',', divided):
		return ',', nil
	case most('|', divided):
		return '|', nil
	}
	return blanks, nil
}

// findHeader returns the row that names a source and a target, or -1.
func findHeader(rows []row, s separator) int {
	for i, r := range rows[:min(len(rows), mostTitles)] {
		if !namesBothEnds(r.cells) {
			continue
		}
		source, _ := findColumn(r.cells, sourceNames)
		target, _ := findColumn(r.cells, targetNames)
		width := usualWidth(rows[i+1:])
		tooWide := i+1 < len(rows) && len(r.cells) > width && (width < 2 || max(source, target) > 1)
		isSentence := s == blanks && (tooWide || slices.ContainsFunc(r.cells, endsInSeparator))
		if isSentence || recurs(r, source, rows) || recurs(r, target, rows) {
			continue
		}
		if slices.ContainsFunc(rows[:i], row.numeric) {
			return -1
		}
		return i
	}
	return -1
}

// recurs reports whether a cell of r looks like a node of another row. Numbers
// at the end do not count, so that node1 is like node7.
func recurs(r row, column int, rows []row) bool {
	stem := func(c cell) []byte { return bytes.TrimRight(c.text, "0123456789") }
	word := stem(r.cells[column])
	return len(word) > 0 && slices.ContainsFunc(rows, func(other row) bool {
		return len(other.cells) >= 2 && !bytes.Equal(other.text, r.text) && other.number > r.number &&
			!namesBothEnds(other.cells) &&
			(bytes.Equal(stem(other.cells[0]), word) || bytes.Equal(stem(other.cells[1]), word))
	})
}

// useComment takes the order of the first two columns from a comment such as
// "# ToNodeId FromNodeId", and notices rows such as "a -> b".
func (l *layout) useComment(comment line, first row) error {
	if len(first.cells) > 2 && string(first.cells[1].text) == "->" {
		l.target, l.named = 2, true
		return nil
	}
	for _, s := range separators {
		if cells, _ := s.split(nil, bytes.TrimLeft(comment.text, "#% \t")); len(cells) >= 2 && len(cells) <= l.width && namesBothEnds(cells[:2]) {
			return l.useHeader(row{comment, cells[:2]})
		}
	}
	return nil
}
