package edgelist

import (
	"bytes"
	"errors"
)

// A separator divides a line into cells.
type separator byte

// blanks stands for any run of spaces and tabs.
const blanks separator = ' '

func (s separator) String() string {
	return map[separator]string{blanks: "spaces", '\t': "tabs", ',': "commas", ';': "semicolons", '|': "bars"}[s]
}

func (s separator) is(b byte) bool { return b == byte(s) || s == blanks && b == '\t' }

type cell struct {
	text   []byte
	quoted bool
}

var (
	errOpenQuote  = errors.New("a quote is opened and never closed")
	errAfterQuote = errors.New(`text follows a closing quote; write a quote inside a name as ""`)
)

// split appends the cells of text to cells, without their quotes and padding
// and without a comment at the end. On an error it returns the cells before it.
//
// encoding/csv cannot serve: it knows neither runs of blanks nor padding after
// a quote.
func (s separator) split(cells []cell, text []byte) ([]cell, error) {
	for {
		text = s.skipPadding(text)
		if s == blanks && (len(text) == 0 || startsRemark(text, len(cells))) {
			return cells, nil
		}
		c, rest, err := s.cutCell(text)
		if err != nil {
			return cells, err
		}
		if s != blanks && !c.quoted {
			if i := bytes.IndexByte(c.text, '#'); i > 0 && isBlank(c.text[i-1]) && isNumber(trim(c.text[:i])) {
				c.text, rest = trim(c.text[:i]), nil
			}
		}
		if cells = append(cells, c); len(rest) == 0 {
			return cells, nil
		}
		text = rest[1:]
	}
}

// startsRemark reports whether the rest of a line, after so many cells, is a
// comment or the attributes that NetworkX writes.
func startsRemark(rest []byte, cells int) bool {
	if rest[0] == '#' || rest[0] == '%' {
		return cells >= 2 || len(rest) == 1 || isBlank(rest[1])
	}
	return rest[0] == '{' && cells >= 2
}

func (s separator) skipPadding(text []byte) []byte {
	for len(text) > 0 && isBlank(text[0]) && (s != '\t' || text[0] != '\t') {
		text = text[1:]
	}
	return text
}

// cutCell returns the first cell, and the rest from its separator on.
func (s separator) cutCell(text []byte) (cell, []byte, error) {
	if len(text) > 0 && (text[0] == '"' || text[0] == '\'') {
		c, rest, err := s.cutQuoted(text)
		// An apostrophe that does not quote the whole cell is part of it.
		if err == nil || text[0] == '"' {
			return c, rest, err
		}
	}
	end := 0
	for end < len(text) && !s.is(text[end]) {
		end++
	}
	return cell{text: trim(text[:end])}, text[end:], nil
}

func (s separator) cutQuoted(text []byte) (cell, []byte, error) {
	quote := text[0]
	for i, doubled := 1, false; i < len(text); i++ {
		if text[i] != quote {
			continue
		}
		if i+1 < len(text) && text[i+1] == quote {
			doubled = true
			i++
			continue
		}
		name, rest := text[1:i], text[i+1:]
		if s != blanks {
			rest = s.skipPadding(rest)
		}
		if len(rest) > 0 && !s.is(rest[0]) {
			return cell{}, nil, errAfterQuote
		}
		if doubled {
			name = bytes.ReplaceAll(name, []byte{quote, quote}, []byte{quote})
		}
		return cell{trim(name), true}, rest, nil
	}
	return cell{}, nil, errOpenQuote
}

// filled returns the number of cells that are not empty.
func filled(cells []cell) (n int) {
	for _, c := range cells {
		if len(c.text) > 0 {
			n++
		}
	}
	return n
}
