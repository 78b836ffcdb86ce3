package rootbuf

import (
	"runtime"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

func numbers(first, n int) []int {
	items := make([]int, n)
	for i := range items {
		items[i] = first + i
	}
	return items
}

func TestDrainGivesWhatWasPushedInOrder(t *testing.T) {
	lengths := rapid.OneOf(rapid.IntRange(0, 3*chunkLen), rapid.SampledFrom([]int{chunkLen - 1, chunkLen, chunkLen + 1}))
	rapid.Check(t, func(t *rapid.T) {
		var b Buffer[int]
		pushed, drained := 0, 0
		t.Repeat(map[string]func(*rapid.T){
			"Push": func(t *rapid.T) {
				n := lengths.Draw(t, "n")
				b.Push(numbers(pushed, n)...)
				pushed += n
			},
			"Drain": func(t *rapid.T) {
				require.Equal(t, numbers(drained-1, 1+pushed-drained), b.Drain([]int{drained - 1}))
				drained = pushed
			},
			"": func(t *rapid.T) { require.Equal(t, pushed-drained, b.Len()) },
		})
	})
}

func TestConcurrentDrainLosesAndRepeatsNothing(t *testing.T) {
	const total = 1 << 20
	var b Buffer[int]
	var wg sync.WaitGroup
	defer wg.Wait()
	wg.Go(func() {
		for next := 0; next < total; {
			n := min(1+next%(chunkLen+7), total-next)
			b.Push(numbers(next, n)...)
			if next += n; n%16 == 0 {
				runtime.Gosched()
			}
		}
	})
	wg.Go(func() {
		for range 10_000 {
			if n := b.Len(); n < 0 || n > total {
				assert.Failf(t, "impossible length", "%d", n)
			}
		}
	})
	var items []int
	for next := 0; next < total; runtime.Gosched() {
		items = b.Drain(items[:0])
		for _, item := range items {
			if item != next {
				require.Equal(t, next, item)
			}
			next++
		}
	}
	assert.Zero(t, b.Len())
}

// bufferAllocations returns how often the methods of Buffers allocate during fn. AllocsPerRun counts for the
// whole process, where the runtime allocates now and then for its own timers.
func bufferAllocations(fn func()) int64 {
	defer func(rate int) { runtime.MemProfileRate = rate }(runtime.MemProfileRate)
	runtime.MemProfileRate = 1
	before := profiledBufferAllocations()
	fn()
	return profiledBufferAllocations() - before
}

func profiledBufferAllocations() (objects int64) {
	runtime.GC() // which brings the profile up to date
	var records []runtime.MemProfileRecord
	n, whole := runtime.MemProfile(nil, true)
	for !whole {
		records = make([]runtime.MemProfileRecord, 2*n)
		n, whole = runtime.MemProfile(records, true)
	}
	for _, record := range records[:n] {
		for frames, more := runtime.CallersFrames(record.Stack()), true; more; {
			var frame runtime.Frame
			if frame, more = frames.Next(); strings.Contains(frame.Function, "rootbuf.(*Buffer[") {
				objects += record.AllocObjects
				break
			}
		}
	}
	return objects
}

func TestSteadyStateDoesNotAllocate(t *testing.T) {
	var b Buffer[int]
	batch := numbers(0, 5*chunkLen+3)
	var drained []int
	rounds := func() {
		for range 2 * chunkLen { // every alignment of a batch within a chunk
			b.Push(batch...)
			drained = b.Drain(drained[:0])
		}
	}
	assert.Positive(t, bufferAllocations(rounds), "the first chunks")
	assert.Zero(t, bufferAllocations(rounds))
	assert.Equal(t, batch, drained)
}

func TestBurstLeavesFewChunksBehind(t *testing.T) {
	var b Buffer[int]
	b.Push(numbers(0, 4*maxSpare*chunkLen)...)
	require.Len(t, b.Drain(nil), 4*maxSpare*chunkLen)
	kept := 0
	for c := b.spare.Load(); c != nil; c = c.next.Load() {
		kept++
	}
	assert.Equal(t, maxSpare, kept)
	assert.Nil(t, b.first.Load(), "the first chunk would keep the others")
}

func TestTakeGivesNoMoreThanTheOldestItemsAskedFor(t *testing.T) {
	for _, limit := range []int{1, 7, chunkLen, chunkLen + 1} {
		var b Buffer[int]
		want := numbers(0, 3*chunkLen)
		b.Push(want...)
		require.Empty(t, b.Take(nil, 0))
		require.Empty(t, b.Take(nil, -1))
		var got []int
		for b.Len() > 0 {
			next := min(len(got)+limit, len(want))
			got = b.Take(got, limit)
			require.Len(t, got, next)
		}
		assert.Equal(t, want, got)
	}
}
