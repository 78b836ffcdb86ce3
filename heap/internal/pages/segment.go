package pages

import "math/bits"

// kind is a kind of free page, in the order in which Take looks for them.
type kind int

const (
	idle  kind = iota // free and charged
	free              // free, charged or not
	kinds             // how many kinds there are
)

// chunkPages is the length of a chunk: the pages that one huge page covers.
const chunkPages = 32

// segment is one mapping, cut into pages.
type segment struct {
	mapping []byte // as the system gave it
	mem     []byte // its aligned part
	base    uintptr
	advice  advice

	// The pool's mu guards the rest, but for the states of pages that are taken.
	slot    int
	states  []State
	sets    [kinds]runs
	charged []uint32 // a word for each chunk, a bit for each page
	holes   int      // pages that are not charged, in chunks where some are
	size    tally
}

// tally counts pages.
type tally struct{ idle, charged int }

func newSegment(mapping, mem []byte, base uintptr) *segment {
	pages := len(mem) / Size
	seg := &segment{
		mapping: mapping, mem: mem, base: base,
		states:  make([]State, pages),
		sets:    [kinds]runs{newRuns(pages), newRuns(pages)},
		charged: make([]uint32, (pages+chunkPages-1)/chunkPages),
	}
	seg.sets[free].set(0, pages, true)
	return seg
}

func (seg *segment) pages() int { return len(seg.states) }

func (seg *segment) empty() bool { return seg.sets[free].longest() == seg.pages() }

func (seg *segment) bytes(start, end int) []byte { return seg.mem[start*Size : end*Size] }

func (seg *segment) isCharged(page int) bool {
	return seg.charged[page/chunkPages]>>(page%chunkPages)&1 != 0
}

// runEnd returns where the pages from start on stop being charged, or stop being
// not charged, or end if that comes first.
func (seg *segment) runEnd(start, end int) int {
	page := start + 1
	for page < end && seg.isCharged(page) == seg.isCharged(start) {
		page++
	}
	return page
}

// claim takes free pages out of the sets, and reports whether all are charged.
func (seg *segment) claim(start, end int) (charged bool) {
	found := 0
	for page := start; page < end; page++ {
		if seg.isCharged(page) {
			found++
		}
	}
	seg.size.idle -= found
	seg.sets[idle].set(start, end, false)
	seg.sets[free].set(start, end, false)
	return found == end-start
}

// release undoes claim.
func (seg *segment) release(start, end int) {
	seg.sets[free].set(start, end, true)
	for start < end {
		stop := seg.runEnd(start, end)
		if seg.isCharged(start) {
			seg.sets[idle].set(start, stop, true)
			seg.size.idle += stop - start
		}
		start = stop
	}
}

// charge records whether the system charges for some claimed pages.
func (seg *segment) charge(start, end int, charged bool) {
	for i := start / chunkPages; i*chunkPages < end; i++ {
		mask := ^uint32(0) << max(start-i*chunkPages, 0) & (^uint32(0) >> max((i+1)*chunkPages-end, 0))
		before := seg.charged[i]
		after := before &^ mask
		if charged {
			after |= mask
		}
		seg.charged[i] = after
		seg.size.charged += bits.OnesCount32(after) - bits.OnesCount32(before)
		// A chunk with no charged page has no holes.
		seg.holes += bits.OnesCount32(^after)%chunkPages - bits.OnesCount32(^before)%chunkPages
	}
}

// makeIdle charges free pages.
func (seg *segment) makeIdle(start, end int) {
	seg.claim(start, end)
	seg.charge(start, end, true)
	seg.release(start, end)
}

// fill records what some claimed pages hold.
func (seg *segment) fill(start, end int, state State) {
	for page := start; page < end; page++ {
		seg.states[page] = state
	}
}

// unusedChunk reports whether the chunk that begins at a page is all free, and
// none of it charged.
func (seg *segment) unusedChunk(page int) bool {
	return seg.charged[page/chunkPages] == 0 && ^uint32(seg.sets[free].words[page/64]>>(page%64)) == 0
}
