package background

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"go.uber.org/atomic"
)

// chores takes one tick for each that is left.
type chores struct {
	left, ticks, resumed, errands atomic.Int32
	looked                        func()
}

func (c *chores) Pending() bool {
	pending := c.left.Load() > 0
	if c.looked != nil {
		c.looked()
	}
	return pending
}

func (c *chores) Resume()                 { c.resumed.Inc() }
func (c *chores) Interval() time.Duration { return time.Second }
func (c *chores) Errand()                 { c.errands.Inc() }

func (c *chores) Tick() {
	c.ticks.Inc()
	c.left.Dec()
}

func TestGoroutineTicksOnlyWhileThereIsWork(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var g Goroutine
		c, errands := new(chores), make(chan struct{})
		g.Start(c, errands)
		defer g.Stop()
		errands <- struct{}{}
		time.Sleep(time.Hour)
		assert.True(t, g.Asleep())
		assert.Zero(t, c.ticks.Load())
		assert.EqualValues(t, 1, c.errands.Load())

		c.left.Store(3)
		g.Wake()
		time.Sleep(2500 * time.Millisecond)
		assert.EqualValues(t, 2, c.ticks.Load())
		time.Sleep(time.Hour)
		assert.EqualValues(t, 3, c.ticks.Load())
		assert.EqualValues(t, 1, c.resumed.Load())
		assert.True(t, g.Asleep())
	})
}

func TestWorkThatComesAsItFallsAsleepIsNotMissed(t *testing.T) {
	for _, afterLook := range []int{1, 2} {
		synctest.Test(t, func(t *testing.T) {
			var g Goroutine
			c, looks := new(chores), 0
			c.looked = func() {
				if looks++; looks == afterLook {
					c.left.Store(1)
					g.Wake()
				}
			}
			g.Start(c, nil)
			defer g.Stop()
			time.Sleep(time.Hour)
			assert.EqualValues(t, 1, c.ticks.Load())
		})
	}
}
