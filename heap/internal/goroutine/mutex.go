package goroutine

import "sync"

// lockSpins makes for some tens of microseconds.
const lockSpins = 1 << 14

// Mutex is a lock that is held only briefly, and so is worth spinning for.
//
// A sync.Mutex spins for about a microsecond, and not at all if another goroutine is queued for the caller's
// processor. The caller then sleeps, and on busy processors it runs again only milliseconds later.
type Mutex struct{ sync.Mutex }

// Lock waits for the lock. It sleeps only if the holder seems to have lost its processor.
func (m *Mutex) Lock() {
	for range lockSpins {
		if m.TryLock() { // which writes only when it sees the lock free
			return
		}
	}
	m.Mutex.Lock()
}
