// Package edgelist reads graphs from edge lists as people save them.
//
// Reading has four stages: unpack gives UTF-8 or single-byte text, lines cuts it
// into clean lines, sniff decides from the first of them how the table is laid
// out, and table turns rows into edges. Matrix Market files declare their
// layout, and skip the last two. The last two refuse what may be another format.
package edgelist

import (
	"fmt"
	"io"
	"slices"
)

// limits bound the time and memory that one file can take.
type limits struct {
	line  int   // bytes in one line
	gap   int   // bytes from one edge to the next
	text  int64 // bytes in all, after decompression
	nodes int
	edges int
}

// MaxBytes is the most text that a file may hold.
const MaxBytes = 8 << 30

var standardLimits = limits{line: 1 << 20, gap: 16 << 20, text: MaxBytes, nodes: 50_000_000, edges: 200_000_000}

// Error is a fault in a file.
type Error struct {
	Line  int // counted from 1
	Cause error
}

func (e *Error) Error() string { return fmt.Sprintf("line %d: %v", e.Line, e.Cause) }

func (e *Error) Unwrap() error { return e.Cause }

func errorAt(line int, format string, args ...any) error {
	return &Error{line, fmt.Errorf(format, args...)}
}

// Read reads a graph that has at least one edge. Every error is an *Error.
func Read(r io.Reader) (List, error) { return read(r, standardLimits) }

func read(r io.Reader, limits limits) (List, error) {
	text, err := unpack(r)
	if err != nil {
		return List{}, &Error{1, explain(err)}
	}
	in := newLines(text, limits)
	top, first, err := readPreamble(in)
	if err != nil {
		return List{}, err
	}
	if isMatrixBanner(first.text) {
		return readMatrix(in, first)
	}
	in.unread(first.clone())
	return readTable(in, top)
}

// add appends an edge that the given line holds.
func (l *List) add(e Edge, line int, limits *limits) error {
	if len(l.Edges) == limits.edges {
		return errorAt(line, "more than the limit of %d edges", limits.edges)
	}
	if len(l.Edges) == cap(l.Edges) {
		// Doubling copies far less than append's own growth by a quarter.
		l.Edges = slices.Grow(l.Edges, len(l.Edges))
	}
	l.Edges = append(l.Edges, e)
	return nil
}
