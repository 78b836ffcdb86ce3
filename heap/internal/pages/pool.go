// Package pages hands out pages of memory outside Go's heap, and gives those
// that stay free back to the operating system.
package pages

import (
	"errors"
	"fmt"
	"sync"
	"unsafe"

	"go.uber.org/atomic"

	"github.com/rcheap/rcheap/heap/internal/osmem"
)

// Size is the size of a page.
const Size = 1 << 16

const addressBits = 48

// Pool is the pages of one heap.
type Pool struct {
	system  osmem.System
	growing chan struct{}

	// Written under mu, read without it.
	taken atomic.Uintptr // bytes of pages handed out
	dirty atomic.Uintptr // bytes of free pages not yet given back

	mu        sync.Mutex
	segments  []*segment
	frontier  uintptr // the last fresh huge page that Take began
	leastIdle uintptr // the lowest that dirty has been since TrimIdle
}

// New returns an empty pool.
func New(system osmem.System) (*Pool, error) {
	if size := system.PageSize(); size == 0 || Size%size != 0 {
		return nil, fmt.Errorf("the system's page size of %d bytes does not divide %d", size, Size)
	}
	return &Pool{system: system, growing: make(chan struct{}, 1)}, nil
}

// Take returns n adjacent pages and what each holds. The states are the
// caller's to read until it gives the pages back.
func (p *Pool) Take(n int) (base uintptr, states []State, err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.takePages(n)
}

// Give takes back n adjacent pages, each of which holds state.
func (p *Pool) Give(base uintptr, n int, state State) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.givePages(base, n, state)
}

// Idle returns the bytes of free pages that Trim could give back.
func (p *Pool) Idle() uint64 { return uint64(p.dirty.Load()) }

// Mapped returns the bytes taken from the system and not given back.
func (p *Pool) Mapped() uint64 { return uint64(p.taken.Load() + p.dirty.Load()) }

// Close gives all memory back. No page may be used afterwards.
func (p *Pool) Close() error {
	p.mu.Lock()
	defer p.mu.Unlock()
	var errs []error
	for _, seg := range p.segments {
		errs = append(errs, p.system.Unmap(seg.mapping))
	}
	p.segments = nil
	p.taken.Store(0)
	p.dirty.Store(0)
	return errors.Join(errs...)
}

// bytesAt returns memory within a segment, which holds no Go pointer and stays in place.
func bytesAt(address, size uintptr) []byte {
	return unsafe.Slice(*(**byte)(unsafe.Pointer(&address)), size)
}

func addressOf(mem []byte) uintptr { return uintptr(unsafe.Pointer(unsafe.SliceData(mem))) }
