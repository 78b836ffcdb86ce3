package goroutine

import (
	"runtime"
	"time"
)

const (
	spins  = 200
	yields = 16
)

// Backoff waits for another goroutine, one pause at a time.
type Backoff struct{ rounds int }

// Yield waits for a goroutine that is at work: briefly by spinning, then by giving
// it the processor. It never sleeps, so it may be called under a lock.
func (b *Backoff) Yield() {
	if b.rounds++; b.rounds > spins {
		runtime.Gosched()
	}
}

// Sleep waits for a goroutine that may be blocked. The caller must hold no lock:
// in a testing/synctest bubble, time stands still while anyone waits for one.
func (b *Backoff) Sleep() {
	if over := b.rounds - spins - yields; over > 0 {
		b.rounds++
		time.Sleep(min(time.Duration(over)*time.Microsecond, time.Millisecond))
		return
	}
	b.Yield()
}
