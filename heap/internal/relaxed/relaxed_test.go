package relaxed

import (
	"math"
	"runtime"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestEveryWayToWriteReplacesTheWholeWord(t *testing.T) {
	for name, write := range map[string]func(*Word, uint64){"Store": (*Word).Store, "Set": (*Word).Set, "Release": (*Word).Release} {
		var w Word
		for _, v := range []uint64{math.MaxUint64, 1 << 40, 0} {
			write(&w, v)
			w.Fence()
			assert.Equal(t, v, w.Load(), name)
		}
	}
}

func TestAddWrapsAroundSoThatItCanSubtract(t *testing.T) {
	var w Word
	w.Add(5)
	w.Add(math.MaxUint64)
	assert.EqualValues(t, 4, w.Load())
}

func TestCompareAndSwapChangesOnlyTheValueThatItExpects(t *testing.T) {
	var w Word
	require.False(t, w.CompareAndSwap(1, 2))
	require.Zero(t, w.Load())
	require.True(t, w.CompareAndSwap(0, 2))
	assert.EqualValues(t, 2, w.Load())
}

func TestCompareAndSwapLosesNoUpdateAmongSeveralWriters(t *testing.T) {
	const writers, each = 4, 10_000
	var w Word
	var wg sync.WaitGroup
	for range writers {
		wg.Go(func() {
			for done := 0; done < each; {
				if old := w.Load(); w.CompareAndSwap(old, old+1) {
					done++
				}
			}
		})
	}
	wg.Wait()
	assert.EqualValues(t, writers*each, w.Load())
}

// Under the race detector this also checks that a reader needs no lock.
func TestReaderSeesOnlyValuesThatWereWritten(t *testing.T) {
	const bothHalves = 1<<32 | 1
	var w Word
	var wg sync.WaitGroup
	defer wg.Wait()
	wg.Go(func() {
		for i := range uint64(10_000) {
			w.Store(2 * i * bothHalves)
			w.Add(bothHalves)
		}
	})
	for range 10_000 {
		v := w.Load()
		require.Equal(t, v>>32, v&math.MaxUint32)
	}
}

func TestReaderThatSeesAReleaseSeesTheWritesBeforeIt(t *testing.T) {
	var written Word
	var data [10_000]int
	var wg sync.WaitGroup
	defer wg.Wait()
	wg.Go(func() {
		for i := range data {
			data[i] = i + 1
			written.Release(uint64(i + 1))
		}
	})
	for i := range data {
		for written.Load() <= uint64(i) {
			runtime.Gosched()
		}
		require.Equal(t, i+1, data[i])
	}
}
