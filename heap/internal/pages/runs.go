package pages

import "math/bits"

// runs is a set of page numbers that finds adjacent members in logarithmic time.
type runs struct {
	words []uint64
	// A binary tree over words. The root is node 1, the children of node i are
	// 2i and 2i+1, and the node of word i is len(words)+i.
	tree []summary
}

// summary gives the lengths of the first, the last and the longest run of
// members in a range. The first and the last are those that touch its ends.
type summary struct{ first, last, longest int }

// newRuns returns an empty set for numbers below size.
func newRuns(size int) runs {
	words := 1 << bits.Len(uint(size-1)/64)
	return runs{words: make([]uint64, words), tree: make([]summary, 2*words)}
}

func (r *runs) has(page int) bool { return r.words[page/64]>>(page%64)&1 != 0 }

func (r *runs) longest() int { return r.tree[1].longest }

// set adds or removes the pages from start up to end, of which there are some.
func (r *runs) set(start, end int, member bool) {
	low, high := start/64, (end-1)/64
	for i := low; i <= high; i++ {
		mask := ^uint64(0) << max(start-i*64, 0) & (^uint64(0) >> max(i*64+64-end, 0))
		if r.words[i] &^= mask; member {
			r.words[i] |= mask
		}
		r.tree[len(r.words)+i] = summarize(r.words[i])
	}
	low, high = low+len(r.words), high+len(r.words)
	for half := 64; low > 1; half *= 2 {
		low, high = low/2, high/2
		for i := low; i <= high; i++ {
			r.tree[i] = join(r.tree[2*i], r.tree[2*i+1], half)
		}
	}
}

func summarize(word uint64) summary {
	s := summary{first: bits.TrailingZeros64(^word), last: bits.LeadingZeros64(^word)}
	for word != 0 {
		word >>= bits.TrailingZeros64(word)
		run := bits.TrailingZeros64(^word)
		s.longest = max(s.longest, run)
		word >>= run
	}
	return s
}

// join sums up two adjacent ranges of one width.
func join(left, right summary, width int) summary {
	s := summary{left.first, right.last, max(left.longest, right.longest, left.last+right.first)}
	if left.first == width {
		s.first += right.first
	}
	if right.last == width {
		s.last += left.last
	}
	return s
}

// find returns the start of the lowest n adjacent members. The set has that many.
func (r *runs) find(n int) int {
	node, start := 1, 0
	for half := len(r.words) * 32; node < len(r.words); half /= 2 {
		switch left, right := r.tree[2*node], r.tree[2*node+1]; {
		case left.longest >= n:
			node = 2 * node
		case left.last+right.first >= n:
			return start + half - left.last
		default:
			node, start = 2*node+1, start+half
		}
	}
	word := r.words[start/64]
	for range n - 1 {
		word &= word >> 1
	}
	return start + bits.TrailingZeros64(word)
}

// highest returns the highest member. The set is not empty.
func (r *runs) highest() int {
	node := 1
	for node < len(r.words) {
		if node = 2*node + 1; r.tree[node].longest == 0 {
			node--
		}
	}
	i := node - len(r.words)
	return i*64 + bits.Len64(r.words[i]) - 1
}
