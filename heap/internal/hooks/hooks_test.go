package hooks

import (
	"reflect"
	"runtime"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rcheap/rcheap/heap/internal/fixture"
	"github.com/rcheap/rcheap/heap/internal/goroutine"
	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

// parcel has data and a reference. Only reflection reads its fields.
type parcel struct {
	Number uint64
	Next   fixture.Field[parcel]
}

// memory is global, so it stays in place.
var memory [4]uint64

// queue has a parcel with a number die. All of them use the same memory.
func queue(t *testing.T, tray *Tray, number int) {
	o := rcatomic.Object(reflect.ValueOf(&memory[2]).Pointer())
	o.Format(0, fixture.KindOf[parcel](t))
	memory[2], memory[3] = uint64(number), uint64(o)
	tray.Queue(o)
}

func newTray(background bool, hook func(number int)) *Tray {
	call := func(words []uint64) { hook(int(words[typemap.HeaderWords] + words[typemap.HeaderWords+1])) }
	return &Tray{Runner: NewRunner(background, func(rcatomic.Object) Func { return call })}
}

func TestHooksRunOnceInOrderOnCopiesWithNoReferences(t *testing.T) {
	var want, got []int
	tray := newTray(false, func(number int) { got = append(got, number) })
	for number := range maxBatchWords {
		queue(t, tray, number)
		want = append(want, number)
	}
	batch := tray.HandOver()
	require.True(t, tray.Empty() && tray.Runner.Running() && len(got) == 0)
	tray.Runner.Run(batch)
	assert.Equal(t, want, got)
	assert.EqualValues(t, len(want), tray.Runner.Called())
	assert.False(t, tray.Runner.Running())
}

func TestHookDoesNotEndBetweenTheLookAtItsScopeAndTheQuestionWhetherItIsOne(t *testing.T) {
	inHook, seen := make(chan goroutine.ID), make(chan struct{})
	tray := newTray(false, func(int) { inHook <- goroutine.Self(); <-seen })
	queue(t, tray, 1)
	r, batch := tray.Runner, tray.HandOver()
	var wg sync.WaitGroup
	wg.Go(func() { r.Run(batch) })
	id := <-inHook
	assert.True(t, r.RunsOnAll(func(yield func(goroutine.ID) bool) {
		close(seen)
		for i := 0; i < 10_000 && r.Running(); i++ {
			runtime.Gosched()
		}
		yield(id)
	}))
	wg.Wait()
	assert.False(t, r.RunsOnAll(func(yield func(goroutine.ID) bool) { yield(id) }))
}

func TestInBackgroundACallerRunsOnlyTheHooksOfWhatItDropped(t *testing.T) {
	var tray *Tray
	var ranOn [2]goroutine.ID
	tray = newTray(true, func(number int) {
		ranOn[number] = goroutine.Self()
		assert.True(t, tray.Runner.RunsOn(goroutine.Self()))
	})
	queue(t, tray, 0)
	tray.Own = true
	queue(t, tray, 1)
	tray.Runner.Run(tray.HandOver())
	tray.Runner.Finish()
	assert.NotContains(t, []goroutine.ID{0, goroutine.Self()}, ranOn[0])
	assert.Equal(t, goroutine.Self(), ranOn[1])
	assert.False(t, tray.Runner.RunsOn(goroutine.Self()))
}

func TestHookThatPanicsOrExitsStopsNoOther(t *testing.T) {
	for _, background := range []bool{false, true} {
		var got []int
		tray := newTray(background, func(number int) {
			switch got = append(got, number); number {
			case 0:
				panic("on purpose")
			case 1:
				runtime.Goexit()
			}
		})
		for number := range 3 {
			queue(t, tray, number)
		}
		var wg sync.WaitGroup
		wg.Go(func() { tray.Runner.Run(tray.HandOver()) })
		wg.Wait()
		tray.Runner.Finish()
		assert.Equal(t, []int{0, 1, 2}, got)
		assert.EqualError(t, tray.Runner.Err(), "rcheap: 1 release hook panicked: on purpose")
	}
}

func TestChainOfHooksTakesABoundedStack(t *testing.T) {
	var tray *Tray
	depth, deepest := 0, 0
	tray = newTray(false, func(number int) {
		depth++
		if deepest = max(deepest, depth); number > 0 {
			queue(t, tray, number-1)
			tray.Runner.Run(tray.HandOver())
		}
		depth--
	})
	queue(t, tray, 999)
	tray.Runner.Run(tray.HandOver())
	assert.EqualValues(t, 1000, tray.Runner.Called())
	assert.Equal(t, maxRunners, deepest)
}

func TestNobodyWaitsForEverForAStuckHook(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		stuck := make(chan struct{})
		tray := newTray(true, func(int) { <-stuck })
		r := tray.Runner
		for _, calls := range []int{1, maxBacklog} {
			require.False(t, r.Behind())
			for range calls {
				queue(t, tray, 0)
			}
			tray.HandOver()
			synctest.Wait()
		}
		require.True(t, r.Behind())
		start := time.Now()
		r.Throttle()
		r.Throttle()
		assert.Equal(t, time.Millisecond, time.Since(start), "only the first is slowed")
		r.Await(func() bool { return true })
		assert.InDelta(t, stuckTime, time.Since(start), float64(3*time.Millisecond))

		close(stuck)
		r.Await(func() bool { return true })
		assert.EqualValues(t, maxBacklog+1, r.Called())
	})
}

func TestFinishWaitsForPostponedHooks(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		tray := newTray(true, func(int) { time.Sleep(time.Second) })
		queue(t, tray, 7)
		tray.Postpone()
		tray.Runner.Finish()
		assert.EqualValues(t, 1, tray.Runner.Called())
	})
}

func TestPostponedHooksWaitForStartOrAwaitOrManyMore(t *testing.T) {
	for name, prompt := range map[string]func(*Tray){
		"Start": func(tray *Tray) { tray.Runner.Start() },
		"Await": func(tray *Tray) { tray.Runner.Await(func() bool { return true }) },
		"many more": func(tray *Tray) {
			for range maxBacklog / 2 {
				queue(t, tray, 0)
			}
			tray.Postpone()
		},
	} {
		synctest.Test(t, func(t *testing.T) {
			sum := 0
			tray := newTray(true, func(number int) { sum += number })
			queue(t, tray, 7)
			tray.Postpone()
			synctest.Wait()
			require.True(t, tray.Empty() && tray.Runner.Postponed() && sum == 0, name)
			prompt(tray)
			synctest.Wait()
			assert.Equal(t, 7, sum, name)
			assert.False(t, tray.Runner.Postponed(), name)
		})
	}
}
