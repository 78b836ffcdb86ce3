package count

import (
	"github.com/rcheap/rcheap/heap/internal/tally"
	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

// lessen is subtract for n usual decrements that leave their object alive. It reports false if it
// has done nothing.
func (c *Counter) lessen(d Decrement, n uint32) bool {
	if d&KindMask != Strong || c.careful || c.marking != 0 {
		return false
	}
	w := d.Header().Load()
	switch {
	case !outlives(w, n):
		return false
	case w.Strong() > c.domain.Hub:
		return w.Strong() != rcatomic.MaxStrong && c.credit(d, w, n)
	}
	after, candidate := w-rcatomic.Word(n), wantsTrial(w, d.Kind())
	if candidate && c.Skip == 0 {
		after |= rcatomic.Buffered
	}
	if !d.Header().CompareAndSwap(w, after) {
		return false
	}
	if c.counts[tally.CountOps].Add(uint64(n)); candidate {
		c.nominate(d)
	}
	return true
}

// outlives reports whether an object with the header w may lose n counts now, and is then still alive.
func outlives(w rcatomic.Word, n uint32) bool {
	return w.Strong() > n && w&(rcatomic.Static|rcatomic.Tried|rcatomic.Dead) == 0
}

// wantsTrial reports whether such an object then becomes a candidate.
func wantsTrial(w rcatomic.Word, kind rcatomic.Kind) bool {
	return w&(rcatomic.Held|rcatomic.Buffered) == 0 && !kind.Acyclic()
}

// subtract takes n references of a kind off o, and reports whether it has died.
func (c *Counter) subtract(o rcatomic.Object, kind Kind, n uint32) (died bool) {
	// Once the count has gone, the object's other owners may free it at any moment.
	header, objectKind := o.Header(), o.Kind()
	for {
		w := header.Load()
		before, units := w, n
		switch {
		case w.Immortal():
			return false
		case kind == Strong && w.Strong() > c.domain.Hub && c.credit(o, w, n):
			return false
		case kind <= Credit:
		case w&rcatomic.Held != 0:
			before, units = w&^rcatomic.Held, uint32(HoldOnly-kind)
		default: // the hold has turned into a count
			units = uint32(HoldOnly-kind) + 1
		}
		last := w.Strong() <= units
		if w&rcatomic.Tried != 0 || last && c.Unsteady(o) {
			c.postpone(o|kind, n)
			return false
		}
		flag := rcatomic.Buffered
		if objectKind.Acyclic() {
			flag = 0
		}
		after := before.Minus(units, flag)
		candidate := after&^w&rcatomic.Buffered != 0
		if candidate && c.Skip > 0 {
			after &^= rcatomic.Buffered
		}
		if died = after.Strong() == 0; died && w.Watched() {
			after = w | rcatomic.Suspect
		}
		if !header.CompareAndSwap(w, after) {
			continue
		}
		if died && w.Watched() && !c.finishWatched(o) {
			c.postpone(o|kind, n)
			return false
		}
		if kind != HoldOnly {
			c.counts[tally.CountOps].Add(uint64(n))
		}
		if !died {
			c.survived(o, objectKind, candidate)
		}
		return died
	}
}

// finishWatched kills an object whose Suspect flag keeps upgrades out, unless it has a
// recent stamp. Without the flag, one could have come, stamped it and gone since the
// stamp was read, and left the header as it was.
func (c *Counter) finishWatched(o rcatomic.Object) (died bool) {
	if c.Unsteady(o) {
		o.Header().Flag(0, rcatomic.Suspect)
		return false
	}
	o.Header().Flag(0, rcatomic.Suspect|rcatomic.Held|rcatomic.MaxStrong)
	return true
}

// postpone gives decrements another grace period.
func (c *Counter) postpone(d Decrement, n uint32) {
	for range n {
		c.Defer(d)
	}
}

func (c *Counter) survived(o rcatomic.Object, kind rcatomic.Kind, candidate bool) {
	if c.marking != 0 && !typemap.Of(kind).Inert() {
		c.shade(o)
	}
	if candidate {
		c.nominate(o)
	}
}

// nominate lists a candidate, or counts one that has been skipped.
func (c *Counter) nominate(o rcatomic.Object) {
	if c.Skip > 0 {
		c.Skip--
		c.counts[tally.Deferred].Add(1)
	} else {
		c.Candidates = append(c.Candidates, o)
	}
}
