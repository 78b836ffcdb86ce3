package main

import (
	"errors"
	"math"
	"strconv"

	"github.com/dustin/go-humanize"
)

// byteSize is the value of a flag that takes a size: 64MiB, 1GB or plain bytes.
type byteSize int64

func (b *byteSize) Set(text string) error {
	// Go's own integers come first: they are exact, and may be written as 0x4000.
	n, err := strconv.ParseUint(text, 0, 64)
	if err != nil {
		n, err = humanize.ParseBytes(text)
	}
	if err != nil || n > math.MaxInt64 {
		return errors.New("it must be a size such as 64MiB, or a number of bytes")
	}
	*b = byteSize(n)
	return nil
}

func (b *byteSize) String() string { return strconv.FormatInt(int64(*b), 10) }

func (*byteSize) Type() string { return "size" }
