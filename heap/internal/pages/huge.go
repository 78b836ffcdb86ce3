package pages

import (
	"sync"

	"go.uber.org/atomic"

	"github.com/rcheap/rcheap/heap/internal/osmem"
)

// A large graph is bound by TLB misses, so it needs huge pages. But where they are
// allowed, the system makes a whole chunk resident as soon as any of it is, and
// does so again after a part was discarded. Hence one rule: a segment that is
// allowed huge pages has no holes.
//
//   - Trim takes the allowance away before it makes a hole. The huge pages that
//     it does not cut into stay.
//   - Take gives it when the pool is large and the holes are few, and counts
//     those as idle pages, which are the next to be used.
//
// Advice is for a whole segment, because each range with advice of its own would
// use up one of the process's mappings.
const (
	// A pool with fewer pages taken gains little from huge pages.
	minHugePool = 4 * chunkPages
	// Holes are few up to a sixteenth of what is taken, within these bounds.
	fewestHoles, mostHoles = chunkPages, 4 * chunkPages
)

// advice is what the system is told about huge pages in one segment.
type advice struct {
	possible bool        // the segment is made of aligned chunks
	huge     atomic.Bool // written under the pool's mu

	mu             sync.Mutex // held while the system is told
	told, toldHuge bool
}

// chooseAdvice restores the rule after pages up to end were charged for Take.
// The caller holds mu.
func (p *Pool) chooseAdvice(seg *segment, end int) {
	few := min(max(p.taken/16, fewestHoles), mostHoles)
	huge := seg.advice.possible && p.taken >= minHugePool && seg.holes <= few && seg != p.trimming
	seg.advice.huge.Store(huge)
	// The search begins where the holes are when the pool is growing.
	for i := (end - 1) / chunkPages; huge && seg.holes > 0; i = (i + 1) % len(seg.charged) {
		if word := seg.charged[i]; word == 0 || ^word == 0 {
			continue
		}
		for page := i * chunkPages; page < (i+1)*chunkPages; page++ {
			if seg.sets[free].has(page) {
				seg.makeIdle(page, page+1)
			}
		}
		// What is left has been claimed by a Take that is about to charge it.
		seg.charge(i*chunkPages, (i+1)*chunkPages, true)
	}
}

// advise tells the system of the latest choice. The caller does not hold mu, and
// has claimed pages of the segment, which keeps it mapped. Advice that is refused
// is not given again: a system without huge pages refuses all of it.
func (p *Pool) advise(seg *segment) {
	a := &seg.advice
	a.mu.Lock()
	defer a.mu.Unlock()
	huge := a.huge.Load()
	if a.told && a.toldHuge == huge {
		return
	}
	a.told, a.toldHuge = true, huge
	if huge {
		_ = p.system.Huge(seg.mapping)
	} else if system, ok := p.system.(osmem.Collapser); ok {
		_ = system.NoHuge(seg.mapping)
	}
}
