package pages

import (
	"errors"
	"slices"
	"sync"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rcheap/rcheap/heap/internal/osmem"
)

var errRefused = errors.New("refused for the test")

type testingT interface {
	require.TestingT
	Cleanup(func())
}

// machine simulates an operating system, page by page. There is no memory behind
// its addresses, which a pool never reads or writes.
type machine struct {
	t testingT
	// before is called ahead of each system call, and refuses it with an error.
	before func(call string) error

	mu          sync.Mutex
	next        uintptr
	regions     []*region
	calls       map[string]int
	commits     bool // it charges for what is committed, not for what is resident
	keeps       bool // pages keep their contents when they are given back
	most        int  // pages that may be mapped, or committed if it commits; 0 is any
	faultedHuge int  // pages that were faulted in as part of a huge page
}

// region is one mapping.
type region struct {
	start uintptr
	pages []frame
	huge  bool
}

type frame struct {
	resident, committed bool
	holds               State
}

// linux is a machine where huge pages are on unless a mapping is advised against.
type linux struct{ *machine }

// committing is Windows, or macOS if the machine keeps contents.
type committing struct{ *machine }

var flavors = map[string]func(*machine) osmem.System{
	"linux":   func(m *machine) osmem.System { return linux{m} },
	"windows": func(m *machine) osmem.System { m.commits = true; return committing{m} },
	"darwin":  func(m *machine) osmem.System { m.commits, m.keeps = true, true; return committing{m} },
}

func addressOf(mem []byte) uintptr { return uintptr(unsafe.Pointer(unsafe.SliceData(mem))) }

// simulate returns a pool on a machine. At cleanup it must leave nothing mapped.
func simulate(t testingT, flavor string) (*Pool, *machine) {
	m := &machine{t: t, calls: map[string]int{}}
	// Far from Go's heap, so that its collector ignores these addresses.
	m.next = (uintptr(unsafe.Pointer(m)) ^ 1<<45) &^ (1<<40 - 1)
	p, err := New(flavors[flavor](m))
	require.NoError(t, err)
	t.Cleanup(func() {
		m.before = nil
		require.NoError(t, p.Close())
		assert.Empty(t, m.regions)
		assert.Zero(t, p.Mapped()+p.Idle())
	})
	return p, m
}

// refuse has the machine refuse the named calls and no others.
func (m *machine) refuse(calls ...string) {
	m.before = func(call string) error {
		if slices.Contains(calls, call) {
			return errRefused
		}
		return nil
	}
}

