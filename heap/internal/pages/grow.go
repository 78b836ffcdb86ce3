package pages

import (
	"errors"
	"unsafe"
)

const (
	// Segments double with the pool between these sizes, in pages.
	minSegment = 2 * chunkPages
	maxSegment = 32 * chunkPages

	// addressBits bounds the addresses of pages, for tables that are keyed by them.
	addressBits = 48
)

// grow claims n pages of a new segment. If the system refuses, it unmaps the
// empty ones and asks for less and less.
func (p *Pool) grow(n int) (extent, error) {
	if uint64(n) >= 1<<addressBits/Size {
		return extent{}, errors.New("that is more than the address space")
	}
	p.growth.Lock()
	defer p.growth.Unlock()
	if e := p.claimFree(n); e.seg != nil {
		return e, nil
	}
	pages, chunked := p.nextSegment(n)
	seg, err := p.mapSegment(pages, chunked)
	if err != nil {
		p.unmapEmpty()
		if e := p.claimFree(n); e.seg != nil { // Trim had them, or they were given meanwhile
			return e, nil
		}
		seg, err = p.mapSegment(pages, chunked)
	}
	for err != nil && (pages > n || chunked) {
		pages, chunked = max(n, pages/2), false
		seg, err = p.mapSegment(pages, chunked)
	}
	if err != nil {
		return extent{}, err
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.segments.add(seg)
	return p.claim(seg, 0, n), nil
}

// nextSegment returns the size of a segment for n pages, and whether to make it
// of aligned chunks, for huge pages. A system that commits has none.
func (p *Pool) nextSegment(n int) (pages int, chunked bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	pages = max(n, min(max(p.taken&^(minSegment-1), minSegment), maxSegment))
	if p.committer != nil || p.taken+pages < minHugePool {
		return pages, false
	}
	return (pages + chunkPages - 1) &^ (chunkPages - 1), true
}

func (p *Pool) mapSegment(pages int, chunked bool) (*segment, error) {
	size, align := uintptr(pages)*Size, uintptr(Size)
	if chunked {
		align *= chunkPages
	}
	mapMemory := p.system.Map
	// A larger segment is for one request. The system is asked for the memory at
	// once, before tables are made for more pages than it would ever commit.
	if p.committer != nil && pages <= maxSegment {
		mapMemory = p.committer.Reserve
	}
	mapping, err := mapMemory(size + align)
	if err != nil {
		return nil, err
	}
	// The address stays good as an integer: a mapping does not move, and the
	// segment holds on to it.
	address := uintptr(unsafe.Pointer(unsafe.SliceData(mapping)))
	skip := -address % align
	if (address+skip+size)>>addressBits != 0 {
		return nil, errors.Join(errors.New("the mapping lies above 48 bits of address"), p.system.Unmap(mapping))
	}
	seg := newSegment(mapping, mapping[skip:skip+size], address+skip)
	seg.advice.possible = chunked
	return seg, nil
}
