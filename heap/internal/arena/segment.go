package arena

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

// pageState says what a free page contains: zeros, the cells of a one-page span
// of the Class with that value, or anything.
type pageState uint8

const (
	clean      pageState = 0
	prefaulted pageState = 253 // zeros, but resident
	discarded  pageState = 254 // given back to the system, but not zero
	soiled     pageState = 255
)

func (s pageState) zero() bool { return s == clean || s == prefaulted }

func (s pageState) resident() bool { return s != clean && s != discarded }

type segment struct {
	mapping []byte
	base    uintptr
	taken   []byte // by page, 1 if it is in a span
	states  []pageState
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
func (a *Arena) takePages(n int) (uintptr, []pageState, error) {
	for _, wantDirty := range [...]bool{true, false} {
		for _, seg := range a.segments {
			if seg.dirty > 0 != wantDirty {
				continue
			}
			if at := seg.findFree(n); at >= 0 {
				return a.claim(seg, at, n), seg.states[at : at+n], nil
			}
		}
	}
	seg, err := a.grow(n)
	if err != nil {
		return 0, nil, err
	}
	return a.claim(seg, 0, n), seg.states[:n], nil
}

func (a *Arena) claim(seg *segment, at, n int) uintptr {
	if n == 1 {
		a.noteClaim(seg, at)
	}
	resident := 0
	for i := at; i < at+n; i++ {
		seg.taken[i] = 1
		if seg.states[i].resident() {
			resident++
		}
	}
	seg.free -= n
	a.forgetDirty(seg, resident)
	a.inSpans.Add(uintptr(n) * PageSize)
	return seg.base + uintptr(at)*PageSize
}

func (a *Arena) forgetDirty(seg *segment, pages int) {
	seg.dirty -= pages
	a.leastIdle = min(a.leastIdle, a.dirty.Sub(uintptr(pages)*PageSize))
}

func (a *Arena) givePages(base uintptr, n int, state pageState) {
	seg := a.segments[a.segmentsUpTo(base)-1]
	at := int((base - seg.base) / PageSize)
	for i := at; i < at+n; i++ {
		seg.taken[i], seg.states[i] = 0, state
	}
	seg.free += n
	seg.dirty += n
	a.inSpans.Sub(uintptr(n) * PageSize)
	a.dirty.Add(uintptr(n) * PageSize)
}

// segmentsUpTo returns how many segments begin at or below an address. They are
// kept in order of address.
func (a *Arena) segmentsUpTo(address uintptr) int {
	n, _ := slices.BinarySearchFunc(a.segments, address+1, func(seg *segment, target uintptr) int {
		return cmp.Compare(seg.base, target)
	})
	return n
}

// grow maps a segment of at least n pages. If the system refuses, it unmaps the
// empty ones and asks for less and less.
func (a *Arena) grow(n int) (*segment, error) {
	pages := max(n, min(max(int(a.inSpans.Load()/PageSize)&^(minSegment-1), minSegment), maxSegment))
	seg, err := a.mapSegment(pages)
	if err != nil {
		a.unmapEmpty()
		for seg, err = a.mapSegment(pages); err != nil && pages > n; {
			pages = max(n, pages/2)
			seg, err = a.mapSegment(pages)
		}
	}
	if err != nil {
		return nil, fmt.Errorf("the operating system refused %d bytes: %w", uintptr(n)*PageSize, err)
	}
	a.segments = slices.Insert(a.segments, a.segmentsUpTo(seg.base), seg)
	return seg, nil
}

func (a *Arena) mapSegment(pages int) (*segment, error) {
	size, align := uintptr(pages)*PageSize, uintptr(PageSize)
	huge := pages > minSegment || pages == minSegment && len(a.segments) > 0
	if huge {
		align = hugePage
	}
	mapping, err := a.system.Map(size + align)
	if err != nil {
		return nil, err
	}
	base := (addressOf(mapping) + align - 1) &^ (align - 1)
	if (base+size)>>addressBits != 0 {
		return nil, errors.Join(errors.New("the mapping lies above 48 bits of address"), a.system.Unmap(mapping))
	}
	if huge {
		_ = a.system.Huge(Bytes(base, size)) // only a hint
	}
	cover(base, base+size)
	return &segment{mapping: mapping, base: base, free: pages, taken: make([]byte, pages), states: make([]pageState, pages)}, nil
}

// unmapEmpty unmaps the segments that hold no span. One that the system will
// not take back stays in service.
func (a *Arena) unmapEmpty() {
	a.segments = slices.DeleteFunc(a.segments, func(seg *segment) bool {
		if seg.free < len(seg.taken) || a.system.Unmap(seg.mapping) != nil {
			return false
		}
		a.forgetDirty(seg, seg.dirty)
		return true
	})
}

// Trim gives free pages back to the system until no more than keep bytes of
// them are left, or the system refuses.
func (a *Arena) Trim(keep uint64) {
	for a.Idle() > keep && a.trimSome() {
		continue
	}
}

// TrimIdle gives back as many pages as have stayed free since its last call.
func (a *Arena) TrimIdle() {
	a.mu.Lock()
	keep := a.dirty.Load() - a.leastIdle
	a.mu.Unlock()
	a.Trim(uint64(keep))
	a.mu.Lock()
	a.leastIdle = a.dirty.Load()
	a.mu.Unlock()
}

func (a *Arena) trimSome() bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	for i, seg := range slices.Backward(a.segments) {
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
		zeroed, err := a.system.Discard(Bytes(seg.base+uintptr(start)*PageSize, uintptr(end-start)*PageSize))
		if err != nil {
			return false
		}
		for page := start; page < end; page++ {
			if seg.states[page] = discarded; zeroed {
				seg.states[page] = clean
			}
		}
		a.forgetDirty(seg, end-start)
		if seg.dirty == 0 && seg.free == len(seg.taken) && a.system.Unmap(seg.mapping) == nil {
			a.segments = slices.Delete(a.segments, i, i+1)
		}
		return true
	}
	return false
}
