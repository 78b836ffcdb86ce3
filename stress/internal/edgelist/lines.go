package edgelist

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"slices"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

// A line is valid UTF-8 with no control character but the tab.
type line struct {
	text    []byte // good until the next line is read
	number  int
	unended bool // the file stops here with no line end
}

func (l line) clone() line {
	l.text = bytes.Clone(l.text)
	return l
}

// lines yields the lines of a text that are not blank.
type lines struct {
	limits  limits
	in      *bufio.Reader
	afterCR bool // a line feed that comes next belongs to the last line
	again   []line
	raw     []byte
	cleaned []byte

	number   int   // of the last line read
	offset   int64 // bytes read
	lastEdge int64 // offset when the last edge was found
}

func newLines(r io.Reader, limits limits) *lines {
	return &lines{limits: limits, in: bufio.NewReaderSize(r, 64<<10)}
}

// unread makes next return these lines first.
func (in *lines) unread(lines ...line) { in.again = slices.Concat(lines, in.again) }

// foundEdge starts the gap between edges anew.
func (in *lines) foundEdge() { in.lastEdge = in.offset }

// next returns the next line, or io.EOF.
func (in *lines) next() (line, error) {
	if len(in.again) > 0 {
		l := in.again[0]
		in.again = in.again[1:]
		return l, nil
	}
	for {
		l, err := in.cut()
		switch {
		case err != nil:
			return line{}, err
		case in.offset > in.limits.text:
			return line{}, errorAt(l.number, "the text is longer than the limit of %d MiB", in.limits.text>>20)
		case in.offset-in.lastEdge > int64(in.limits.gap):
			return line{}, errorAt(l.number, "no edge within the limit of %d MiB; is this an edge list?", in.limits.gap>>20)
		}
		if l.text, err = in.clean(l); err != nil || len(trim(l.text)) > 0 {
			return l, err
		}
	}
}

// cut reads up to LF, CRLF or CR. Unlike a bufio.Scanner, it never passes off
// the half line before a read error as a whole one.
func (in *lines) cut() (line, error) {
	in.raw = in.raw[:0]
	for {
		if _, err := in.in.Peek(1); err != nil {
			if !errors.Is(err, io.EOF) {
				return line{}, &Error{in.number + 1, explain(err)}
			}
			if len(in.raw) == 0 {
				return line{}, io.EOF
			}
			in.number++
			return line{in.raw, in.number, true}, nil
		}
		// Neither Peek nor Discard can fail within what is buffered.
		chunk, _ := in.in.Peek(in.in.Buffered())
		start := 0
		if in.afterCR && chunk[0] == '\n' {
			start = 1
		}
		end := start
		for end < len(chunk) && chunk[end] != '\n' && chunk[end] != '\r' {
			end++
		}
		ended := end < len(chunk)
		in.afterCR = ended && chunk[end] == '\r'
		if in.raw = append(in.raw, chunk[start:end]...); len(in.raw) > in.limits.line {
			return line{}, errorAt(in.number+1, "the line is longer than the limit of %d KiB", in.limits.line>>10)
		}
		used, _ := in.in.Discard(min(end+1, len(chunk)))
		in.offset += int64(used)
		if ended {
			in.number++
			return line{in.raw, in.number, false}, nil
		}
	}
}

// clean reads each byte that is not part of UTF-8 as Windows-1252, turns every
// kind of space and wide digits into plain ones, and drops marks that cannot be seen.
func (in *lines) clean(l line) ([]byte, error) {
	text := l.text
	if !slices.ContainsFunc(text, func(b byte) bool { return b > '~' || b < ' ' && b != '\t' }) {
		return text, nil
	}
	in.cleaned = in.cleaned[:0]
	for len(text) > 0 {
		r, size := utf8.DecodeRune(text)
		if r == utf8.RuneError && size == 1 {
			if r = charmap.Windows1252.DecodeByte(text[0]); r == utf8.RuneError {
				r = rune(text[0]) // unassigned, but it must not merge with the others
			}
		}
		text = text[size:]
		switch {
		case r == '\ufeff', r == '\u200b', r == '\x1a' && len(text) == 0:
			continue
		case r == '\t':
		case unicode.IsSpace(r):
			r = ' '
		case '０' <= r && r <= '９':
			r += '0' - '０'
		case r < ' ':
			return nil, errorAt(l.number, "control character %#02x; the file is damaged or is not text", r)
		}
		in.cleaned = utf8.AppendRune(in.cleaned, r)
	}
	return in.cleaned, nil
}

func isBlank(b byte) bool { return b == ' ' || b == '\t' }

func trim(text []byte) []byte {
	for len(text) > 0 && isBlank(text[0]) {
		text = text[1:]
	}
	for len(text) > 0 && isBlank(text[len(text)-1]) {
		text = text[:len(text)-1]
	}
	return text
}

// isComment reports whether a line is a comment or a Markdown code fence.
func isComment(text []byte) bool {
	text = trim(text)
	if len(text) == 0 {
		return false
	}
	if text[0] == '#' {
		return !spreadsheetError.Match(text)
	}
	return text[0] == '%' || bytes.HasPrefix(text, []byte("```"))
}
