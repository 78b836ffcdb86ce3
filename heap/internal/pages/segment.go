package pages

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
)

const (
	// Segments double with the heap between these sizes, in pages. All but the
	// first ask for huge pages: a large graph is bound by TLB misses.
	minSegment = 64
	maxSegment = 1024
	hugePage   = 2 << 20

	// trimPages bounds the time for which Trim holds the lock.
	trimPages = 64
)

// State says what a free page contains: Zero, Soiled, or a tag from 1 to
// 252 that its last user gave.
type State uint8

const (
	// Zero is a page of zeros.
	Zero       State = 0
	prefaulted State = 253 // zeros, but resident
	discarded  State = 254 // given back to the system, but not zero
	// Soiled is a page that may hold anything.
	Soiled State = 255
)

func (s State) zero() bool { return s == Zero || s == prefaulted }

func (s State) resident() bool { return s != Zero && s != discarded }

type segment struct {
	mapping []byte
	base    uintptr
	taken   []byte // by page, 1 if it is in a span
	states  []State
	free    int // pages
	dirty   int // free pages that are resident
}

// findFree returns the first of n adjacent free pages, or -1.
func (seg *segment) findFree(n int) int {
	for at := 0; seg.free >= n; {
		skip := bytes.IndexByte(seg.taken[at:], 0)
		if at += skip; skip < 0 || at+n > len(seg.taken) {
			break
		}
		blocker := bytes.IndexByte(seg.taken[at:at+n], 1)
		if blocker < 0 {
			return at
		}
		at += blocker
	}
	return -1
}

// takePages finds n adjacent pages, first in segments with resident free pages.
func (p *Pool) takePages(n int) (uintptr, []State, error) {
	for _, wantDirty := range [...]bool{true, false} {
		for _, seg := range p.segments {
			if seg.dirty > 0 != wantDirty {
				continue
			}
			if at := seg.findFree(n); at >= 0 {
				return p.claim(seg, at, n), seg.states[at : at+n], nil
			}
		}
	}
	seg, err := p.grow(n)
	if err != nil {
		return 0, nil, err
	}
	return p.claim(seg, 0, n), seg.states[:n], nil
}

func (p *Pool) claim(seg *segment, at, n int) uintptr {
	if n == 1 {
		p.noteClaim(seg, at)
	}
	resident := 0
	for i := at; i < at+n; i++ {
		seg.taken[i] = 1
		if seg.states[i].resident() {
			resident++
		}
		switch seg.states[i] {
		case prefaulted:
			seg.states[i] = Zero
		case discarded:
			seg.states[i] = Soiled
		}
	}
	seg.free -= n
	p.forgetDirty(seg, resident)
	p.taken.Add(uintptr(n) * Size)
	return seg.base + uintptr(at)*Size
}

func (p *Pool) forgetDirty(seg *segment, pages int) {
	seg.dirty -= pages
	p.leastIdle = min(p.leastIdle, p.dirty.Sub(uintptr(pages)*Size))
}

func (p *Pool) givePages(base uintptr, n int, state State) {
	seg := p.segments[p.segmentsUpTo(base)-1]
	at := int((base - seg.base) / Size)
	for i := at; i < at+n; i++ {
		seg.taken[i], seg.states[i] = 0, state
	}
	seg.free += n
	seg.dirty += n
	p.taken.Sub(uintptr(n) * Size)
	p.dirty.Add(uintptr(n) * Size)
}

// segmentsUpTo returns how many segments begin at or below an address. They are
// kept in order of address.
func (p *Pool) segmentsUpTo(address uintptr) int {
	n, _ := slices.BinarySearchFunc(p.segments, address+1, func(seg *segment, target uintptr) int {
		return cmp.Compare(seg.base, target)
	})
	return n
}

// grow maps a segment of at least n pages. If the system refuses, it unmaps the
// empty ones and asks for less and less.
func (p *Pool) grow(n int) (*segment, error) {
	pages := max(n, min(max(int(p.taken.Load()/Size)&^(minSegment-1), minSegment), maxSegment))
	seg, err := p.mapSegment(pages)
	if err != nil {
		p.unmapEmpty()
		for seg, err = p.mapSegment(pages); err != nil && pages > n; {
			pages = max(n, pages/2)
			seg, err = p.mapSegment(pages)
		}
	}
	if err != nil {
		return nil, fmt.Errorf("the operating system refused %d bytes: %w", uintptr(n)*Size, err)
	}
	p.segments = slices.Insert(p.segments, p.segmentsUpTo(seg.base), seg)
	return seg, nil
}

func (p *Pool) mapSegment(pages int) (*segment, error) {
	size, align := uintptr(pages)*Size, uintptr(Size)
	huge := pages > minSegment || pages == minSegment && len(p.segments) > 0
	if huge {
		align = hugePage
	}
	mapping, err := p.system.Map(size + align)
	if err != nil {
		return nil, err
	}
	base := (addressOf(mapping) + align - 1) &^ (align - 1)
	if (base+size)>>addressBits != 0 {
		return nil, errors.Join(errors.New("the mapping lies above 48 bits of address"), p.system.Unmap(mapping))
	}
	if huge {
		_ = p.system.Huge(bytesAt(base, size)) // only a hint
	}
	return &segment{mapping: mapping, base: base, free: pages, taken: make([]byte, pages), states: make([]State, pages)}, nil
}

// unmapEmpty unmaps the segments that hold no span. One that the system will
// not take back stays in service.
func (p *Pool) unmapEmpty() {
	p.segments = slices.DeleteFunc(p.segments, func(seg *segment) bool {
		if seg.free < len(seg.taken) || p.system.Unmap(seg.mapping) != nil {
			return false
		}
		p.forgetDirty(seg, seg.dirty)
		return true
	})
}

// Trim gives free pages back to the system until no more than keep bytes of
// them are left, or the system refuses.
func (p *Pool) Trim(keep uint64) {
	for p.Idle() > keep && p.trimSome() {
		continue
	}
}

// TrimIdle gives back as many pages as have stayed free since its last call.
func (p *Pool) TrimIdle() {
	p.mu.Lock()
	keep := p.dirty.Load() - p.leastIdle
	p.mu.Unlock()
	p.Trim(uint64(keep))
	p.mu.Lock()
	p.leastIdle = p.dirty.Load()
	p.mu.Unlock()
}

func (p *Pool) trimSome() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	for i, seg := range slices.Backward(p.segments) {
		if seg.dirty == 0 {
			continue
		}
		trimmable := func(page int) bool { return seg.taken[page] == 0 && seg.states[page].resident() }
		end := len(seg.taken)
		for !trimmable(end - 1) {
			end--
		}
		start := end - 1
		for start > 0 && end-start < trimPages && trimmable(start-1) {
			start--
		}
		zeroed, err := p.system.Discard(bytesAt(seg.base+uintptr(start)*Size, uintptr(end-start)*Size))
		if err != nil {
			return false
		}
		for page := start; page < end; page++ {
			if seg.states[page] = discarded; zeroed {
				seg.states[page] = Zero
			}
		}
		p.forgetDirty(seg, end-start)
		if seg.dirty == 0 && seg.free == len(seg.taken) && p.system.Unmap(seg.mapping) == nil {
			p.segments = slices.Delete(p.segments, i, i+1)
		}
		return true
	}
	return false
}
