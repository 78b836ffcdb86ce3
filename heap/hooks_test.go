package heap_test

import (
	"bytes"
	"maps"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	. "github.com/rcheap/rcheap/heap"
)

// hookTally counts the calls of the hook for node, by ID.
type hookTally struct {
	mu    sync.Mutex
	calls map[uint64]int
}

func tallyHooks(t *testing.T, h *Heap, then func(*node)) *hookTally {
	t.Helper()
	tally := &hookTally{calls: map[uint64]int{}}
	require.NoError(t, OnRelease(h, func(n *node) {
		if then != nil {
			then(n)
		}
		tally.mu.Lock()
		defer tally.mu.Unlock()
		tally.calls[n.ID]++
	}))
	return tally
}

func (y *hookTally) snapshot() map[uint64]int {
	y.mu.Lock()
	defer y.mu.Unlock()
	return maps.Clone(y.calls)
}

// onceEach is the tally of one call for each ID from 1 to n.
func onceEach(n int) map[uint64]int {
	calls := map[uint64]int{}
	for id := range uint64(n) {
		calls[id+1] = 1
	}
	return calls
}

func goroutineName() string {
	var stack [64]byte
	name, _, _ := bytes.Cut(stack[:runtime.Stack(stack[:], false)], []byte(" ["))
	return string(name)
}

func TestHookRunsOnceHoweverTheObjectDies(t *testing.T) {
	eachConfig(t, func(t *testing.T, h *Heap) {
		tally := tallyHooks(t, h, nil)
		do(t, h, func(s *Scope) { ring(s, 1, 2) })
		assert.Equal(t, onceEach(2), tally.snapshot(), "by scope")

		r := retainedNode(t, h, 3)
		w := r.Downgrade()
		r.Release()
		assert.Equal(t, onceEach(3), tally.snapshot(), "by counting")
		w.Release()

		retained(t, h, func(s *Scope) *node { return ring(s, 4, 3) }).Release()
		h.Collect()
		assert.Equal(t, onceEach(6), tally.snapshot(), "by the collector")

		do(t, h, func(s *Scope) {
			Static(s, numbered(s, 7)).Next.Store(s, numbered(s, 8))
			Retain(s, ring(s, 9, 2)).Release()
			Retain(s, numbered(s, 11))
		})
		var leak *LeakError
		require.ErrorAs(t, h.Close(), &leak)
		assert.Equal(t, onceEach(11), tally.snapshot(), "by Close")
	})
}

func TestHookCannotReviveItsObject(t *testing.T) {
	eachConfig(t, func(t *testing.T, h *Heap) {
		holder := retained(t, h, Alloc[Field[node]])
		defer holder.Release()
		var w Weak[node]
		tally := tallyHooks(t, h, func(n *node) {
			assert.False(t, canUpgrade(w))
			do(t, h, func(s *Scope) {
				assert.Nil(t, n.Next.Load(s))
				assert.Nil(t, n.Parent.Upgrade(s))
				assert.Contains(t, panicText(func() { Retain(s, n) }), "rcheap: ")
				assert.Contains(t, panicText(func() { holder.Get(s).Store(s, n) }), "rcheap: ")
			})
		})
		r := retainedRing(t, h, 2)
		do(t, h, func(s *Scope) { r.Get(s).Parent.Store(s, r.Get(s)) })
		w = r.Downgrade()
		defer w.Release()
		r.Release()
		h.Collect()
		assert.Equal(t, onceEach(2), tally.snapshot())
		assert.Equal(t, 1, liveCount(h))
	})
}

func TestHooksSeeTheDataOfStringsArraysAndRecords(t *testing.T) {
	h := testHeap(t, Config{Mode: Inline, Debug: true})
	layout, err := NewLayout("File", 16, []int{0}, nil)
	require.NoError(t, err)
	var text string
	var numbers []int16
	var descriptor int32
	require.NoError(t, OnRelease(h, func(s *String) { text = s.String() }))
	require.NoError(t, OnRelease(h, func(a *Array[int16]) { numbers = append(numbers, a.Slice()...) }))
	require.NoError(t, OnRelease(h, func(r *Record) { descriptor = *Data[int32](r, 8) }))
	do(t, h, func(s *Scope) {
		NewString(s, "eleven long")
		copy(NewArray[int16](s, 3).Slice(), []int16{1, 2, 3})
		*Data[int32](NewRecord(s, layout), 8) = 5
	})
	assert.Equal(t, "eleven long", text)
	assert.Equal(t, []int16{1, 2, 3}, numbers)
	assert.EqualValues(t, 5, descriptor)
}

func TestOnReleaseMustComeFirstAndOnce(t *testing.T) {
	h := testHeap(t, Config{})
	assert.ErrorContains(t, OnRelease[int](h, nil), "nil")
	require.NoError(t, Register[int](h))
	require.NoError(t, OnRelease(h, func(*int) {}))
	assert.ErrorContains(t, OnRelease(h, func(*int) {}), "already")
	overwriteFreed(t, h)
	assert.ErrorContains(t, OnRelease(h, func(*node) {}), "before its first Alloc")
}

