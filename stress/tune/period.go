package tune

// A period is what one heap did from one scrape to a later one.
type period struct {
	counters      // their increase
	last          *snapshot
	restarts      int
	meanThreshold float64

	// Two estimates of floating garbage, both from below: the mean that a
	// collection freed, and the fall in live bytes that collections explain. Each
	// is from the interval between scrapes where it was highest.
	perCollection, largestFall float64

	// unexamined says that candidates wait, and nothing shows what they hold: the
	// heap started no collection itself, and has had none since the scrape before.
	unexamined bool
}

// newPeriod needs at least two snapshots.
func newPeriod(snapshots []*snapshot) period {
	p := period{last: snapshots[len(snapshots)-1]}
	var latest counters
	for i, s := range snapshots[1:] {
		rise, restarted := increase(snapshots[i], s)
		if restarted {
			p.restarts++
		} else {
			p.largestFall = max(p.largestFall, min(snapshots[i].liveBytes-s.liveBytes, rise.cycleBytes))
		}
		if rise.collections > 0 {
			p.perCollection = max(p.perCollection, rise.cycleBytes/rise.collections)
		}
		p.add(rise, 1)
		p.meanThreshold += s.threshold / float64(len(snapshots)-1)
		latest = rise
	}
	p.unexamined = p.candidates() > 0 && p.forced == p.collections && latest.collections == 0
	return p
}

func (p period) candidates() float64 { return p.last.buffered + p.last.deferred }

func (p period) garbage() float64 { return max(p.perCollection, p.largestFall) }

// increase returns by how much the counters rose between two scrapes. If any
// fell, the process restarted, and all began again from zero.
func increase(earlier, later *snapshot) (rise counters, restarted bool) {
	rise.add(later.counters, 1)
	if later.allocated < earlier.allocated || later.collections < earlier.collections ||
		later.collecting < earlier.collecting || later.cycleBytes < earlier.cycleBytes {
		return rise, true
	}
	rise.add(earlier.counters, -1)
	return rise, false
}
