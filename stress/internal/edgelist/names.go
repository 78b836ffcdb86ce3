package edgelist

import (
	"math"
	"regexp"
	"slices"
	"strconv"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
	"golang.org/x/text/width"
)

// names numbers the nodes in the order of their first appearance.
type names struct {
	numbers map[uint64]uint32
	words   map[string]uint32

	// small caches numbers, as the index plus one. Most files number their nodes
	// densely, and in a large map the cache misses take most of the time.
	small []uint32
}

func (n *names) count() int { return len(n.numbers) + len(n.words) }

func (n *names) index(name []byte) uint32 {
	number, ok := wholeNumber(name)
	if !ok && slices.ContainsFunc(name, func(b byte) bool { return b >= utf8.RuneSelf }) {
		name = norm.NFC.Bytes(width.Fold.Bytes(name))
		number, ok = wholeNumber(name)
	}
	if ok {
		return n.indexOfNumber(number)
	}
	index, known := n.words[string(name)]
	if !known {
		index = uint32(n.count())
		n.words[string(name)] = index
	}
	return index
}

func (n *names) indexOfNumber(number uint64) uint32 {
	if number < uint64(len(n.small)) && n.small[number] != 0 {
		return n.small[number] - 1
	}
	index, known := n.numbers[number]
	if !known {
		index = uint32(n.count())
		n.numbers[number] = index
	}
	// The cache stays in proportion to the nodes, however large their numbers.
	if size := uint64(len(n.small)); number >= size && number < 8*uint64(n.count()) {
		n.small = append(n.small, make([]uint32, number+1-size)...)
	}
	if number < uint64(len(n.small)) {
		n.small[number] = index + 1
	}
	return index
}

var (
	// What a program that keeps numbers as floats makes of a whole one. 1e3 is
	// more likely hexadecimal, and 1.000 may be a thousand.
	floatSpelling = regexp.MustCompile(`^(0|[1-9]\d*)(\.(0|00|0{4,})|\.\d+[eE][-+]?\d+|[eE][-+]\d+)$`)

	numeral          = regexp.MustCompile(`^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$`)
	spreadsheetError = regexp.MustCompile(`^#(N/A|REF!|VALUE!|NAME\?|DIV/0!|NUM!|NULL!)`)
)

// wholeNumber reads 12, 12.0 or 1.2e+01. It leaves 012 to be a name.
func wholeNumber(text []byte) (uint64, bool) {
	var n uint64
	for i, b := range text {
		if b < '0' || b > '9' {
			if i == 0 || b != '.' && b|0x20 != 'e' || !floatSpelling.Match(text) {
				return 0, false
			}
			f, err := strconv.ParseFloat(string(text), 64)
			return uint64(f), err == nil && f == math.Trunc(f) && f < 1<<53
		}
		n = n*10 + uint64(b-'0')
	}
	return n, len(text) == 1 || len(text) > 1 && len(text) <= 19 && text[0] != '0'
}

// isNumber reports whether text is a number of any kind.
func isNumber(text []byte) bool {
	for i, b := range text {
		if b < '0' || b > '9' {
			return (b == '.' || i == 0 && (b == '-' || b == '+') || i > 0 && b|0x20 == 'e') && numeral.Match(text)
		}
	}
	return len(text) > 0
}

// shorten returns text for a message.
func shorten(text []byte) string {
	const most = 40
	if runes := []rune(string(text)); len(runes) > most {
		return string(runes[:most]) + "..."
	}
	return string(text)
}