func TestHookBelongsToOneHeap(t *testing.T) {
	hooked, plain := testHeap(t, Config{}), testHeap(t, Config{})
	retainedNode(t, plain, 2).Release()
	tally := tallyHooks(t, hooked, nil)
	retainedNode(t, plain, 2).Release()
	retainedNode(t, hooked, 1).Release()
	assert.Equal(t, onceEach(1), tally.snapshot())
}

func TestHooksMayAllocateDropCyclesAndCollect(t *testing.T) {
	const members = 200
	eachMode(t, func(t *testing.T, h *Heap) {
		tally := tallyHooks(t, h, func(*node) {
			retained(t, h, func(s *Scope) *Field[Any] {
				loop := Alloc[Field[Any]](s)
				loop.Store(s, Erase(loop))
				return loop
			}).Release()
			h.Collect()
			h.Collect()
			h.SetThreshold(h.Stats().Threshold)
			assert.NoError(t, h.Verify())
		})
		retainedRing(t, h, members).Release()
		mustReturn(t, "Collect", func() { h.Collect() })
		assert.Equal(t, onceEach(members), tally.snapshot())
		assert.Zero(t, liveCount(h))
		assert.LessOrEqual(t, h.Stats().Collections, uint64(members+10), "a collection for each dropped cycle at most")
	})
}

func TestHooksThatOnlyCallCollectStartNoStorm(t *testing.T) {
	eachMode(t, func(t *testing.T, h *Heap) {
		tally := tallyHooks(t, h, func(*node) { h.Collect() })
		retainedRing(t, h, 1000).Release()
		mustReturn(t, "Collect", func() { h.Collect() })
		assert.Len(t, tally.snapshot(), 1000)
		assert.Less(t, h.Stats().Collections, uint64(5))
	})
}

func TestPanickingHooksAreReportedAndTheOthersRun(t *testing.T) {
	eachMode(t, func(t *testing.T, h *Heap) {
		tally := tallyHooks(t, h, func(n *node) {
			if n.ID > 7 {
				panic("cannot close the file")
			}
		})
		retainedRing(t, h, 10).Release()
		h.Collect()
		assert.Equal(t, onceEach(7), tally.snapshot())
		assert.Zero(t, liveCount(h))
		require.NoError(t, h.Verify())
		err := h.Close()
		assert.ErrorContains(t, err, "3 release hooks panicked")
		assert.ErrorContains(t, err, "cannot close the file")
	})
}

func TestOtherHooksRunAfterOneEndsItsGoroutine(t *testing.T) {
	eachMode(t, func(t *testing.T, h *Heap) {
		var once atomic.Bool
		tally := tallyHooks(t, h, func(*node) {
			if !once.Swap(true) {
				runtime.Goexit()
			}
		})
		mustReturn(t, "Release", retained(t, h, func(s *Scope) *node { return chainOf(s, 10) }).Release)
		h.Collect()
		assert.Len(t, tally.snapshot(), 9)
	})
}

// refsInHooks makes a chain of objects in which each hook releases the next.
func refsInHooks(t *testing.T, h *Heap, length int, build func(s *Scope, id uint64) *node) (Ref[node], *hookTally) {
	refs := make([]Ref[node], length+1)
	tally := tallyHooks(t, h, func(n *node) { refs[n.ID].Release() })
	do(t, h, func(s *Scope) {
		for i := range length {
			refs[i] = Retain(s, build(s, uint64(i+1)))
		}
	})
	return refs[0], tally
}

func TestLongChainOfHooksThatReleaseTheNextRunsToItsEnd(t *testing.T) {
	eachMode(t, func(t *testing.T, h *Heap) {
		length := sized(20_000)
		first, tally := refsInHooks(t, h, length, numbered)
		first.Release()
		h.Collect()
		assert.Equal(t, length, len(tally.snapshot()))
		assert.Zero(t, liveCount(h))
	})
}

func TestCollectFreesCyclesThatItsHooksRelease(t *testing.T) {
	eachMode(t, func(t *testing.T, h *Heap) {
		first, tally := refsInHooks(t, h, 20, func(s *Scope, id uint64) *node { return ring(s, id, 1) })
		first.Release()
		h.Collect()
		assert.Equal(t, onceEach(20), tally.snapshot())
	})
}

func TestRefsThatHooksReleaseAtCloseAreNoLeak(t *testing.T) {
	eachMode(t, func(t *testing.T, h *Heap) {
		first, tally := refsInHooks(t, h, 5, func(s *Scope, id uint64) *node { return ring(s, id, 1) })
		first.Release()
		require.NoError(t, h.Close())
		assert.Equal(t, onceEach(5), tally.snapshot())
	})
}

