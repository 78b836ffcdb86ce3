package pages

import "github.com/rcheap/rcheap/heap/internal/osmem"

// A heap that grows spends much of its time waiting for the system to supply
// pages. Another goroutine can have them supplied ahead of need: an eighth of
// what is in use, up to maxAhead pages.
const (
	pagesPerHuge = hugePage / Size
	maxAhead     = 4 * pagesPerHuge
)

// Growing returns a channel that receives when Prefault has something to do.
func (p *Pool) Growing() <-chan struct{} { return p.growing }

// noteClaim is told of each page that a one-page span takes.
func (p *Pool) noteClaim(seg *segment, page int) {
	if page%pagesPerHuge != 0 || !seg.states[page].zero() {
		return
	}
	p.frontier = seg.base + uintptr(page)*Size
	select {
	case p.growing <- struct{}{}:
	default:
	}
}

// Prefault has the system supply the pages that come next.
func (p *Pool) Prefault() {
	system, ok := p.system.(osmem.Populator)
	if !ok {
		return
	}
	if mem := p.claimAhead(); len(mem) != 0 {
		// It is only a hint, and harmless should the pages be unmapped meanwhile.
		_ = system.Populate(mem)
	}
}

// claimAhead counts the unused pages ahead of the frontier as resident, so that
// they are given back if the growth stops, and returns them.
func (p *Pool) claimAhead() []byte {
	p.mu.Lock()
	defer p.mu.Unlock()
	i := p.segmentsUpTo(p.frontier) - 1
	if i < 0 {
		return nil
	}
	seg := p.segments[i]
	start := int((p.frontier-seg.base)/Size) + pagesPerHuge
	ahead := min(maxAhead, int(p.taken.Load()/Size/8)&^(pagesPerHuge-1))
	limit := min(start+ahead, len(seg.taken))
	for start < limit && (seg.taken[start] != 0 || seg.states[start] != Zero) {
		start++
	}
	end := start
	for ; end < limit && seg.taken[end] == 0 && seg.states[end] == Zero; end++ {
		seg.states[end] = prefaulted
	}
	if end == start {
		return nil
	}
	seg.dirty += end - start
	p.dirty.Add(uintptr(end-start) * Size)
	return bytesAt(seg.base+uintptr(start)*Size, uintptr(end-start)*Size)
}
