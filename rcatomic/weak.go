package rcatomic

import "github.com/puzpuzpuz/xsync/v3"

// spillStep is how much of a weak count moves between the header and the side
// table at a time. Half the range keeps a count that hovers off the table.
const spillStep = 1 << 15

// spills holds what the weak counts of Spilled headers exceed their 16 bits by.
// The lock of a key makes a header and its entry change together. It is global
// because a header has no room to say where else to look.
var spills = xsync.NewMapOf[*Header, uint64]()

// WeakInc adds a weak count and returns the new value. The caller must own a
// count of either kind.
func (h *Header) WeakInc() Word {
	for {
		switch w := h.Load(); {
		case w&Static != 0:
			return w
		case w.Weak() == maxWeak:
			h.spill(w)
		case h.CompareAndSwap(w, w+oneWeak):
			return w + oneWeak
		}
	}
}

// WeakDec removes a weak count and returns the new value. It panics rather than
// take the count below zero.
func (h *Header) WeakDec() Word {
	for {
		switch w := h.Load(); {
		case w&Static != 0:
			return w
		case w.Weak() == 0:
			panic("rcatomic: weak count underflow")
		case w.Weak() == 1 && w&Spilled != 0:
			h.unspill(w)
		case h.CompareAndSwap(w, w-oneWeak):
			return w - oneWeak
		}
	}
}

// WeakCount returns the whole weak count. It is exact while nothing changes it.
func (h *Header) WeakCount() uint64 {
	w := h.Load()
	if w&Spilled == 0 {
		return uint64(w.Weak())
	}
	extra, _ := spills.Load(h)
	return uint64(w.Weak()) + extra
}

// Forget clears a header whose memory is about to go while it still has counts.
func (h *Header) Forget() {
	if Word(h.word.Swap(0))&Spilled != 0 {
		spills.Delete(h)
	}
}

func (h *Header) spill(w Word) {
	spills.Compute(h, func(extra uint64, _ bool) (uint64, bool) {
		if h.CompareAndSwap(w, (w-spillStep*oneWeak)|Spilled) {
			extra += spillStep
		}
		return extra, extra == 0
	})
}

func (h *Header) unspill(w Word) {
	spills.Compute(h, func(extra uint64, _ bool) (uint64, bool) {
		next := w + spillStep*oneWeak
		if extra == spillStep {
			next &^= Spilled
		}
		if h.CompareAndSwap(w, next) {
			extra -= spillStep
		}
		return extra, extra == 0
	})
}