func TestBackgroundHookNeverRunsInAnUnrelatedDo(t *testing.T) {
	for name, tuning := range map[string]Tuning{"default": DefaultTuning, "tiny": tinyTuning} {
		t.Run(name, func(t *testing.T) {
			h := tunedHeap(t, Config{Threshold: 8}, tuning)
			var workers sync.Map // from a goroutine's name to its number
			var strays, calls atomic.Int64
			require.NoError(t, OnRelease(h, func(n *node) {
				calls.Add(1)
				if number, ok := workers.Load(goroutineName()); ok && number != n.ID/10 {
					strays.Add(1)
				}
			}))
			rounds := sized(1600)
			var group sync.WaitGroup
			for worker := range uint64(4) {
				group.Go(func() {
					workers.Store(goroutineName(), worker)
					own := retainedNode(t, h, 10*worker)
					defer own.Release()
					for range rounds {
						do(t, h, func(s *Scope) {
							own.Get(s).Next.Store(s, numbered(s, 10*worker))
							own.Get(s).Prev.Store(s, ring(s, 10*worker, 2))
							Retain(s, numbered(s, 10*worker)).Release()
							runtime.Gosched()
						})
					}
				})
			}
			group.Wait()
			h.Collect()
			assert.EqualValues(t, 4*(4*rounds+1), calls.Load())
			assert.Zero(t, strays.Load())
		})
	}
}

func TestHookDelayedByAReaderDoesNotRunInThatReader(t *testing.T) {
	h := testHeap(t, Config{})
	ranOn := make(chan string, 1)
	require.NoError(t, OnRelease(h, func(*node) { ranOn <- goroutineName() }))
	r := retainedNode(t, h, 1)
	var reader string
	leave := parkScope(t, h, func(*Scope) func() { reader = goroutineName(); return nil })
	r.Release()
	leave()
	mustReturn(t, "the hook", func() { assert.NotEqual(t, reader, <-ranOn) })
}

// blockedHook returns once the heap's own goroutine is in a hook that waits for
// the test to call finish. wait is how the hook waits.
func blockedHook(t *testing.T, h *Heap, wait func(block func())) (finish func()) {
	entered, resume := make(chan struct{}), make(chan struct{})
	require.NoError(t, OnRelease(h, func(*node) {
		wait(func() {
			close(entered)
			<-resume
		})
	}))
	retainedRing(t, h, 1).Release()
	<-entered
	finish = sync.OnceFunc(func() { close(resume) })
	t.Cleanup(finish)
	return finish
}

// The hook may be waiting for a lock that the caller of Do holds.
func TestScopeNeverWaitsForAHookOnAnotherGoroutine(t *testing.T) {
	for name, inScope := range map[string]func(h *Heap, s *Scope){
		"Collect":        func(h *Heap, _ *Scope) { h.Collect() },
		"refused memory": func(_ *Heap, s *Scope) { NewArray[byte](s, 2<<20) },
	} {
		t.Run(name, func(t *testing.T) {
			h := testHeap(t, Config{Limit: 1 << 20})
			blockedHook(t, h, func(block func()) { block() })
			mustReturn(t, "the scope", func() { _ = h.Do(func(s *Scope) error { inScope(h, s); return nil }) })
		})
	}
}

func TestCollectWaitsForHooksOnTheHeapsGoroutine(t *testing.T) {
	h := testHeap(t, Config{})
	var done atomic.Bool
	finish := blockedHook(t, h, func(block func()) { block(); done.Store(true) })
	before := h.Stats().Major.ByCall
	var collecting sync.WaitGroup
	collecting.Go(func() {
		h.Collect()
		assert.True(t, done.Load())
	})
	waitUntil(t, "Collect has collected", func() bool { return h.Stats().Major.ByCall > before })
	finish()
	collecting.Wait()
}

func TestCloseFromAHookIsAnErrorAndNoDeadlock(t *testing.T) {
	eachMode(t, func(t *testing.T, h *Heap) {
		var err error
		require.NoError(t, OnRelease(h, func(*node) { err = h.Close() }))
		mustReturn(t, "Release", retainedNode(t, h, 1).Release)
		assert.ErrorContains(t, err, "release hook")
	})
}

func TestHookOfAnArrayLeavesListsAlone(t *testing.T) {
	h := testHeap(t, Config{Mode: Inline})
	var closed []int32
	require.NoError(t, OnRelease(h, func(files *Array[int32]) { closed = append(closed, files.Slice()...) }))
	do(t, h, func(s *Scope) {
		numbers := Alloc[List[int32]](s)
		for i := range int32(9) {
			*numbers.Append(s) = i + 1
		}
		assert.NotPanics(t, func() { Copy(s, numbers) })
	})
	h.Collect()
	require.Empty(t, closed, "the program made no Array")
}
