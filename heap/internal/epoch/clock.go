// Package epoch makes things wait for a grace period: until the scopes that are
// open now have ended. It knows nothing of what waits.
//
//  1. A scope pins the current epoch.
//  2. An item is stamped with the current epoch, and someone begins a new one.
//  3. A stamp below the horizon, which is the oldest pin, is due. A scope with a
//     later pin began after the stamp was given.
//
// A hold keeps the horizon where it is even after the scopes that set it have ended.
package epoch

import (
	"slices"
	"sync"

	"go.uber.org/atomic"
	"golang.org/x/sys/cpu"
)

// Epochs are odd, so that their low half is never zero.
const (
	first = 1
	step  = 2
)

// Clock gives the epochs of one heap.
type Clock struct {
	_      cpu.CacheLinePad
	now    atomic.Uint64
	_      cpu.CacheLinePad
	pins   atomic.Pointer[[]*Pin] // replaced, or appended to, under mu
	holds  []Hold
	ticket atomic.Uint64
	mu     sync.Mutex
}

// NewClock returns a Clock with a number of holds.
func NewClock(holds int) *Clock {
	c := &Clock{holds: make([]Hold, holds)}
	c.now.Store(first)
	c.pins.Store(new([]*Pin))
	return c
}

// Now returns the current epoch.
func (c *Clock) Now() uint64 { return c.now.Load() }

// Advance ends the current epoch and returns it.
func (c *Clock) Advance() uint64 { return c.now.Add(step) - step }

// AdvanceFrom ends an epoch, unless it has ended.
func (c *Clock) AdvanceFrom(epoch uint64) { c.now.CompareAndSwap(epoch, epoch+step) }

// Join makes a pin count. It must come before the pin's first use.
func (c *Clock) Join(p *Pin) {
	c.mu.Lock()
	defer c.mu.Unlock()
	grown := append(*c.pins.Load(), p)
	c.pins.Store(&grown)
}

// Retire forgets pins that will not be used again.
func (c *Clock) Retire(gone map[*Pin]bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	kept := slices.DeleteFunc(slices.Clone(*c.pins.Load()), func(p *Pin) bool { return gone[p] })
	c.pins.Store(&kept)
}

// Pins returns the number of pins, which is what a Horizon costs.
func (c *Clock) Pins() int { return len(*c.pins.Load()) }

// Horizon is how far grace periods have got. It stays true, if ever more cautious,
// for as long as it is kept.
type Horizon struct {
	Due    uint64 // stamps below this are due
	Scopes uint64 // the same without the holds
	Open   int    // scopes
}

// Horizon looks at every pin.
func (c *Clock) Horizon() (h Horizon) {
	h.Scopes = c.Now() // first, so that later stamps are not due
	for _, p := range *c.pins.Load() {
		if state := p.state.Load(); state>>pinShift != 0 {
			h.Scopes = min(h.Scopes, state>>pinShift)
			if state&brief == 0 {
				h.Open++
			}
		}
	}
	// After the pins: a hold that was set while a scope was open is then seen by
	// whoever finds that scope ended.
	h.Due = h.Scopes
	for i := range c.holds {
		if held := c.holds[i].epoch.Load(); held != 0 {
			h.Due = min(h.Due, held)
		}
	}
	return h
}

// Recent reports whether the low half of an epoch, which was read before the call,
// may stand for one that is not below horizon. Zero stands for none.
func (c *Clock) Recent(low uint32, horizon uint64) bool {
	return low != 0 && uint64(low-uint32(horizon)) <= c.Now()-horizon
}

// Hold keeps stamps from becoming due. It has one user at a time.
type Hold struct {
	epoch atomic.Uint64
	_     cpu.CacheLinePad
}

// Hold returns one of the clock's holds.
func (c *Clock) Hold(i int) *Hold { return &c.holds[i] }

// Set holds up all that an open scope holds up, given the Scopes of any earlier
// Horizon. Zero lets go.
func (h *Hold) Set(scopes uint64) { h.epoch.Store(scopes) }

// Announce returns a ticket for something that the caller has just published.
func (c *Clock) Announce() uint64 { return c.ticket.Inc() }

// Heard reports whether all the work that began before an announcement has ended.
// Work is what lies between a pin's Work and its next change.
func (c *Clock) Heard(ticket uint64) bool {
	return !slices.ContainsFunc(*c.pins.Load(), func(p *Pin) bool {
		return p.state.Load()&working != 0 && p.heard.Load() < ticket
	})
}