func (m *machine) call(name string, do func() error) (err error) {
	if m.before != nil {
		err = m.before(name)
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.calls[name]++; err != nil {
		return err
	}
	return do()
}

// find returns the mapped pages at an address.
func (m *machine) find(address uintptr, pages int) (r *region, first int) {
	i, _ := slices.BinarySearchFunc(m.regions, address+1, func(r *region, at uintptr) int { return int(r.start) - int(at) })
	r = m.regions[i-1]
	first = int(address-r.start) / Size
	assert.Zero(m.t, address%Size)
	assert.LessOrEqual(m.t, first+pages, len(r.pages), "the pages are mapped")
	return r, first
}

func (m *machine) frames(mem []byte) []frame {
	r, first := m.find(addressOf(mem), len(mem)/Size)
	return r.pages[first : first+len(mem)/Size]
}

func count(frames []frame, is func(frame) bool) (n int) {
	for _, f := range frames {
		if is(f) {
			n++
		}
	}
	return n
}

func (m *machine) count(is func(frame) bool) (n int) {
	for _, r := range m.regions {
		n += count(r.pages, is)
	}
	return n
}

func anyFrame(frame) bool      { return true }
func isResident(f frame) bool  { return f.resident }
func isCommitted(f frame) bool { return f.committed }

// charged returns the bytes that the machine counts against the process.
func (m *machine) charged() uint64 {
	if m.commits {
		return uint64(m.count(isCommitted)) * Size
	}
	return uint64(m.count(isResident)) * Size
}

func (m *machine) place(call string, size uintptr, committed bool) (mem []byte, err error) {
	err = m.call(call, func() error {
		r := &region{start: m.next, huge: !m.commits}
		counted := anyFrame
		if m.commits {
			counted = isCommitted
		}
		if m.most != 0 && committed && m.count(counted)+int(size/Size) > m.most {
			return errRefused
		}
		r.pages = slices.Repeat([]frame{{committed: committed}}, int(size/Size))
		m.regions = append(m.regions, r)
		m.next += size + 3*Size // so that alignments vary
		mem = unsafe.Slice((*byte)(unsafe.Add(nil, r.start)), size)
		return nil
	})
	return mem, err
}

func (m *machine) Map(size uintptr) ([]byte, error) { return m.place("Map", size, true) }

func (m *machine) Unmap(mem []byte) error {
	return m.call("Unmap", func() error {
		r, _ := m.find(addressOf(mem), len(mem)/Size)
		assert.Equal(m.t, len(r.pages)*Size, len(mem), "Unmap takes a whole mapping")
		m.regions = slices.DeleteFunc(m.regions, func(other *region) bool { return other == r })
		return nil
	})
}

func (m *machine) drop(call string, mem []byte, committed bool) (bool, error) {
	return !m.keeps, m.call(call, func() error {
		frames := m.frames(mem)
		for i := range frames {
			if frames[i].resident, frames[i].committed = false, committed; !m.keeps {
				frames[i].holds = Zero
			} else if i%2 == 0 {
				frames[i].holds = Soiled
			}
		}
		return nil
	})
}

func (m *machine) Discard(mem []byte) (bool, error) { return m.drop("Discard", mem, true) }

func (m *machine) setHuge(call string, mem []byte, huge bool) error {
	return m.call(call, func() error {
		r, _ := m.find(addressOf(mem), len(mem)/Size)
		assert.Equal(m.t, len(r.pages)*Size, len(mem), "advice for a part would split the mapping")
		r.huge = huge
		return nil
	})
}

func (m *machine) Huge(mem []byte) error { return m.setHuge("Huge", mem, true) }

func (m *machine) PageSize() uintptr { return 4096 }

func (l linux) NoHuge(mem []byte) error { return l.setHuge("NoHuge", mem, false) }

func (l linux) Populate(mem []byte) error {
	return l.call("Populate", func() error {
		r, first := l.find(addressOf(mem), len(mem)/Size)
		for page := range len(mem) / Size {
			l.fault(r, first+page)
		}
		return nil
	})
}

func (c committing) Reserve(size uintptr) ([]byte, error) { return c.place("Map", size, false) }

func (c committing) Decommit(mem []byte) (bool, error) { return c.drop("Decommit", mem, false) }

func (c committing) Commit(mem []byte) error {
	return c.call("Commit", func() error {
		frames := c.frames(mem)
		if c.most != 0 && c.count(isCommitted)+len(frames)-count(frames, isCommitted) > c.most {
			return errRefused
		}
		for i := range frames {
			frames[i].committed = true
		}
		return nil
	})
}

// hugePage returns the frames around a page that may become one huge page.
func (r *region) hugePage(page int) []frame {
	first := page - int(r.start/Size+uintptr(page))%chunkPages
	if !r.huge || first < 0 || first+chunkPages > len(r.pages) {
		return nil
	}
	return r.pages[first : first+chunkPages]
}

func makeResident(frames []frame) {
	for i := range frames {
		frames[i].resident = true
	}
}

func (m *machine) fault(r *region, page int) {
	if r.pages[page].resident {
		return
	}
	if frames := r.hugePage(page); count(frames, isResident) == 0 {
		makeResident(frames)
		m.faultedHuge += len(frames)
	}
	r.pages[page].resident = true
}

// collapse does all that khugepaged would ever do.
func (m *machine) collapse() {
	for _, r := range m.regions {
		for page := 0; page < len(r.pages); page += chunkPages {
			if frames := r.hugePage(page); count(frames, isResident) > 0 {
				makeResident(frames)
			}
		}
	}
}

// lot is the result of one Take.
type lot struct {
	base uintptr
	n    int
}

const tag State = 7

// tryTake takes pages, checks that they hold what the pool says, and writes to them.
func (m *machine) tryTake(p *Pool, n int) (lot, error) {
	base, states, err := p.Take(n)
	if err != nil {
		return lot{}, err
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	assert.Len(m.t, states, n)
	r, first := m.find(base, n)
	for i, state := range states {
		f := &r.pages[first+i]
		if !f.committed || f.holds == inUse || state != Soiled && state != f.holds {
			m.t.Errorf("page %d of %d at %#x is %+v, and was said to hold %d", i, n, base, *f, state)
		}
		f.holds = inUse
		m.fault(r, first+i)
	}
	return lot{base, n}, nil
}

// inUse is what a page holds while it is taken.
const inUse State = 253

func (m *machine) take(p *Pool, n int) lot {
	l, err := m.tryTake(p, n)
	require.NoError(m.t, err)
	return l
}

// takeSingly takes n pages one at a time.
func (m *machine) takeSingly(p *Pool, n int) (lots []lot) {
	for range n {
		lots = append(lots, m.take(p, 1))
	}
	return lots
}

func (m *machine) give(p *Pool, lots ...lot) {
	for _, l := range lots {
		m.mu.Lock()
		r, first := m.find(l.base, l.n)
		for i := range l.n {
			assert.Equal(m.t, inUse, r.pages[first+i].holds, "a page is left alone while it is taken")
			r.pages[first+i].holds = tag
		}
		m.mu.Unlock()
		p.Give(l.base, l.n, tag)
	}
}
