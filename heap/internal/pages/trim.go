package pages

import "slices"

// Trim gives idle pages back to the system until no more than keep bytes of them
// are left, or the system refuses those that are.
func (p *Pool) Trim(keep uint64) {
	if p.Idle() <= keep {
		return
	}
	for _, seg := range slices.Backward(p.slots()) {
		for seg != nil && p.Idle() > keep && p.trimSome(seg, keep) {
			continue
		}
	}
}

// TrimIdle gives back as many pages as have stayed idle since its last call.
func (p *Pool) TrimIdle() {
	p.mu.Lock()
	keep := p.idle.Load() - p.leastIdle
	p.mu.Unlock()
	p.Trim(uint64(keep) * Size)
	p.mu.Lock()
	p.leastIdle = p.idle.Load()
	p.mu.Unlock()
}

func (p *Pool) slots() []*segment {
	p.mu.Lock()
	defer p.mu.Unlock()
	return slices.Clone(p.segments.slots)
}

// trimSome gives back some pages of a segment, and reports whether to go on.
func (p *Pool) trimSome(seg *segment, keep uint64) bool {
	p.chores.Lock()
	defer p.chores.Unlock()
	e, last := p.claimIdle(seg, keep)
	if e.seg == nil {
		return false
	}
	if !p.discard(e) || last {
		// Where discards are refused, this is the only way back.
		p.unmapIfEmpty(seg)
		return false
	}
	return true
}

// claimIdle claims the highest idle pages of a segment, and reports whether they
// were its last. It does not cut into a chunk that could go whole, and takes from
// two chunks at most, since the system holds up page faults while it discards.
func (p *Pool) claimIdle(seg *segment, keep uint64) (e extent, last bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if !p.segments.has(seg) || seg.size.idle == 0 {
		return extent{}, false
	}
	defer p.account(seg, seg.size)
	start := seg.sets[idle].highest()
	end, floor := start+1, start&^(chunkPages-1)
	if p.Idle() > keep+uint64(end-floor)*Size {
		floor = max(0, floor-chunkPages)
	}
	for start > floor && seg.sets[idle].has(start-1) {
		start--
	}
	if start%chunkPages != 0 || end%chunkPages != 0 {
		p.trimming = seg
		seg.advice.huge.Store(false)
	}
	seg.claim(start, end)
	return extent{seg: seg, start: start, end: end}, seg.size.idle == 0
}

// discard gives back what claimIdle claimed, and reports whether the system took it.
func (p *Pool) discard(e extent) bool {
	p.advise(e.seg)
	discard := p.system.Discard
	if p.committer != nil {
		discard = p.committer.Decommit
	}
	zeroed, err := discard(e.bytes())

	p.mu.Lock()
	defer p.mu.Unlock()
	defer p.account(e.seg, e.seg.size)
	if zeroed && err == nil {
		e.seg.fill(e.start, e.end, Zero)
	} else {
		e.seg.fill(e.start, e.end, Soiled) // even a call that fails may have done a part
	}
	e.seg.charge(e.start, e.end, err != nil)
	e.seg.release(e.start, e.end)
	p.trimming = nil
	return err == nil
}

// unmapEmpty unmaps the segments of which no page is taken.
func (p *Pool) unmapEmpty() {
	p.chores.Lock()
	defer p.chores.Unlock()
	for _, seg := range p.slots() {
		if seg != nil {
			p.unmapIfEmpty(seg)
		}
	}
}

// unmapIfEmpty is called with chores held. A segment that the system will not
// take back stays in service.
func (p *Pool) unmapIfEmpty(seg *segment) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if !seg.empty() {
		return
	}
	p.segments.remove(seg)
	p.mu.Unlock()
	err := p.system.Unmap(seg.mapping)
	p.mu.Lock()
	if err != nil {
		p.segments.add(seg)
		return
	}
	p.count(-seg.size.idle, -seg.size.charged)
}
