package heap

import (
	"math"
	"sync"
	"time"

	"go.uber.org/atomic"
	"golang.org/x/sys/cpu"

	"github.com/rcheap/rcheap/cycle"
	"github.com/rcheap/rcheap/rcatomic"
	"github.com/rcheap/rcheap/rootbuf"
)

// trigger is what started a collection.
type trigger int

const (
	byRoots trigger = iota
	byBytes
	byLimit
	byIdle
	byCall
)

// tracer runs collections. Whichever goroutine holds mu does the next steps.
type tracer struct {
	// What mutators read to decide whether to take mu. Written under it.
	collecting          atomic.Bool
	sweeping            atomic.Bool // from the verdict until aside is applied
	threshold           atomic.Int64
	deferred            atomic.Int64
	lowBytes, highBytes atomic.Uint64
	fixedThreshold      atomic.Int64 // the user's; the pacer follows it

	_     cpu.CacheLinePad
	aside asideList
	_     cpu.CacheLinePad

	mu        sync.Mutex
	collector cycle.Collector
	pacer     cycle.Pacer
	trigger   trigger
	finished  uint64 // collections
	spent     time.Duration
	buffers   []*rootbuf.Buffer[rcatomic.Object]
}

// asideList holds the decrements on visited objects until the collection ends.
type asideList struct {
	count atomic.Int64 // falls only after they have been applied

	mu    sync.Mutex
	items []decrement
	// While releases are prompt, tally counts the items on each object, and
	// urgent says that those on one of them may be its last references.
	tally  map[rcatomic.Object]uint32
	urgent bool
}

func (m *mutator) setAside() {
	a := &m.heap.tracer.aside
	a.mu.Lock()
	defer a.mu.Unlock()
	a.items = append(a.items, m.aside...)
	a.count.Add(int64(len(m.aside)))
	if !m.heap.grace.batched.Load() {
		if a.tally == nil {
			a.tally = map[rcatomic.Object]uint32{}
		}
		for _, d := range m.aside {
			o := d.object()
			if a.tally[o]++; d.kind() == countAndHold {
				a.tally[o]++
			}
			a.urgent = a.urgent || a.tally[o] >= o.Header().Load().Strong()
		}
	}
	m.aside = emptied(m.aside)
}

// hurryCollection finishes the collection under way if a prompt release may be
// waiting for it.
func (m *mutator) hurryCollection() {
	t := &m.heap.tracer
	t.aside.mu.Lock()
	urgent := t.aside.urgent
	t.aside.mu.Unlock()
	if urgent || t.sweeping.Load() {
		t.mu.Lock()
		m.finishCollection()
	}
}

// startCollection drains the root buffers that include accepts. The caller holds
// tracer.mu.
func (h *Heap) startCollection(why trigger, major bool, include func(*mutator) bool) {
	t := &h.tracer
	t.buffers = t.buffers[:0]
	for _, m := range h.mutators() {
		if include(m) {
			t.buffers = append(t.buffers, &m.roots)
		}
	}
	t.collector.Start(major, t.buffers...)
	t.trigger, t.spent = why, 0
	t.collecting.Store(true)
}

func everyMutator(*mutator) bool { return true }

// finishCollection returns once the collection under way, if any, has ended. It
// unlocks tracer.mu.
func (m *mutator) finishCollection() {
	t := &m.heap.tracer
	for number := t.finished; t.collecting.Load() && t.finished == number; t.mu.Lock() {
		m.takeTurn(4 * m.heap.tuning.step)
	}
	t.mu.Unlock()
}

// takeTurn does about budget units of the collection under way. It unlocks
// tracer.mu, and then frees what the steps found.
func (m *mutator) takeTurn(budget int) {
	h := m.heap
	t := &h.tracer
	start := sinceStart()
	status := cycle.Working
	for status != cycle.Finished && budget > 0 {
		status = m.step()
		budget -= h.tuning.step
	}
	m.dropSwept()
	if status == cycle.Finished {
		m.applyAside()
	}
	major := t.collector.Result().Major
	t.spent += sinceStart() - start
	if status == cycle.Finished {
		t.finished++
		t.pacer.Done(t.collector.Result(), h.arena.Used())
		h.history.noteCollection(t.collector.Result(), t.trigger, t.spent)
		t.publish()
		t.collecting.Store(false)
	}
	t.mu.Unlock()
	m.freeSwept()
	spent := minorNanoseconds
	if major {
		spent = majorNanoseconds
	}
	m.counts[spent].Add(uint64(sinceStart() - start))
}

// step holds the gates for one step, and stops the mutators if a verdict falls
// within it.
func (m *mutator) step() cycle.Status {
	h := m.heap
	t := &h.tracer
	asked := sinceStart()
	h.hold()
	defer h.gates.reopen()
	held := sinceStart()

	budget, throughout := h.tuning.step, h.config.StopThroughout
	if throughout {
		budget = math.MaxInt
		h.gates.stop()
		defer h.endStop(held, held-asked)
	}
	for {
		var status cycle.Status
		if status, budget = t.collector.Step(budget, &m.swept); status != cycle.NeedsVerdict {
			return status
		}
		t.sweeping.Store(true)
		if throughout {
			t.collector.Verdict()
			continue
		}
		stopped := sinceStart()
		h.gates.stop()
		t.collector.Verdict()
		h.endStop(stopped, held-asked)
	}
}

func (h *Heap) endStop(began, waited time.Duration) {
	h.gates.restart()
	h.history.noteStop(sinceStart()-began, waited)
}

// applyAside applies what was set aside, now that no object is visited.
func (m *mutator) applyAside() {
	t := &m.heap.tracer
	if a := &t.aside; a.count.Load() != 0 {
		a.mu.Lock()
		m.due, a.items = append(m.due[:0], a.items...), emptied(a.items)
		a.tally, a.urgent = nil, false
		a.mu.Unlock()
		m.enterGate()
		m.apply(m.due)
		m.leaveGate()
		a.count.Sub(int64(len(m.due)))
		m.due = emptied(m.due)
	}
	t.sweeping.Store(false)
}

// publish shows mutators what the pacer wants. The caller holds mu.
func (t *tracer) publish() {
	t.pacer.SetThreshold(int(t.fixedThreshold.Load()))
	low, high := t.pacer.Range(t.collector.Deferred())
	// These share a line that every mutator reads, and seldom change.
	if n := int64(t.pacer.Threshold()); t.threshold.Load() != n {
		t.threshold.Store(n)
	}
	if n := int64(t.collector.Deferred()); t.deferred.Load() != n {
		t.deferred.Store(n)
	}
	if t.lowBytes.Load() != low || t.highBytes.Load() != high {
		t.lowBytes.Store(low)
		t.highBytes.Store(high)
	}
}

var processStart = time.Now()

// sinceStart reads the monotonic clock alone, at half the cost of time.Now.
func sinceStart() time.Duration { return time.Since(processStart) }
