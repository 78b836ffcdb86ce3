package debug

import "github.com/rcheap/rcheap/heap/internal/epoch"

// maxIdleLeases bounds what a burst of scopes leaves for every grace period to look at.
const maxIdleLeases = 64

// lease is a second pin for an open scope, which others can keep after that scope has ended.
// Whatever the scope could see then stays in place. It is only ever held by open scopes, and so
// does not count as one itself.
type lease struct {
	pin     epoch.Pin
	holders int
}

// leases recycles them. It needs its user's lock.
type leases struct {
	clock *epoch.Clock
	idle  []*lease
}

// take returns a lease on the current epoch, with one holder.
func (p *leases) take() (l *lease) {
	if last := len(p.idle) - 1; last >= 0 {
		l, p.idle = p.idle[last], p.idle[:last]
	} else {
		l = new(lease)
		p.clock.Join(&l.pin)
	}
	l.pin.Claim(p.clock, epoch.Glance)
	l.holders = 1
	return l
}

func (p *leases) drop(l *lease) {
	if l.holders--; l.holders != 0 {
		return
	}
	l.pin.Release()
	if p.idle = append(p.idle, l); len(p.idle) > maxIdleLeases {
		gone := map[*epoch.Pin]bool{}
		for _, l := range p.idle {
			gone[&l.pin] = true
		}
		p.clock.Retire(gone)
		p.idle = nil
	}
}
