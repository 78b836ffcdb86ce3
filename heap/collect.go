package heap

import (
	"math"
	"time"
)

// hookPatience bounds Collect's wait for a hook while a scope is open. The scope
// may be the hook's own, or one that the hook is waiting for.
const hookPatience = time.Second

// These bound Collect when hooks keep making garbage that has hooks. A round that
// leaves fewer objects than any before it does not count.
const (
	maxRounds   = 100
	freeTracing = 1 << 20
)

// keptIdle is the free memory that Collect does not give back.
const keptIdle = 1 << 20

// Collect runs a major collection and gives free memory back to the operating
// system. With no scope open, it returns with everything unreachable freed and
// its hooks run. With scopes open, the caller's own too, it frees what it can
// and does not wait for them.
func (h *Heap) Collect() Report {
	start, before := sinceStart(), h.progress()
	h.collect(byCall)
	h.arena.Trim(keptIdle)
	after := h.progress()
	return Report{
		Roots:      after.Roots - before.Roots,
		Traced:     after.Traced - before.Traced,
		Freed:      after.Freed - before.Freed,
		FreedBytes: after.FreedBytes - before.FreedBytes,
		Duration:   sinceStart() - start,
	}
}

func (h *Heap) collect(why trigger) {
	hooked := h.hooks.registered.Load()
	inHook := hooked && insideHook()
	alone := hooked && !inHook && h.onlyHooksAtWork() && !h.callerHasScope()
	start := h.progress().Traced
	allowed, fewest := uint64(0), uint64(math.MaxUint64)
	for round, left := 0, maxRounds; left > 0; round++ {
		called := h.hooks.called.Load()
		// A call that finds no candidates still counts as a collection, but not
		// when each of a thousand hooks makes one.
		h.collectOnce(why, why == byCall && round == 0 && !inHook)
		if !alone {
			return
		}
		// The hooks may be other goroutines' and never end, so the rounds that they
		// cause may trace only a few times what the first one did.
		if traced := h.progress().Traced - start; round == 0 {
			allowed = 4*traced + freeTracing
		} else if round >= 3 && traced > allowed {
			return
		}
		if live := h.liveObjects(); live >= fewest {
			left--
		} else {
			if round > 0 {
				allowed += 4 * (fewest - live)
			}
			fewest = live
		}
		deadline := sinceStart() + hookPatience
		h.hooks.await(func() bool { return h.openScopes() == 0 || h.onlyHooksAtWork() && sinceStart() < deadline })
		if h.hooks.called.Load() == called || !h.onlyHooksAtWork() {
			return
		}
	}
}

// onlyHooksAtWork reports whether every open scope could be a hook's.
func (h *Heap) onlyHooksAtWork() bool { return h.openScopes() <= int(h.hooks.running.Load()) }

func (h *Heap) callerHasScope() bool {
	if h.openScopes() == 0 {
		return false
	}
	around := lookAround()
	return around.scopes+around.doubtful > 0
}

func (h *Heap) collectOnce(why trigger, always bool) {
	h.chores.Lock()
	m := h.claimAny(false)
	if m == nil {
		h.chores.Unlock()
		return
	}
	if why == byCall {
		h.grace.stopBatching()
	}
	// What a sweep frees may have held the last outside reference to another
	// cycle. While other goroutines make candidates, the loop has to end sooner.
	activity := h.totals()[uses]
	for round := 0; m.catchUp() || always; round++ {
		if round >= 2 && (h.openScopes() != 0 || h.totals()[uses] != activity) {
			break
		}
		m.collectFully(why, true)
		always = false
	}
	if h.debug != nil && why == byLimit {
		h.debug.evict(m, 0)
	}
	m.cache.Flush()
	h.retireSpares()
	h.chores.Unlock()
	m.release()
}

// catchUp applies every decrement that it can and ends the collection under way.
// It reports whether there are candidates. The caller holds chores.
func (m *mutator) catchUp() bool {
	h := m.heap
	h.tracer.mu.Lock()
	m.finishCollection()
	m.drainEverything(true)
	return h.rootsBuffered() != 0 || h.tracer.deferred.Load() != 0 || h.tracer.collecting.Load()
}

func (m *mutator) drainEverything(thorough bool) {
	m.gather(thorough)
	m.heap.grace.draining.Lock()
	defer m.heap.grace.draining.Unlock()
	m.drainAll()
}

// collectFully runs one collection of all buffers from start to end.
func (m *mutator) collectFully(why trigger, major bool) {
	t := &m.heap.tracer
	for t.mu.Lock(); t.collecting.Load(); t.mu.Lock() {
		m.finishCollection()
	}
	m.heap.startCollection(why, major, everyMutator)
	m.finishCollection()
}
