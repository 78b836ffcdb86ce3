package rcatomic

import "go.uber.org/atomic"

// Header is the first word of an object. Every method but Init is one atomic
// step, safe from any goroutine.
type Header struct{ word atomic.Uint64 }

// Load returns the current value.
func (h *Header) Load() Word { return Word(h.word.Load()) }

// CompareAndSwap replaces the value with next if it is still old.
func (h *Header) CompareAndSwap(old, next Word) bool {
	return h.word.CompareAndSwap(uint64(old), uint64(next))
}

// Flag sets and clears flags, and returns the value before and after.
func (h *Header) Flag(set, unset Word) (before, after Word) {
	for {
		before = h.Load()
		after = before&^unset | set
		if after == before || h.CompareAndSwap(before, after) {
			return before, after
		}
	}
}

// Inc adds a strong count. The caller must know that the object is alive.
func (h *Header) Inc() { h.Add(1) }

// Add is Inc for n counts.
func (h *Header) Add(n uint32) {
	for {
		if w := h.Load(); w.Immortal() || h.CompareAndSwap(w, w+Word(min(n, MaxStrong-w.Strong()))) {
			return
		}
	}
}

// Dec removes n strong counts and returns the value before and after. If the
// object stays alive and is not Held, the same step sets the flags in mark.
// It panics rather than take the count below zero.
func (h *Header) Dec(n uint32, mark Word) (before, after Word) {
	for {
		before = h.Load()
		if after = before.Minus(n, mark); after == before || h.CompareAndSwap(before, after) {
			return before, after
		}
	}
}

// Minus returns what Dec would turn w into.
func (w Word) Minus(n uint32, mark Word) Word {
	if w.Immortal() {
		return w
	}
	if w.Strong() < n {
		panic("rcatomic: strong count underflow")
	}
	w -= Word(n)
	switch {
	case w&(Held|MaxStrong) == Held:
		// The hold outlives the last count, so it turns into one.
		return w&^Held + 1
	case w&(Held|Dead) == 0 && w.Strong() != 0:
		return w | mark
	}
	return w
}

// Hold sets Held on a live object, together with n more strong counts. It
// reports whether the flag was clear, in which case the caller owns a hold and
// owes one Unhold.
//
// A hold keeps the object alive as a count does. It is either the flag or,
// once the strong count would have reached zero beneath it, one strong count.
func (h *Header) Hold(n uint32) (owned bool) {
	for {
		w := h.Load()
		if w.Immortal() {
			return false
		}
		if h.CompareAndSwap(w, (w+Word(min(n, MaxStrong-w.Strong())))|Held) {
			return w&Held == 0
		}
	}
}

// Unhold gives up a hold and is otherwise like Dec.
func (h *Header) Unhold(n uint32, mark Word) (before, after Word) {
	for {
		before = h.Load()
		if before&Held != 0 {
			after = (before &^ Held).Minus(n, mark)
		} else {
			after = before.Minus(n+1, mark)
		}
		if after == before || h.CompareAndSwap(before, after) {
			return before, after
		}
	}
}

// Upgrade adds a strong count for a caller that has only a weak one. It never
// raises a count from zero and refuses a Dead or Suspect object. It returns the
// value that decided.
func (h *Header) Upgrade() (seen Word, ok bool) {
	for {
		w := h.Load()
		if !w.Alive() || w&Suspect != 0 {
			return w, false
		}
		if w.Immortal() || h.CompareAndSwap(w, w+1) {
			return w, true
		}
	}
}
