// Package pages hands out pages of memory outside Go's heap, and gives those
// that stay free back to the operating system.
//
// A segment is one mapping from the system. Each of its pages is taken or free.
// A page is charged while the system may count it against the process: from when
// it is taken, or is made resident ahead of need, until Trim gives it back. A free
// page that is charged is idle.
package pages

import (
	"errors"
	"fmt"
	"sync"

	"go.uber.org/atomic"

	"github.com/rcheap/rcheap/heap/internal/goroutine"
	"github.com/rcheap/rcheap/heap/internal/osmem"
)

// Size is the size of a page. It is a multiple of that of every supported system.
const Size = 1 << 16

// State says what a free page holds: Zero, Soiled, or a tag from 1 to 252 that
// its last user gave.
type State uint8

const (
	// Zero is a page of zeros.
	Zero State = 0
	// Soiled is a page that may hold anything.
	Soiled State = 255
)

// Pool is the pages of one heap. It is safe from any goroutine.
//
//	taken + idle + pages on their way back to the system = Mapped
//
// Its locks are taken in the order growth, chores, mu.
type Pool struct {
	system    osmem.System
	committer osmem.Committer // the system, if it is one
	growing   chan struct{}

	// Written under mu, read without it.
	idle, charged atomic.Int64 // pages

	// growth is held while a segment is mapped, so that one serves all who wait.
	growth sync.Mutex
	// chores is held while pages are populated, discarded or unmapped. Take needs
	// it only after the system has refused memory.
	chores sync.Mutex

	// mu is never held during a system call.
	mu        goroutine.Mutex
	segments  directory
	taken     int      // pages
	trimming  *segment // where Trim is making holes
	frontier  uintptr  // the last fresh chunk that Take began
	leastIdle int64    // the lowest that idle has been since TrimIdle
}

// New returns an empty pool.
func New(system osmem.System) (*Pool, error) {
	if size := system.PageSize(); size == 0 || Size%size != 0 {
		return nil, fmt.Errorf("the system's page size of %d bytes does not divide %d", size, Size)
	}
	committer, _ := system.(osmem.Committer)
	return &Pool{system: system, committer: committer, growing: make(chan struct{}, 1)}, nil
}

// Idle returns the bytes of free pages that have not been given back.
func (p *Pool) Idle() uint64 { return uint64(p.idle.Load()) * Size }

// Mapped returns the bytes taken from the system and not given back.
func (p *Pool) Mapped() uint64 { return uint64(p.charged.Load()) * Size }

// extent is adjacent pages that have been claimed, or none if seg is nil.
type extent struct {
	seg        *segment
	start, end int
	charged    bool // all of them
}

func (e extent) bytes() []byte { return e.seg.bytes(e.start, e.end) }

// Take returns n adjacent pages, for a positive n, and what each holds. The
// states are the caller's to read until it gives the pages back. An error says
// that the system refused, and leaves the pool usable.
func (p *Pool) Take(n int) (base uintptr, states []State, err error) {
	e := p.claimFree(n)
	if e.seg == nil {
		e, err = p.grow(n)
	}
	if err == nil && !e.charged {
		err = p.charge(e)
	}
	if err != nil {
		return 0, nil, fmt.Errorf("the operating system refused %d bytes: %w", uint64(n)*Size, err)
	}
	return e.seg.base + uintptr(e.start)*Size, e.seg.states[e.start:e.end:e.end], nil
}

func (p *Pool) claimFree(n int) extent {
	p.mu.Lock()
	defer p.mu.Unlock()
	seg, start := p.segments.find(n)
	if seg == nil {
		return extent{}
	}
	return p.claim(seg, start, start+n)
}

// claim counts free pages as taken. The caller holds mu.
func (p *Pool) claim(seg *segment, start, end int) extent {
	defer p.account(seg, seg.size)
	p.taken += end - start
	p.watchGrowth(seg, start, end)
	return extent{seg, start, end, seg.claim(start, end)}
}

// release undoes claim. The caller holds mu.
func (p *Pool) release(seg *segment, start, end int) {
	defer p.account(seg, seg.size)
	p.taken -= end - start
	seg.release(start, end)
}

// charge makes claimed pages usable, or releases them.
func (p *Pool) charge(e extent) error {
	err := p.commit(e)
	p.mu.Lock()
	if err != nil {
		p.release(e.seg, e.start, e.end)
		p.mu.Unlock()
		p.unmapEmpty()
		return err
	}
	before := e.seg.size
	e.seg.charge(e.start, e.end, true)
	p.chooseAdvice(e.seg, e.end)
	p.account(e.seg, before)
	p.mu.Unlock()
	p.advise(e.seg)
	return nil
}

func (p *Pool) commit(e extent) error {
	if p.committer == nil || p.committer.Commit(e.bytes()) == nil {
		return nil
	}
	p.Trim(0) // idle pages count against the same limit
	return p.committer.Commit(e.bytes())
}

// Give takes back n adjacent pages, each of which holds state.
func (p *Pool) Give(base uintptr, n int, state State) {
	p.mu.Lock()
	defer p.mu.Unlock()
	seg, start := p.segments.locate(base)
	for page := start; page < start+n; page++ {
		if seg == nil || page >= seg.pages() || seg.sets[free].has(page) {
			panic("rcheap: internal error: a page was freed that is not taken")
		}
	}
	seg.fill(start, start+n, state)
	p.release(seg, start, start+n)
}

// account is called, under mu, when a segment has changed from the given size.
func (p *Pool) account(seg *segment, before tally) {
	p.segments.update(seg)
	p.count(seg.size.idle-before.idle, seg.size.charged-before.charged)
}

func (p *Pool) count(idle, charged int) {
	if charged != 0 {
		p.charged.Add(int64(charged))
	}
	p.leastIdle = min(p.leastIdle, p.idle.Add(int64(idle)))
}

// Close gives all memory back. No page may be used or given afterwards.
func (p *Pool) Close() error {
	p.chores.Lock()
	defer p.chores.Unlock()
	p.mu.Lock()
	segments := p.segments.byAddress
	p.segments, p.taken, p.leastIdle = directory{}, 0, 0
	p.idle.Store(0)
	p.charged.Store(0)
	p.mu.Unlock()
	var errs []error
	for _, seg := range segments {
		errs = append(errs, p.system.Unmap(seg.mapping))
	}
	return errors.Join(errs...)
}
