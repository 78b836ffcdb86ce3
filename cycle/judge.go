package cycle

import (
	"slices"
	"sync/atomic"

	"github.com/rcheap/rcheap/rcatomic"
)

// judgement is what a trial has found out about the objects that it traced.
type judgement struct {
	inner   []uint32 // by place, the recorded edges that lead there, or alive
	stack   []uint32
	named   []uint32 // places of the dead that a weak reference or a root buffer names
	watched bool     // some of those have weak references
	guarded bool     // they have the Tried flag
}

// alive stands in inner for an object that survives.
const alive = ^uint32(0)

// examine traces from the objects, which have the Tried flag, and judges what it
// finds. The counts must be read after the edges: an edge that was stored in between
// could otherwise pass for a reference from outside.
func (t *trial) examine(host Host, reach int) {
	t.trace(reach)
	t.named, t.watched, t.guarded = t.named[:0], false, false
	t.judge(host)
}

func (t *trial) judge(host Host) {
	t.inner = append(t.inner[:0], make([]uint32, len(t.objects))...)
	for _, target := range t.edges {
		t.inner[target]++
	}
	for i, o := range t.objects {
		place := uint32(i)
		if t.inner[place] == alive {
			continue
		}
		w := o.Header().Load()
		switch {
		case w&t.contested(place) != 0 || unsteady(host, o):
			t.doubtful = true
			t.restore(place)
		case !t.explained(place, w) || i >= len(t.ends):
			t.restore(place)
		case w.Watched() || w&(rcatomic.Buffered|rcatomic.Deferred) != 0:
			t.named = append(t.named, place)
		}
	}
	t.doubtful = t.doubtful || t.borrowed(host)
	t.named = slices.DeleteFunc(t.named, func(place uint32) bool { return t.inner[place] == alive })
	t.watched = slices.ContainsFunc(t.named, func(place uint32) bool { return t.objects[place].Header().Load().Watched() })
}

// borrowed reports whether an upgrade that left only a mark may have reached a survivor. Its stores can
// make any count look like a reference from outside, and no decrement follows to bring another trial.
func (t *trial) borrowed(host Host) bool {
	for place, o := range t.objects {
		if t.inner[place] == alive && o.Header().Load().Watched() && unsteady(host, o) {
			return true
		}
	}
	return false
}

func unsteady(host Host, o rcatomic.Object) bool {
	return host != nil && atomic.LoadUint32(o.Mark()) != 0 && host.Unsteady(o)
}

// contested returns the flags which show that someone else is at work on an object.
func (t *trial) contested(place uint32) rcatomic.Word {
	if int(place) < t.roots || t.guarded {
		return rcatomic.Suspect
	}
	return rcatomic.Suspect | rcatomic.Tried
}

// explained reports whether recorded edges are all that keeps an object.
func (t *trial) explained(place uint32, w rcatomic.Word) bool {
	return w.Strong() == t.inner[place] && w&untraced == 0 && !w.Immortal()
}

// restore takes an object to be alive, with all that it reaches over recorded edges.
func (t *trial) restore(place uint32) {
	t.inner[place] = alive
	for t.stack = append(t.stack[:0], place); len(t.stack) > 0; {
		last := len(t.stack) - 1
		place, t.stack = t.stack[last], t.stack[:last]
		for _, target := range t.edgesOf(place) {
			if t.inner[target] != alive {
				t.inner[target] = alive
				t.stack = append(t.stack, target)
			}
		}
	}
}

// guardNamed makes decrements on the named wait, for a host that goes on applying
// them before the verdict. One could otherwise hide an upgrade.
func (t *trial) guardNamed() {
	for _, place := range t.named {
		t.objects[place].Header().Flag(rcatomic.Tried, 0)
	}
	t.guarded = true
}

func (t *trial) unguardNamed() {
	for _, place := range t.named {
		if int(place) >= t.roots {
			t.objects[place].Header().Flag(0, rcatomic.Tried)
		}
	}
}

// condemn gives the verdict, and reports whether it stands. Only the named can be
// reached from outside. Each is flagged so that upgrades and other trials wait or
// stay away, and once all are, nothing can save them. An upgrade that came before
// the flag has left a count or a mark.
func (t *trial) condemn(host Host) bool {
	for flagged, place := range t.named {
		if t.suspect(place) {
			if flagged++; !unsteady(host, t.objects[place]) {
				continue
			}
		}
		for _, place := range t.named[:flagged] {
			t.objects[place].Header().Flag(0, rcatomic.Suspect)
		}
		for place := range t.inner {
			t.inner[place] = alive
		}
		t.doubtful = true
		return false
	}
	for _, place := range t.named {
		Bury(t.objects[place])
	}
	return true
}

func (t *trial) suspect(place uint32) bool {
	for header := t.objects[place].Header(); ; {
		w := header.Load()
		if !t.explained(place, w) || w&t.contested(place) != 0 {
			return false
		}
		if header.CompareAndSwap(w, w|rcatomic.Suspect) {
			return true
		}
	}
}

// Bury flags a condemned object as Dead, and leaves it the one strong count that
// Output.Buried speaks of.
func Bury(o rcatomic.Object) {
	for {
		w := o.Header().Load()
		if o.Header().CompareAndSwap(w, w&^(rcatomic.MaxStrong|rcatomic.Tried|rcatomic.Suspect)|rcatomic.Dead|1) {
			return
		}
	}
}
