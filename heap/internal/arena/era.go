package arena

import "sync/atomic"

// Eras let a store tell what an object is from its page alone, which spares it a cache miss. A page
// notes the last era in which a scope allocated from it, if its class is one type's own. No scope
// lasts through a whole era, so a page that has had neither this one nor the last holds no young object.

const eraShift = 48

// NextEra begins an era. The scopes that were open when the last one began must have ended.
func (a *Arena) NextEra() { a.era.Add(1) }

// NoteEra must come, in each scope, before the scope allocates from the run of a bin of an own class.
func (a *Arena) NoteEra(b *Bin) {
	if b.era != a.era.Load() {
		a.notePages(b)
	}
}

func (a *Arena) notePages(b *Bin) {
	b.era = a.era.Load()
	for at := b.Next &^ (PageSize - 1); at < b.End; at += PageSize {
		// The era is read after the page's, so that never goes back.
		for word := &pageOf(at).shape; ; {
			old := atomic.LoadUint64(word)
			shape := old&(1<<eraShift-1) | a.era.Load()<<eraShift
			if shape == old || atomic.CompareAndSwapUint64(word, old, shape) {
				break
			}
		}
	}
}

// Mature reports whether all objects in one of the arena's pages are shared, and of the type with a key.
func (a *Arena) Mature(p Page, key uintptr) bool {
	return own.keys[p.Class()].Load() == key && uint16(a.era.Load())-uint16(p.shape>>eraShift) > 1
}
