package tune

import (
	"fmt"
	"math"

	"github.com/dustin/go-humanize/english"
)

// A fixed threshold is too low if the collector takes busyCPU cores and either
// finds less than lowYield of its candidates dead or runs more than highRate
// times a second. The advice is then to multiply it by raiseFactor.
const (
	busyCPU     = 0.05
	lowYield    = 0.5
	highRate    = 1000
	raiseFactor = 4
)

// A headroom is the factor by which a quantity may grow before it meets its limit.
type headroom struct {
	factor float64
	what   string
}

const (
	garbageIs = "garbage is"
	delaysAre = "delays are"
	pausesAre = "pauses are"
)

// tightest returns the headroom of the quantity that has least.
func tightest(p period, limits Limits) headroom {
	least := headroom{factor: math.Inf(1)}
	consider := func(what string, value, limit float64) {
		if limit > 0 && value > 0 && limit/value < least.factor {
			least = headroom{limit / value, what}
		}
	}
	consider(garbageIs, p.garbage(), float64(limits.MaxGarbage))
	consider(delaysAre, p.delays.quantile(0.99), limits.MaxDelay.Seconds())
	consider(pausesAre, p.pauses.quantile(0.99), limits.MaxPause.Seconds())
	return least
}

// decide gives the advice for a running heap.
func (a *HeapAdvice) decide(p period, limits Limits) {
	room := tightest(p, limits)
	wasteful := p.deadRoots < lowYield*p.roots || p.collections/a.Seconds > highRate
	switch {
	case room.factor < 1:
		a.OverLimit = true
		a.Reason = fmt.Sprintf("The %s %.1f times the limit. ", room.what, 1/room.factor) + a.lower(p, room)
	case p.unexamined:
		a.doubt(p, limits)
	case p.collections == 0:
		a.keep("No collection ran and no candidate waits, so the threshold had no effect. Keep it.")
	case p.collections < minCollections:
		a.keep(fmt.Sprintf("With %s there is too little to judge by. Keep the threshold, or read a longer window.",
			english.Plural(int(p.collections), "collection", "")))
	case !p.binding():
		a.keep("Most collections start before the threshold is reached, so raising it would change little. Keep it.")
	case a.Adaptive:
		a.keep("The adaptive default exceeds no limit. Keep it.")
	case a.CollectorCPU < busyCPU || !wasteful:
		a.keep("The threshold exceeds no limit, and the collector wastes little. Keep it.")
	case room.factor < 2:
		a.keep("A higher threshold would save CPU, but the limits leave no room. Keep it.")
	default:
		a.Reason = fmt.Sprintf("The collector runs %.0f times a second and finds %.0f%% of its candidates dead. ",
			p.collections/a.Seconds, 100*p.deadRoots/max(1, p.roots)) + a.scale(p, min(room.factor, raiseFactor))
	}
}

func (a *HeapAdvice) keep(reason string) {
	setting := a.Threshold
	if a.Adaptive {
		setting = 0
	}
	a.Recommended, a.Reason = &setting, reason
}

// lower recommends a lower threshold if one would meet the limit, and returns
// what to tell the user.
func (a *HeapAdvice) lower(p period, room headroom) string {
	switch {
	case room.what == delaysAre && p.stopping > p.delaying/2:
		// The time to stop is no part of a pause, but callers wait through it.
		return "No threshold helps: most of the delay is spent waiting for operations in flight before a stop. Look for a shortage of CPU."
	case room.what == delaysAre && p.collecting < p.delaying/2:
		return "No threshold helps: most of the delay is not the collector's. Look for calls that drop large structures, or for a heap near its Limit."
	case p.forced == p.collections:
		return "No threshold helps: the heap starts no collection itself. If it is in Manual mode, call Collect more often."
	case room.what == garbageIs && p.majors > 0 && p.perCollection <= room.factor*p.garbage():
		return "No threshold helps: the garbage builds up between major collections. Lower Config.GarbagePercent, which makes them more frequent and costs CPU time in proportion."
	case p.effectiveThreshold()*room.factor < 1:
		return "No threshold helps: even 1 is expected to exceed it."
	}
	return a.scale(p, room.factor)
}

// scale recommends a threshold in proportion, and returns what that costs. At
// one extreme every collection traces the same live objects, and at the other
// the work for each candidate is the same whenever it is done.
func (a *HeapAdvice) scale(p period, factor float64) string {
	from := p.effectiveThreshold()
	to := math.Exp2(math.Floor(math.Log2(from * factor)))
	a.Recommended = new(int(to))
	verb, effect := "Lower", "rise to as much as"
	if factor > 1 {
		verb, effect = "Raise", "fall to as little as"
	}
	return fmt.Sprintf("%s the threshold to %d and measure again. The collector's %.2f cores may %s %.2f.",
		verb, *a.Recommended, a.CollectorCPU, effect, a.CollectorCPU*from/to)
}

// doubt gives the advice for a heap whose garbage is unknown.
func (a *HeapAdvice) doubt(p period, limits Limits) {
	reason := fmt.Sprintf("No collection has examined the %s, so any of the %s in the heap may be dead cycles. ",
		english.Plural(int(p.candidates()), "waiting candidate", ""), formatBytes(p.last.liveBytes))
	if p.last.buffered >= p.last.threshold {
		reason += "The heap passed its threshold without collecting, as in Manual mode. "
	}
	if a.OverLimit = !within(a.GarbageBytes, limits.MaxGarbage); a.OverLimit {
		a.Reason = reason + "That is more than the limit. Call Collect, and ask again."
		return
	}
	a.keep(reason + "A call of Collect frees those that are. Keep the threshold.")
}

// binding says whether the threshold is what starts most collections.
func (p period) binding() bool { return p.byThreshold >= p.collections/2 }

// effectiveThreshold is the number of candidates at which collections do start.
func (p period) effectiveThreshold() float64 {
	if p.binding() {
		return math.Round(p.meanThreshold)
	}
	return min(math.Round(p.meanThreshold), p.roots/p.collections)
}
