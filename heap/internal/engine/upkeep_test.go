package engine

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rcheap/rcheap/heap/internal/background"
	"github.com/rcheap/rcheap/heap/internal/epoch"
	"github.com/rcheap/rcheap/heap/internal/fixture"
	"github.com/rcheap/rcheap/heap/internal/goroutine"
	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

// watchedUpkeep calls a function after each tick.
type watchedUpkeep struct {
	*upkeep
	after func()
}

func (w watchedUpkeep) Tick() { w.upkeep.Tick(); w.after() }

// A call has had its last look at nudged. It is held up until just before the heap's goroutine would fall
// asleep: near the end of settle, or in the End of a scope that only read.
func TestCreditsGoBackAlthoughTheLastTickFoundTheirMutatorBusy(t *testing.T) {
	for name, purpose := range map[string]epoch.Purpose{"settling": epoch.Chore, "ending": epoch.Scope} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				h, err := New(Config{Background: true, Tuning: DefaultTuning})
				require.NoError(t, err)
				defer func() { require.NoError(t, h.Close(nil)) }()
				h.background.Stop()

				hub := fixture.New[fixture.Link](t, fixture.NewCache(t))
				hub.Header().Init(rcatomic.Unique + 1000 | rcatomic.Held)
				m := h.claim(goroutine.Self(), purpose)
				h.domain.Crediting.Store(true)
				m.counter.Apply([]rcatomic.Object{hub}, 1)
				h.domain.Crediting.Store(false)
				require.True(t, m.counter.HasCredits())

				work, heldUp := &upkeep{heap: h}, true
				h.background = background.Goroutine{}
				h.background.Start(watchedUpkeep{work, func() {
					if heldUp && (!work.Pending() || h.Book.Now() > time.Second) {
						heldUp = false
						m.seat.Pin.Release()
						h.background.Wake()
					}
				}}, nil)
				time.Sleep(time.Hour)
				assert.EqualValues(t, 1000, hub.Header().Load().Strong(), "the decrement is still a credit")
			})
		})
	}
}

// Such a call finds the goroutine awake, and so does not wake it.
func TestCallThatEndsAsTheGoroutineFallsAsleepIsTidiedUpAfter(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		h, err := New(Config{Background: true, Tuning: DefaultTuning})
		require.NoError(t, err)
		defer func() { require.NoError(t, h.Close(nil)) }()
		h.background.Stop()

		work, cached := &upkeep{heap: h}, uint64(0)
		h.background = background.Goroutine{}
		h.background.Start(watchedUpkeep{work, func() {
			if cached == 0 && !work.Pending() {
				s := h.Open()
				s.AllocateRecord(typemap.Of(s.m.types.LookUp(h.Catalog, typemap.KeyOf[chained]()).Kind))
				s.End(new(error))
				cached = h.Arena.Used()
			}
		}}, nil)
		time.Sleep(time.Hour)
		require.True(t, h.Asleep())
		assert.NotZero(t, cached)
		assert.Zero(t, h.Arena.Used(), "the mutator still has its free cells")
	})
}

func TestGoroutineRestsBetweenTicksWhileCloseWaitsForScopes(t *testing.T) {
	h, err := New(Config{Background: true, Tuning: DefaultTuning})
	require.NoError(t, err)
	h.background.Stop()
	h.background = background.Goroutine{}

	work := &upkeep{heap: h}
	h.stage.Store(closing)
	work.Tick()
	assert.Positive(t, work.Interval())
	h.stage.Store(running)
	require.NoError(t, h.Close(nil))
}
