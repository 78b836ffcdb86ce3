package cycle

import "math/bits"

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
	// The adaptive threshold is minThreshold after some doublings. The lowest keeps
	// a collection within a core's own cache. fewDoublings make the fixed cost of
	// a fruitless one negligible, and only lifetimes are a reason for more.
	minThreshold = 256
	fewDoublings = 4
	maxDoublings = 10

	// A minor collection is due when the heap has grown by an eighth, or by
	// minGrowth if that is more. That rises to maxGrowth with the last doublings. A
	// threshold that the user chose gets more room before bytes overrule it.
	minGrowth      = 4 << 20
	maxGrowth      = 32 << 20
	minFixedGrowth = 64 << 20

	// A major collection is paid for by growth in proportion to the live objects
	// that the last one traced: promotions that take them to the next rung, or
	// bytesPerTraced for each, but no more than a doubling of the heap.
	minPromoted    = 2048
	minMajorGrowth = 1 << 20
	bytesPerTraced = 256
)

// Pacer decides when to collect. It reads no clock and shares no state, so the
// same calls give the same answers. The zero value adapts its threshold.
type Pacer struct {
	percent   int
	fixed     int
	doublings int    // the adaptive threshold is minThreshold << doublings
	minorBase uint64 // the fewest bytes seen since the last collection
	majorBase uint64 // and since the last major one
	survivors uint64 // of the last major collection
	promoted  uint64 // since then
}

// SetThreshold fixes the number of candidates that starts a collection. Zero
// lets it adapt again.
func (p *Pacer) SetThreshold(roots int) { p.fixed = roots }

// SetGarbagePercent sets the growth that calls for a major collection.
func (p *Pacer) SetGarbagePercent(percent int) { p.percent = percent }

// Threshold returns the number of candidates that starts a collection now.
func (p *Pacer) Threshold() int {
	if p.fixed > 0 {
		return p.fixed
	}
	return minThreshold << p.doublings
}

// Due says whether a collection should start now, why, and of which kind.
func (p *Pacer) Due(l Load) (trigger Trigger, major bool) {
	p.minorBase, p.majorBase = min(p.minorBase, l.Bytes), min(p.majorBase, l.Bytes)
	switch {
	case l.Deferred > 0 && l.Bytes >= p.majorMark():
		return ByBytes, true
	case l.Roots >= p.Threshold():
		return ByRoots, false
	case l.Bytes < p.minorMark():
		return NotDue, false
	case l.Roots > 0:
		return ByBytes, false
	}
	p.minorBase = l.Bytes // growth without candidates holds no dead cycle
	return NotDue, false
}

// Range returns the bytes within which Due's answer depends on roots alone, so
// that a caller need not ask while the heap stays inside.
func (p *Pacer) Range(deferred int) (low, high uint64) {
	low = p.minorBase - min(p.minorBase, minGrowth)
	if deferred > 0 {
		return min(low, p.majorMark()), min(p.minorMark(), p.majorMark())
	}
	return low, p.minorMark()
}

// Done records a collection and the bytes in use after it.
func (p *Pacer) Done(r Result, bytes uint64) {
	p.minorBase = bytes
	p.promoted += r.Promoted
	// A minor collection that traced far more than the last major one has just
	// shown most of what another would trace to be alive.
	if survivors := r.Traced - r.Freed; r.Major || survivors > 2*max(p.survivors, 8*minPromoted) {
		p.majorBase, p.survivors, p.promoted = bytes, survivors, 0
	}
	if r.Major {
		return
	}
	p.adapt(r.Traced-r.Freed, max(r.Freed, r.DeadRoots))
}

// adapt moves the threshold by what a minor collection found.
func (p *Pacer) adapt(alive, dead uint64) {
	switch {
	case dead*16 <= alive && p.doublings <= fewDoublings:
		p.doublings = min(p.doublings+1, fewDoublings)
	case dead*16 <= alive, alive*64 < dead:
		// Hardly anything dies, or hardly anything lives: waiting gains nothing. The
		// gap to the next case is wide because survivors vary tenfold on a steady load.
		p.doublings = max(p.doublings-1, 0)
	case alive*6 > dead:
		// Objects do die, but many are traced before they have had time to.
		p.doublings = min(p.doublings+1, maxDoublings)
	}
}

func (p *Pacer) minorMark() uint64 {
	if p.fixed > 0 {
		return p.minorBase + max(minFixedGrowth, p.minorBase)
	}
	return p.minorBase + max(min(uint64(minGrowth)<<max(0, p.doublings-fewDoublings-2), maxGrowth), p.minorBase/8)
}

func (p *Pacer) majorMark() uint64 {
	if p.survivors+p.promoted >= nextRung(p.survivors+max(minPromoted, p.survivors/5)) {
		return 0
	}
	if p.percent != 0 {
		return p.majorBase + max(minMajorGrowth, p.majorBase*uint64(p.percent)/100)
	}
	return p.majorBase + max(minMajorGrowth, min(p.survivors*bytesPerTraced, p.majorBase))
}

// nextRung rounds up to a ladder of 2, 3, 4, 6, 8, 12 and so on. Each doubling of
// a growing graph then holds the same two major collections, where a fixed ratio
// would make some doublings cost far more than others.
func nextRung(n uint64) uint64 {
	shift := max(0, bits.Len64(n)-2)
	return (n>>shift + 1) << shift
}
