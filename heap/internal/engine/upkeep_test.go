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
	"github.com/rcheap/rcheap/rcatomic"
)

// watchedUpkeep calls a function after each tick.
type watchedUpkeep struct {
	*upkeep
	after func()
}

func (w watchedUpkeep) Tick() { w.upkeep.Tick(); w.after() }

// A call is held up near the end of settle, and goes on just before the heap's goroutine falls asleep.
func TestCreditsGoBackAlthoughTheLastTickFoundTheirMutatorBusy(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		h, err := New(Config{Background: true, Tuning: DefaultTuning})
		require.NoError(t, err)
		defer func() { require.NoError(t, h.Close(nil)) }()
		h.background.Stop()

		hub := fixture.New[fixture.Link](t, fixture.NewCache(t))
		hub.Header().Init(rcatomic.Unique + 1000 | rcatomic.Held)
		m := h.claim(goroutine.Self(), epoch.Chore)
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
}
