package pages

import "github.com/rcheap/rcheap/heap/internal/osmem"

// A heap that grows spends much of its time waiting for the system to supply
// pages. Another goroutine can have them supplied ahead of need. They add to the
// peak if the growth stops, so they are a sixteenth of what is taken at most.
const (
	aheadShare = 16
	maxAhead   = 3 // chunks
)

// Growing returns a channel that receives when Prefault has something to do.
func (p *Pool) Growing() <-chan struct{} { return p.growing }

// chunksAhead is called under mu.
func (p *Pool) chunksAhead() int { return min(maxAhead, p.taken/aheadShare/chunkPages) }

// watchGrowth is told, under mu, of pages that are being taken. A request for a
// chunk or more says nothing of the next, and may never be touched.
func (p *Pool) watchGrowth(seg *segment, start, end int) {
	first := (end - 1) &^ (chunkPages - 1)
	if first < start || end-start >= chunkPages || seg.states[first] != Zero || p.chunksAhead() == 0 {
		return
	}
	p.frontier = seg.base + uintptr(first)*Size
	select {
	case p.growing <- struct{}{}:
	default:
	}
}

// Prefault has the system supply the pages that come next.
func (p *Pool) Prefault() {
	system, ok := p.system.(osmem.Populator)
	if !ok || p.committer != nil {
		return
	}
	// Were the pages trimmed meanwhile, they would be resident and not counted.
	p.chores.Lock()
	defer p.chores.Unlock()
	if mem := p.chargeAhead(); len(mem) != 0 {
		_ = system.Populate(mem) // only a hint
	}
}

// chargeAhead makes unused chunks beyond the frontier idle, so that they are given
// back if the growth stops, and returns them. Take may use them at once.
func (p *Pool) chargeAhead() []byte {
	p.mu.Lock()
	defer p.mu.Unlock()
	seg, page := p.segments.locate(p.frontier)
	if seg == nil {
		return nil
	}
	start := page + chunkPages
	limit := min(start+p.chunksAhead()*chunkPages, seg.pages()&^(chunkPages-1))
	for start < limit && !seg.unusedChunk(start) {
		start += chunkPages
	}
	end := start
	for end < limit && seg.unusedChunk(end) {
		end += chunkPages
	}
	if start == end {
		return nil
	}
	defer p.account(seg, seg.size)
	seg.makeIdle(start, end)
	return seg.bytes(start, end)
}
