package heap_test

import (
	"errors"
	"fmt"
	"math/bits"
	"reflect"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	. "github.com/rcheap/rcheap/heap"
)

var errInjected = errors.New("injected failure")

// faultySystem passes calls on to the operating system, unless fails says no.
type faultySystem struct {
	t        *testing.T
	pageSize uintptr

	mu           sync.Mutex
	fails        func(call string, nth int) bool
	calls        map[string]int
	mappings     map[*byte][]byte
	mapped, peak int
}

func faultyHeap(t *testing.T, mode Mode, pageSize uintptr, fails func(call string, nth int) bool) (*Heap, *faultySystem) {
	system := &faultySystem{t: t, pageSize: pageSize, fails: fails, calls: map[string]int{}, mappings: map[*byte][]byte{}}
	t.Cleanup(func() {
		for _, mem := range system.mappings {
			assert.NoError(t, DefaultTuning.System.Unmap(mem))
		}
	})
	tuning := DefaultTuning
	tuning.System = system
	return tunedHeap(t, Config{Mode: mode}, tuning), system
}

func (f *faultySystem) refuses(call string) bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.calls[call]++
	return f.fails != nil && f.fails(call, f.calls[call])
}

func (f *faultySystem) setFailure(fails func(call string, nth int) bool) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.fails = fails
}

func (f *faultySystem) Map(size uintptr) ([]byte, error) {
	if f.refuses("Map") {
		return nil, errInjected
	}
	mem, err := DefaultTuning.System.Map(size)
	if err == nil {
		f.mu.Lock()
		defer f.mu.Unlock()
		f.mappings[&mem[0]] = mem
		f.mapped += len(mem)
		f.peak = max(f.peak, f.mapped)
	}
	return mem, err
}

