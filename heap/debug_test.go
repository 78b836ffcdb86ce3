package heap_test

import (
	"bytes"
	"runtime/pprof"
	"testing"

	"github.com/google/pprof/profile"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	. "github.com/rcheap/rcheap/heap"
)

// stalePointers returns a pointer kept past the death of its node, for each way
// to die.
func stalePointers(t *testing.T, h *Heap) map[string]*node {
	var young, nested, counted, collected *node
	do(t, h, func(s *Scope) {
		young, counted, collected = numbered(s, 1), numbered(s, 1), ring(s, 1, 2)
		nest(t, s, func(inner *Scope) { nested = numbered(inner, 1) })
		Retain(s, counted).Release()
		Retain(s, collected).Release()
	})
	h.Collect()
	return map[string]*node{"young": young, "nested": nested, "counted": counted, "collected": collected}
}

func TestDebugPoisonsAndQuarantinesFreedObjects(t *testing.T) {
	for _, mode := range everyMode {
		h := testHeap(t, Config{Mode: mode, Debug: true})
		stale := stalePointers(t, h)
		fresh := retainedRing(t, h, 1000)
		for name, n := range stale {
			assert.Equal(t, uint64(0xDEDEDEDEDEDEDEDE), n.ID, name)
			for _, use := range []func(*Scope){
				func(s *Scope) { n.Next.Load(s) },
				func(s *Scope) { n.Next.Store(s, nil) },
				func(s *Scope) { n.Parent.Upgrade(s) },
				func(s *Scope) { Retain(s, n) },
				func(s *Scope) { Alloc[node](s).Next.Store(s, n) },
				func(*Scope) { Erase(n).TypeName() },
			} {
				refusedInScope(t, h, "freed after its scope ended", use)
			}
		}
		fresh.Release()
	}
}

// A Weak or a root buffer keeps the memory of a dead object, not its data.
func TestDebugCatchesAPointerToADeadObjectWhoseMemoryIsHeld(t *testing.T) {
	h := testHeap(t, Config{Mode: Manual, Debug: true})
	var stale *node
	var w Weak[node]
	do(t, h, func(s *Scope) {
		stale = chainOf(s, 2)
		w = weakTo(s, stale)
	})
	defer w.Release()
	refusedInScope(t, h, "freed", func(s *Scope) { stale.Next.Load(s) })
	refusedInScope(t, h, "freed", func(s *Scope) { Retain(s, stale) })
	assert.NotEqualValues(t, 1, stale.ID)
}

func TestDebugCatchesStaleStringsArraysAndLists(t *testing.T) {
	h := testHeap(t, Config{Debug: true})
	var text *String
	var array *Array[int]
	var list *List[int]
	do(t, h, func(s *Scope) { text, array, list = NewString(s, "text"), NewArray[int](s, 3), Alloc[List[int]](s) })
	for _, use := range []func(*Scope){
		func(*Scope) { _ = text.String() },
		func(s *Scope) { Concat(s, text) },
		func(*Scope) { array.At(0) },
		func(*Scope) { array.Slice() },
		func(s *Scope) { list.At(s, 0) },
		func(s *Scope) { list.Append(s) },
	} {
		refusedInScope(t, h, "freed after its scope ended", use)
	}
}

func TestDebugReportsAWriteToAFreedObject(t *testing.T) {
	for name, limit := range map[string]int64{"in quarantine": 0, "after quarantine": 64 << 10} {
		h := testHeap(t, Config{Debug: true, Limit: limit})
		stalePointers(t, h)["counted"].ID = 5
		for range 40 {
			overwriteFreed(t, h)
		}
		assert.ErrorContains(t, h.Verify(), "heap_test.node was written to after it was freed", name)
		assert.ErrorContains(t, h.Close(), "heap_test.node was written to after it was freed", name)
	}
}

//go:noinline
func refsByRetain(s *Scope, n int) (refs []Ref[node]) {
	for range n {
		refs = append(refs, Retain(s, Alloc[node](s)))
	}
	return refs
}

//go:noinline
func refByClone(r Ref[node]) Ref[node] { return r.Clone() }

//go:noinline
func refByUpgrade(w Weak[node]) Ref[node] {
	r, _ := w.Upgrade()
	return r
}

// profiledRefs counts the held Refs with a function of this package on their stack.
func profiledRefs(t *testing.T, function string) (count int64) {
	t.Helper()
	var encoded bytes.Buffer
	require.NoError(t, pprof.Lookup("rcheap.refs").WriteTo(&encoded, 0))
	parsed, err := profile.Parse(&encoded)
	require.NoError(t, err)
	for _, sample := range parsed.Sample {
		for _, location := range sample.Location {
			for _, line := range location.Line {
				if line.Function.Name == "github.com/rcheap/rcheap/heap_test."+function {
					count += sample.Value[0]
				}
			}
		}
	}
	return count
}

func TestDebugShowsWhereEachHeldRefWasMade(t *testing.T) {
	h := testHeap(t, Config{Debug: true})
	var refs []Ref[node]
	do(t, h, func(s *Scope) { refs = refsByRetain(s, 5) })
	refByClone(refs[0])
	refByUpgrade(refs[0].Downgrade())
	refs[1].Release()
	do(t, h, func(s *Scope) { refs[0].Get(s).Next.Move(s, refs[2]) })
	assert.EqualValues(t, 3, profiledRefs(t, "refsByRetain"))
	assert.EqualValues(t, 1, profiledRefs(t, "refByClone"))
	assert.EqualValues(t, 1, profiledRefs(t, "refByUpgrade"))

	err := h.Close()
	var leak *LeakError
	require.ErrorAs(t, err, &leak)
	assert.Len(t, leak.Stacks, 3)
	for _, want := range []string{"3 made at", "refsByRetain", "refByClone", "refByUpgrade", "debug_test.go:"} {
		assert.ErrorContains(t, err, want)
	}
	assert.Zero(t, profiledRefs(t, "refsByRetain"))
}
