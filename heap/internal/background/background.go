// Package background runs a heap's own goroutine. It ticks while there is work, and otherwise sleeps
// with no timer. It knows nothing of what the work is.
package background

import (
	"time"

	"go.uber.org/atomic"
)

// Work is what the goroutine does. Only the goroutine calls it.
type Work interface {
	// Pending reports whether a Tick may have anything to do.
	Pending() bool
	// Resume comes before the first Tick after a sleep.
	Resume()
	// Interval returns the time until the next Tick.
	Interval() time.Duration
	Tick()
	// Errand is called for each value from the channel that Start was given, asleep or not.
	Errand()
}

// Goroutine is one that may not have been started. The zero value is ready.
type Goroutine struct {
	asleep       atomic.Bool
	wakeup       chan struct{}
	quit, exited chan struct{}
	errands      <-chan struct{}
	work         Work
}

// Start starts it.
func (g *Goroutine) Start(work Work, errands <-chan struct{}) {
	g.wakeup, g.quit, g.exited = make(chan struct{}, 1), make(chan struct{}), make(chan struct{})
	g.work, g.errands = work, errands
	go g.run()
}

// Stop returns once it has ended.
func (g *Goroutine) Stop() {
	if g.quit != nil {
		close(g.quit)
		<-g.exited
	}
}

// Wake is called after something has become Pending. The goroutine sets asleep and then looks for
// work, so one of the two sees the other.
func (g *Goroutine) Wake() {
	if g.asleep.Load() {
		g.signal()
	}
}

// Asleep reports whether it waits for Wake.
func (g *Goroutine) Asleep() bool { return g.asleep.Load() }

func (g *Goroutine) signal() {
	g.asleep.Store(false)
	select {
	case g.wakeup <- struct{}{}:
	default:
	}
}

func (g *Goroutine) run() {
	defer close(g.exited)
	timer := time.NewTimer(time.Hour)
	for timer.Stop(); ; g.work.Tick() {
		if !g.work.Pending() {
			if g.asleep.Store(true); !g.work.Pending() && !g.await(g.wakeup, nil) {
				return
			}
			g.asleep.Store(false)
			g.work.Resume()
		}
		if timer.Reset(g.work.Interval()); !g.await(nil, timer.C) {
			timer.Stop()
			return
		}
	}
}

// await reports false if the goroutine is to end.
func (g *Goroutine) await(wakeup <-chan struct{}, tick <-chan time.Time) bool {
	for {
		select {
		case <-wakeup:
			return true
		case <-tick:
			return true
		case <-g.errands:
			g.work.Errand()
		case <-g.quit:
			return false
		}
	}
}
