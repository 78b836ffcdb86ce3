package epoch

import "github.com/rcheap/rcheap/heap/internal/relaxed"

// The state of a pin is zero while nobody has claimed it. Otherwise it has these
// bits, and above them the epoch that it pins, if any.
const (
	claimed uint64 = 1 << iota
	working
	brief
	pinShift = iota
)

// Pin is a lock that can also pin an epoch, so that a scope takes one locked
// instruction for both. An epoch that is stale by the time of the claim only holds
// up more.
type Pin struct{ state, heard relaxed.Word }

// Purpose says what a pin is claimed for.
type Purpose uint64

const (
	// Chore pins nothing.
	Chore Purpose = iota
	// Scope pins the current epoch.
	Scope
	// Glance pins it too, for a moment in which its user cannot block. It does not
	// count as an open scope.
	Glance
)

// Claim takes the pin if nobody has it.
func (p *Pin) Claim(c *Clock, purpose Purpose) bool {
	state := claimed
	if purpose != Chore {
		state |= c.Now() << pinShift
	}
	if purpose == Glance {
		state |= brief
	}
	return p.state.CompareAndSwap(0, state)
}

// Idle reports whether nobody has the pin.
func (p *Pin) Idle() bool { return p.state.Load() == 0 }

// Scope returns the epoch in which the pin's open scope began, or zero.
func (p *Pin) Scope() uint64 {
	if state := p.state.Load(); state&brief == 0 {
		return state >> pinShift
	}
	return 0
}

// Work unpins, and begins a stretch of work that cannot block; see Clock.Heard. The
// caller then looks for what has been announced.
func (p *Pin) Work(c *Clock) {
	p.state.Set(claimed | working)
	p.heard.Release(c.ticket.Load())
}

// Rest unpins, or ends a stretch of work, and keeps the claim.
func (p *Pin) Rest() { p.state.Set(claimed) }

// Release gives the pin up.
func (p *Pin) Release() { p.state.Set(0) }

// ReleaseLazily is Release with no locked instruction. Others may see it only after
// the caller's next loads, so nobody may sleep on the strength of having missed it.
func (p *Pin) ReleaseLazily() { p.state.Release(0) }
