package cycle

import "math"

// Trigger is the reason for a collection.
type Trigger int

// The triggers that a Pacer gives.
const (
	NotDue Trigger = iota
	ByRoots
	ByBytes
)

// Load is the state of a heap as a Pacer sees it.
type Load struct {
	Roots    int    // candidates in the root buffers
	Deferred int    // candidates that wait for a major collection
	Bytes    uint64 // what the allocator has handed out, garbage included
}

const (
	// defaultThreshold keeps a minor collection within a core's own cache.
	defaultThreshold = 256
	defaultPercent   = 25

	// A minor collection is due when the heap has grown by an eighth, or by
	// minGrowth if that is more. A threshold that the user chose gets a doubling,
	// and at least minFixedGrowth, before bytes overrule it.
	minGrowth      = 4 << 20
	minFixedGrowth = 64 << 20

	// After a major collection that found next to nothing, the heap may grow this
	// many times as far before the next.
	backOff = 4

	// A heap that does not grow gets a major collection once it has deferred a
	// candidate for every bytesPerDeferred, which is dozens for each object.
	bytesPerDeferred = 2
	minDeferred      = 1 << 20
)

// Pacer decides when to collect. It reads no clock and shares no state, so the
// same calls give the same answers. The zero value is ready.
//
// A major collection visits every live object that could lead to a cycle, so only
// growth, or a great many deferred candidates, can pay for one.
type Pacer struct {
	fixed     int
	percent   int
	minorBase uint64 // the fewest bytes seen since the last collection
	majorBase uint64 // and since the last major one, or since nothing was deferred
	fruitful  bool   // the last major collection found garbage worth its work
}

// SetThreshold fixes the number of candidates that starts a collection. Zero
// lets it adapt again.
func (p *Pacer) SetThreshold(roots int) { p.fixed = roots }

// SetGarbagePercent sets the growth that calls for a major collection. Zero
// stands for 25.
func (p *Pacer) SetGarbagePercent(percent int) { p.percent = percent }

// Threshold returns the number of candidates that starts a collection now.
func (p *Pacer) Threshold() int {
	if p.fixed > 0 {
		return p.fixed
	}
	return defaultThreshold
}

// Due says whether a collection should start now, why, and of which kind.
func (p *Pacer) Due(l Load) (trigger Trigger, major bool) {
	p.minorBase, p.majorBase = min(p.minorBase, l.Bytes), min(p.majorBase, l.Bytes)
	if l.Deferred+l.Roots == 0 {
		p.majorBase = l.Bytes // growth without candidates holds no dead cycle
	}
	switch {
	case l.Deferred > 0 && l.Bytes >= p.majorMark():
		return ByBytes, true
	case uint64(l.Deferred) >= minDeferred+l.Bytes/bytesPerDeferred:
		return ByRoots, true
	case l.Roots >= p.Threshold():
		return ByRoots, false
	case l.Bytes < p.minorMark():
		return NotDue, false
	case l.Roots > 0:
		return ByBytes, false
	}
	p.minorBase = l.Bytes
	return NotDue, false
}

// Range returns the bytes within which Due's answer depends on candidates alone,
// so that a caller need not ask while the heap stays inside.
func (p *Pacer) Range(deferred int) (low, high uint64) {
	low, high = p.minorBase-min(p.minorBase, minGrowth), p.minorMark()
	if deferred > 0 {
		high = min(high, p.majorMark())
	}
	return min(low, high), high
}

// Done records a collection and the bytes in use after it.
func (p *Pacer) Done(r Result, bytes uint64) {
	if p.minorBase = bytes; r.Major {
		p.majorBase = bytes
		p.fruitful = r.Freed != 0 && float64(r.Freed) >= float64(r.Traced)*min(p.share(), 1)/8
	}
}

func (p *Pacer) share() float64 {
	if p.percent == 0 {
		return defaultPercent / 100.0
	}
	return float64(p.percent) / 100
}

func (p *Pacer) minorMark() uint64 {
	if p.fixed > 0 {
		return p.minorBase + max(minFixedGrowth, p.minorBase)
	}
	return p.minorBase + max(minGrowth, p.minorBase/8)
}

func (p *Pacer) majorMark() uint64 {
	growth := float64(p.majorBase) * p.share()
	if !p.fruitful {
		growth *= backOff
	}
	return p.majorBase + max(minGrowth, uint64(min(growth, math.MaxInt64/2)))
}
