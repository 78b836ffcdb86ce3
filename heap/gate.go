package heap

import (
	"runtime"
	"sync"
	"time"

	"go.uber.org/atomic"
	"golang.org/x/sys/cpu"
)

const (
	gatesOpen uint32 = iota
	gatesHeld
)

// gates lets the collector hold mutators back, in two degrees.
//
// For each step it holds the gates, which keeps decrements from being applied.
// It waits for the batches in flight, which leave within a few microseconds, and
// never for a scope. Loads, stores and allocation go on.
//
// For the verdict it also stops the mutators: every store into a shared object,
// upgrade and call on a handle waits. One that is already under way need not be
// waited for, because it can only raise a count.
type gates struct {
	stopped atomic.Bool
	_       cpu.CacheLinePad
	held    atomic.Uint32
	_       cpu.CacheLinePad

	// Mutators that cannot spin any longer sleep on these. The collector holds
	// each for writing, so those who waited go before its next turn.
	holding, stopping sync.RWMutex
}

// spins is how often a flag is polled before its goroutine gives way.
const spins = 2000

// stepSpins is about as long as a step. A goroutine that sleeps instead takes far
// longer than that to come back, and often on the processor of the one that woke
// it.
const stepSpins = 100 * spins

// hold closes the gates and waits until no decrement is being applied. The
// caller holds tracer.mu.
func (h *Heap) hold() {
	h.gates.holding.Lock()
	h.gates.held.Store(gatesHeld)
	for _, m := range h.mutators() {
		for wait := (backoff{}); m.state.Load()&inGate != 0; {
			wait.pause()
		}
	}
}

func (g *gates) reopen() {
	g.held.Store(gatesOpen)
	g.holding.Unlock()
}

func (g *gates) stop() {
	g.stopping.Lock()
	g.stopped.Store(true)
}

func (g *gates) restart() {
	g.stopped.Store(false)
	g.stopping.Unlock()
}

// awaitRestart returns once the mutators are not stopped.
func (g *gates) awaitRestart() {
	if g.stopped.Load() {
		g.awaitRestartSlowly()
	}
}

func (g *gates) awaitRestartSlowly() {
	for range spins {
		if !g.stopped.Load() {
			return
		}
	}
	g.stopping.RLock()
	defer g.stopping.RUnlock()
}

// enterGate permits decrements until leaveGate. It also drops the pin. The
// mutator announces itself and then reads the flag, and the collector does the
// opposite, so one of them sees the other.
func (m *mutator) enterGate() {
	m.inGateFor = 0
	m.state.Store(busy | inGate)
	if m.heap.gates.held.Load() != gatesOpen {
		m.awaitGate()
	}
	m.heap.tracer.collector.Interrupt()
}

func (m *mutator) awaitGate() {
	g := &m.heap.gates
	m.state.Store(busy)
	for range stepSpins {
		if g.held.Load() == gatesOpen {
			break
		}
	}
	g.holding.RLock()
	m.state.Store(busy | inGate)
	g.holding.RUnlock()
}

// leaveGate first passes on what the collector has to find in its next step.
func (m *mutator) leaveGate() {
	if len(m.candidates) != 0 {
		m.roots.Push(m.candidates...)
		m.pacing.rootsLeft -= len(m.candidates)
		m.candidates = emptied(m.candidates)
	}
	if len(m.aside) != 0 {
		m.setAside()
	}
	m.state.Store(busy)
}

// passGate lets a step through in the middle of a long run of decrements.
func (m *mutator) passGate(work int) {
	if m.inGateFor += work; m.inGateFor >= m.heap.tuning.quantum {
		m.passGateNow()
	}
}

func (m *mutator) passGateNow() {
	if m.inGateFor = 0; m.heap.gates.held.Load() != gatesOpen {
		m.leaveGate()
		m.enterGate()
	}
}

// backoff waits for another goroutine: briefly by spinning, then by giving it
// the processor, then by sleeping in case it has none.
type backoff struct{ rounds int }

func (b *backoff) spinning() bool { return b.rounds < spins }

func (b *backoff) pause() {
	b.rounds++
	switch over := b.rounds - spins; {
	case over < 0:
	case over < 16:
		runtime.Gosched()
	default:
		time.Sleep(min(time.Duration(over)*time.Microsecond, time.Millisecond))
	}
}
