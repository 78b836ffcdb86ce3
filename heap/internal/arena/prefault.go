package arena

import "github.com/rcheap/rcheap/heap/internal/osmem"

// A heap that grows spends much of its time waiting for the system to supply
// pages. Another goroutine can have them supplied ahead of need: an eighth of
// what is in use, up to maxAhead pages.
const (
	pagesPerHuge = hugePage / PageSize
	maxAhead     = 4 * pagesPerHuge
)

// Growing returns a channel that receives when Prefault has something to do.
func (a *Arena) Growing() <-chan struct{} { return a.growing }

// noteClaim is told of each page that a one-page span takes.
func (a *Arena) noteClaim(seg *segment, page int) {
	if page%pagesPerHuge != 0 || !seg.states[page].zero() {
		return
	}
	a.frontier = seg.base + uintptr(page)*PageSize
	select {
	case a.growing <- struct{}{}:
	default:
	}
}

// Prefault has the system supply the pages that come next.
func (a *Arena) Prefault() {
	system, ok := a.system.(osmem.Populator)
	if !ok {
		return
	}
	if mem := a.claimAhead(); len(mem) != 0 {
		// It is only a hint, and harmless should the pages be unmapped meanwhile.
		_ = system.Populate(mem)
	}
}

// claimAhead counts the unused pages ahead of the frontier as resident, so that
// they are given back if the growth stops, and returns them.
func (a *Arena) claimAhead() []byte {
	a.mu.Lock()
	defer a.mu.Unlock()
	i := a.segmentsUpTo(a.frontier) - 1
	if i < 0 {
		return nil
	}
	seg := a.segments[i]
	start := int((a.frontier-seg.base)/PageSize) + pagesPerHuge
	ahead := min(maxAhead, int(a.inSpans.Load()/PageSize/8)&^(pagesPerHuge-1))
	limit := min(start+ahead, len(seg.taken))
	for start < limit && (seg.taken[start] != 0 || seg.states[start] != clean) {
		start++
	}
	end := start
	for ; end < limit && seg.taken[end] == 0 && seg.states[end] == clean; end++ {
		seg.states[end] = prefaulted
	}
	if end == start {
		return nil
	}
	seg.dirty += end - start
	a.dirty.Add(uintptr(end-start) * PageSize)
	return Bytes(seg.base+uintptr(start)*PageSize, uintptr(end-start)*PageSize)
}
