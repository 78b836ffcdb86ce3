package edgelist

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"

	"golang.org/x/text/encoding/unicode"
)

const sniffBytes = 512

var unsupported = []struct{ magic, name string }{
	{"PK\x03\x04", "a zip archive or a spreadsheet"},
	{"\xd0\xcf\x11\xe0", "a spreadsheet"},
	{"BZh91AY", "compressed with bzip2"},
	{"\xfd7zXZ\x00", "compressed with xz"},
	{"\x28\xb5\x2f\xfd", "compressed with zstd"},
	{"\x1f\x8b", "compressed twice"},
	{"\xff\xfe\x00\x00", "UTF-32"},
	{"\x00\x00\xfe\xff", "UTF-32"},
}

// unpack undoes gzip and UTF-16.
func unpack(r io.Reader) (io.Reader, error) {
	r, head, err := peek(r)
	if err != nil {
		return nil, err
	}
	if bytes.HasPrefix(head, []byte("\x1f\x8b")) {
		if r, err = gzip.NewReader(r); err != nil {
			return nil, err
		}
		if r, head, err = peek(r); err != nil {
			return nil, err
		}
	}
	for _, format := range unsupported {
		if bytes.HasPrefix(head, []byte(format.magic)) {
			return nil, fmt.Errorf("the file is %s; save it as UTF-8 text, plain or gzipped", format.name)
		}
	}
	if len(head) > 262 && string(head[257:262]) == "ustar" && bytes.IndexByte(head, 0) >= 0 {
		return nil, errors.New("the file is a tar archive; extract the edge list from it")
	}
	if order, ok := utf16Order(head); ok {
		return unicode.UTF16(order, unicode.IgnoreBOM).NewDecoder().Reader(&evenReader{r: r}), nil
	}
	return r, nil
}

// peek returns the start of r, and a reader that still holds all of it.
func peek(r io.Reader) (io.Reader, []byte, error) {
	buffered := bufio.NewReaderSize(r, 64<<10)
	head, err := buffered.Peek(sniffBytes)
	switch {
	case err == nil:
		return buffered, head, nil
	case errors.Is(err, io.EOF):
		return bytes.NewReader(head), head, nil
	case len(head) > 0:
		// Held back, so that it is reported at the line where it happened.
		return io.MultiReader(bytes.NewReader(head), failedReader{err}), head, nil
	}
	return nil, nil, err
}

type failedReader struct{ err error }

func (f failedReader) Read([]byte) (int, error) { return 0, f.err }

// utf16Order recognises UTF-16 by its mark or, without one, by the zero bytes
// that separators, digits and line ends put on one side.
func utf16Order(head []byte) (unicode.Endianness, bool) {
	var zeros [2]int
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch {
	case bytes.HasPrefix(head, []byte("\xff\xfe")):
		return unicode.LittleEndian, true
	case bytes.HasPrefix(head, []byte("\xfe\xff")):
		return unicode.BigEndian, true
	case zeros[1] > len(head)/16+1 && zeros[1] > 4*zeros[0]:
		return unicode.LittleEndian, true
	}
	return unicode.BigEndian, zeros[0] > len(head)/16+1 && zeros[0] > 4*zeros[1]
}

// evenReader fails if its input ends after an odd number of bytes.
type evenReader struct {
	r   io.Reader
	odd bool
}

func (e *evenReader) Read(p []byte) (int, error) {
	n, err := e.r.Read(p)
	e.odd = e.odd != (n%2 == 1)
	if e.odd && errors.Is(err, io.EOF) {
		err = errors.New("the file is cut short in the middle of a UTF-16 character")
	}
	return n, err
}

// explain rewords the errors of a decompressor.
func explain(err error) error {
	switch {
	case errors.Is(err, io.ErrUnexpectedEOF):
		return fmt.Errorf("the file is cut short: %w", err)
	case errors.Is(err, gzip.ErrChecksum), errors.Is(err, gzip.ErrHeader):
		return fmt.Errorf("the file is damaged: %w", err)
	}
	return err
}