func (f *faultySystem) Unmap(mem []byte) error {
	if f.refuses("Unmap") {
		return errInjected
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	assert.Equal(f.t, len(f.mappings[&mem[0]]), len(mem), "Unmap takes what one Map returned")
	delete(f.mappings, &mem[0])
	f.mapped -= len(mem)
	return DefaultTuning.System.Unmap(mem)
}

// Discard leaves nonsense behind, as systems other than Linux may.
func (f *faultySystem) Discard(mem []byte) (bool, error) {
	assert.Zero(f.t, (reflect.ValueOf(mem).Pointer()|uintptr(len(mem)))%f.pageSize, "Discard takes whole pages")
	if f.refuses("Discard") {
		return false, errInjected
	}
	for i := 0; i < len(mem); i += 1024 {
		copy(mem[i:], "\x01\x00\x00\x00\x02\x00\x00\x00 looks like a live header, then junk")
	}
	return false, nil
}

func (f *faultySystem) Huge([]byte) error {
	if f.refuses("Huge") {
		return errInjected
	}
	return nil
}

func (f *faultySystem) PageSize() uintptr { return f.pageSize }

// exerciseSystem grows and shrinks a heap twice, and returns how many of its
// scopes were refused.
func exerciseSystem(t *testing.T, h *Heap) (refusals int) {
	kept := func(build func(*Scope) *Any) (r Ref[Any]) {
		if err := h.Do(func(s *Scope) error { r = Retain(s, build(s)); return nil }); err != nil {
			assert.ErrorIs(t, err, ErrLimit)
			assert.ErrorIs(t, err, errInjected)
			refusals++
		}
		return r
	}
	for range 2 {
		refs := []Ref[Any]{kept(func(s *Scope) *Any { return Erase(ring(s, 0, 2000)) })}
		for _, size := range []int{100_000, 3 << 20, 5 << 20} {
			refs = append(refs, kept(func(s *Scope) *Any {
				a := NewArray[byte](s, size)
				for i := 1024 - 24; i < size; i += 64 << 10 {
					if *a.At(i) != 0 {
						t.Errorf("byte %d of a new array is not zero", i)
					}
					*a.At(i) = 1
				}
				return Erase(a)
			}))
		}
		require.NoError(t, h.Verify())
		for _, r := range refs {
			r.Release()
		}
		h.Collect()
		require.Zero(t, liveCount(h))
	}
	return refusals
}

func TestHeapWorksWithLargePagesAndReturnsAllItsMemory(t *testing.T) {
	for _, pageSize := range []uintptr{4 << 10, 16 << 10, 64 << 10} {
		h, system := faultyHeap(t, Background, pageSize, nil)
		assert.Zero(t, exerciseSystem(t, h))
		assert.LessOrEqual(t, h.Stats().MappedBytes, uint64(1<<20))
		require.NoError(t, h.Close())
		assert.Zero(t, system.mapped)
	}
}

func TestFailureOfAnySystemCallIsSurvived(t *testing.T) {
	h, clean := faultyHeap(t, Inline, 16<<10, nil)
	exerciseSystem(t, h)
	require.NoError(t, h.Close())
	for _, call := range []string{"Map", "Unmap", "Discard", "Huge"} {
		require.NotZero(t, clean.calls[call], call)
		for from := 1; from <= clean.calls[call]; from++ {
			for _, once := range []bool{true, false} {
				t.Run(fmt.Sprint(call, "/", from, "/once=", once), func(t *testing.T) {
					h, system := faultyHeap(t, everyMode[from%3], 16<<10, func(name string, nth int) bool {
						return name == call && (nth == from || nth > from && !once)
					})
					if refusals := exerciseSystem(t, h); call != "Map" || once {
						assert.Zero(t, refusals)
					}
					require.NoError(t, h.Verify())
					if err := h.Close(); len(system.mappings) != 0 {
						assert.ErrorIs(t, err, errInjected, "memory that Close could not return is reported")
					} else {
						assert.NoError(t, err)
					}
				})
			}
		}
	}
}

func TestRefusalByTheSystemCollectsFirstAndIsNotFinal(t *testing.T) {
	for _, mode := range everyMode {
		h, system := faultyHeap(t, mode, 4<<10, nil)
		dropCycleWithBytes(t, h, 3<<20)
		system.setFailure(func(call string, _ int) bool { return call == "Map" })
		for range 5 {
			dropCycleWithBytes(t, h, 3<<20)
		}
		release, err := fillHeap(t, h, 10_000)
		assert.ErrorIs(t, err, ErrLimit)
		assert.ErrorIs(t, err, errInjected)
		system.setFailure(nil)
		dropCycleWithBytes(t, h, 8<<20)
		release()
	}
}

func TestAtMostAnEighthOfACellIsWasted(t *testing.T) {
	const overhead = 16 + 8 // the header and the length
	h := testHeap(t, Config{Mode: Manual})
	for length := 1; length <= 8<<20; {
		r := retained(t, h, func(s *Scope) *Array[byte] {
			a := NewArray[byte](s, length)
			*a.At(length - 1) = 1
			return a
		})
		cell, needed := int(h.Stats().LiveBytes), length+overhead
		r.Release()
		require.GreaterOrEqual(t, cell, needed)
		if length > 128 {
			assert.LessOrEqual(t, 8*(cell-needed), needed, "%d bytes take a cell of %d", needed, cell)
		}
		// Just past this class; among whole pages, past every few.
		length = cell + 1<<max(0, bits.Len(uint(cell))-5)/(64<<10)*(64<<10) - overhead + 1
	}
}

func TestFreedPagesServeOtherSizes(t *testing.T) {
	const volume = 8 << 20
	h, system := faultyHeap(t, Inline, 4<<10, nil)
	for _, length := range []int{200, 1000, 5000, 70_000, 600_000, 2<<20 - 24, 300} {
		retained(t, h, func(s *Scope) *Array[Field[Array[byte]]] {
			all := NewArray[Field[Array[byte]]](s, volume/length)
			for i := range all.Len() {
				all.At(i).Store(s, NewArray[byte](s, length))
			}
			return all
		}).Release()
	}
	assert.Less(t, system.peak, 3*volume, "of the %d bytes allocated", h.Stats().AllocatedBytes)
}
