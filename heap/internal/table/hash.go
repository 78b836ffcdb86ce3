package table

import (
	"encoding/binary"
	"math/bits"

	"github.com/rcheap/rcheap/heap/internal/typemap"
)

// hash is that of a key. From the low end it has a tag of 7 bits, an unused bit, a home of 16 bits
// and maxDepth digits: the first of 8 bits, and the others of 4.
type hash uint64

const maxDepth = 9

// tag tells most keys in a group apart without a look at them.
func (h hash) tag() uint8 { return uint8(h) | full }

// home says where in a segment the search for the key begins, as a fraction of 65,536.
func (h hash) home() uint16 { return uint16(h >> 8) }

// digit chooses a branch of a node.
//
// The topmost node divides the keys unevenly, along a parabola: its last branch gets twice the share
// of its first. With even shares all segments would outgrow one size at once, and no segment would
// want the cells that they left.
func (h hash) digit(depth int) int {
	if x := uint32(uint8(h >> 24)); depth == 0 {
		return int(x*(4*256-x)/(3*256*256/typemap.Fanout)) % typemap.Fanout
	}
	return int(h>>(uint(28+4*depth)%64)) & (typemap.Fanout - 1)
}

// Odd constants with no pattern: the fractions of the golden ratio and of the root of 3.
const (
	golden = 0x9E3779B97F4A7C15
	root3  = 0xBB67AE8584CAA73B
)

func fold(a, b uint64) uint64 {
	high, low := bits.Mul64(a, b)
	return high ^ low
}

// scramble turns a serial number into a seed.
func scramble(n uint64) uint64 { return fold(fold(n^root3, golden), root3) }

// hashOf folds 16 bytes at a time into the seed. Package maphash would do, but no seed makes it
// give the same results in two processes, as Inline mode needs.
//
// Both factors of each product depend on the seed, so no key makes one zero under every seed.
func hashOf(seed uint64, key []byte) hash {
	le, n := binary.LittleEndian, len(key)
	state, other := seed, seed*golden
	var a, b uint64
	switch {
	case n > 16:
		for rest := key; len(rest) > 16; rest = rest[16:] {
			state = fold(le.Uint64(rest)^other, le.Uint64(rest[8:])^state)
		}
		a, b = le.Uint64(key[n-16:]), le.Uint64(key[n-8:])
	case n >= 8:
		a, b = le.Uint64(key), le.Uint64(key[n-8:])
	case n >= 4:
		a, b = uint64(le.Uint32(key)), uint64(le.Uint32(key[n-4:]))
	case n > 0:
		a = uint64(key[0]) | uint64(key[n/2])<<8 | uint64(key[n-1])<<16
	}
	high, low := bits.Mul64(a^other, b^state)
	return hash(fold(low^root3^uint64(n), high^other^golden))
}
