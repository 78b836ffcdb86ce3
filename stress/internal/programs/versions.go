package programs

// Ledgers with SIZE accounts in all. Each is a persistent trie of four ways: a write copies the
// part of its path that a snapshot shares. A ledger takes a snapshot after every 16 writes and
// keeps the last 256. Ops: 40% credit an account, 10% also rename it, 30% read one as it is now,
// 20% read one in a snapshot.

import "github.com/rcheap/rcheap/heap"

const (
	trieWays          = 4
	writesPerSnapshot = 16
	snapshotWindow    = 256
	currentVersion    = -1 // in place of a snapshot's slot
)

// A ledger's accounts are numbered from 0, the root. The path to one is its number in bijective
// base 4, so accounts that are written in order always find their parent.
type ledger interface {
	credit(account int, amount uint64, name []byte) // adds the account if it is new; a nil name stays
	read(slot, account int) uint64
	snapshot(slot int)
	release()
}

func buildVersions(in *Instance, h *heap.Heap, size, workers int) operations {
	per := size / lanes
	var ledgers [lanes]struct {
		ledger
		writes int
		_      [40]byte
	}
	for i := range ledgers {
		if h == nil {
			ledgers[i].ledger = &goLedger{root: &goAccount{}}
		} else {
			ledgers[i].ledger = newRCLedger(h)
		}
		in.hold(ledgers[i].release)
	}
	each(workers, lanes, per*lanes, func(_ *worker, lane, i int) uint64 {
		r := seed(0, i)
		ledgers[lane].credit(i/lanes, uint64(r.intn(1000)), r.text(8, 32))
		return 0
	})
	for i := range ledgers {
		for slot := range snapshotWindow {
			ledgers[i].snapshot(slot)
		}
	}
	return operations{lanes: lanes, do: func(_ *worker, lane, i int) uint64 {
		r, l := seed(1, i), &ledgers[lane]
		account := r.intn(per)
		var name []byte
		switch p := r.intn(100); {
		case p < 30:
			return l.read(currentVersion, account)
		case p < 50:
			return l.read(r.intn(snapshotWindow), account)
		case p < 60:
			name = r.text(8, 32)
		}
		l.credit(account, uint64(r.intn(1000)), name)
		if l.writes++; l.writes%writesPerSnapshot == 0 {
			l.snapshot(l.writes / writesPerSnapshot % snapshotWindow)
		}
		return 0
	}}
}

// ---- go

type goAccount struct {
	version int    // of the ledger when this node was made
	total   uint64 // of this account and all below it
	name    string
	below   [trieWays]*goAccount
}

type goLedger struct {
	root      *goAccount
	version   int
	snapshots [snapshotWindow]*goAccount
}

// edit returns the node at link, or a copy if a snapshot may share it.
func (l *goLedger) edit(link **goAccount) *goAccount {
	if *link == nil {
		*link = &goAccount{version: l.version}
	} else if (*link).version != l.version {
		copied := **link
		copied.version = l.version
		*link = &copied
	}
	return *link
}

func (l *goLedger) credit(account int, amount uint64, name []byte) {
	a := l.edit(&l.root)
	a.total += amount
	for ; account > 0; account = (account - 1) / trieWays {
		a = l.edit(&a.below[(account-1)%trieWays])
		a.total += amount
	}
	if name != nil {
		a.name = string(name)
	}
}

func (l *goLedger) read(slot, account int) (sum uint64) {
	a := l.root
	if slot != currentVersion {
		a = l.snapshots[slot]
	}
	for ; account > 0; account = (account - 1) / trieWays {
		sum = sum*31 + a.total
		a = a.below[(account-1)%trieWays]
	}
	return sum + a.total + digest(a.name)
}

func (l *goLedger) snapshot(slot int) {
	l.snapshots[slot] = l.root
	l.version++
}

func (l *goLedger) release() {}

// ---- rc

type rcAccount struct {
	total uint64
	name  heap.Field[heap.String]
	below [trieWays]heap.Field[rcAccount]
}

type rcLedger struct {
	h         *heap.Heap
	root      heap.Ref[rcAccount]
	snapshots [snapshotWindow]heap.Ref[rcAccount]
}

func newRCLedger(h *heap.Heap) *rcLedger {
	l := &rcLedger{h: h}
	must(h.Do(func(s *heap.Scope) error {
		l.root = heap.Retain(s, heap.Alloc[rcAccount](s))
		return nil
	}))
	return l
}

func (l *rcLedger) credit(account int, amount uint64, name []byte) {
	must(l.h.Do(func(s *heap.Scope) error {
		a := l.root.Edit(s)
		a.total += amount
		for ; account > 0; account = (account - 1) / trieWays {
			link := &a.below[(account-1)%trieWays]
			if a = link.Edit(s); a == nil {
				a = heap.Alloc[rcAccount](s)
				link.Store(s, a)
			}
			a.total += amount
		}
		if name != nil {
			a.name.Store(s, heap.NewString(s, string(name)))
		}
		return nil
	}))
}

func (l *rcLedger) read(slot, account int) (sum uint64) {
	ref := l.root
	if slot != currentVersion {
		ref = l.snapshots[slot]
	}
	must(l.h.Do(func(s *heap.Scope) error {
		a := ref.Get(s)
		for ; account > 0; account = (account - 1) / trieWays {
			sum = sum*31 + a.total
			a = a.below[(account-1)%trieWays].Load(s)
		}
		sum += a.total + digest(a.name.Load(s).View())
		return nil
	}))
	return sum
}

func (l *rcLedger) snapshot(slot int) {
	l.snapshots[slot].Release()
	l.snapshots[slot] = l.root.Clone()
}

func (l *rcLedger) release() {
	for _, ref := range l.snapshots {
		ref.Release()
	}
	l.root.Release()
}
