package edgelist

import (
	"errors"
	"io"
	"regexp"
	"strconv"
)

// preamble is what the comments and the sep= line at the top of a file say.
type preamble struct {
	separator     separator // 0 unless a line sets it
	comment       line      // the last, which may name the columns
	declaredEdges int       // as SNAP writes
}

var (
	separatorLine = regexp.MustCompile(`(?i)^"?sep=([\t;,| ])"?[\t;,]*$`)
	edgeCount     = regexp.MustCompile(`^# Nodes: \d+ Edges: (\d+)`)
)

// readPreamble also returns the line below the preamble.
func readPreamble(in *lines) (p preamble, next line, err error) {
	for empty := true; ; empty = false {
		next, err = in.next()
		switch {
		case errors.Is(err, io.EOF) && empty:
			return p, next, errorAt(1, "the file is empty")
		case errors.Is(err, io.EOF):
			return p, next, errorAt(in.number, "the file ends with no edge")
		case err != nil:
			return p, next, err
		case separatorLine.Match(next.text):
			p.separator = separator(separatorLine.FindSubmatch(next.text)[1][0])
		case !isComment(next.text) || isMatrixBanner(next.text):
			return p, next, nil
		default:
			p.comment = next.clone()
			if match := edgeCount.FindSubmatch(next.text); match != nil {
				p.declaredEdges, _ = strconv.Atoi(string(match[1])) // Too large a count stays too large.
			}
		}
	}
}
