package heap_test

import (
	"fmt"
	"iter"
	"maps"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	. "github.com/rcheap/rcheap/heap"
)

// A random program drives two workers, whose scopes nest and overlap, and the
// collector, one step at a time. A graph of Go objects follows along, and the
// heap is compared with it after every operation.

type modelSetting struct {
	name   string
	config Config
	tuning Tuning
}

var modelSettings = []modelSetting{
	{"Manual, tiny", Config{Mode: Manual}, tinyTuning},
	{"Inline, stepped", steppedConfig, steppedTuning},
	{"Inline, tiny, Debug", Config{Mode: Inline, Threshold: 2, Debug: true}, tinyTuning},
	{"Inline, StopThroughout", Config{Mode: Inline, Threshold: 1, StopThroughout: true}, DefaultTuning},
	{"Manual", Config{Mode: Manual}, DefaultTuning},
	{"Inline, limited", Config{Mode: Inline, Limit: 1 << 20}, DefaultTuning},
	{"Background, tiny", Config{Threshold: 1}, tinyTuning},
	{"Background", Config{}, DefaultTuning},
}

func TestRandomProgramsAgreeWithAModelInEverySetting(t *testing.T) {
	programs := rapid.SliceOfN(modelCalls(), 120, 300)
	rapid.Check(t, func(t *rapid.T) {
		program := programs.Draw(t, "program")
		for _, setting := range modelSettings {
			// The other modes have no second goroutine for the detector to watch.
			if !underRace || setting.config.Mode == Background {
				runModel(t, setting, program)
			}
		}
	})
}

// modelRun is one heap and the model of it.
type modelRun struct {
	t       *rapid.T
	setting modelSetting
	heap    *Heap
	at      string // the call under way, for failures

	objects []*modelObject // those that may not have been freed yet
	statics []*modelObject
	refs    []modelHandle[Ref[Any]]
	weaks   []modelHandle[Weak[Any]]

	worker, other *modelWorker
	overlapped    bool // since the last Collect

	lastValue uint64
	hooksMu   sync.Mutex
	hooksRun  map[uint64]int
	hooksMade map[uint64]int
}

type modelHandle[H any] struct {
	handle H
	object *modelObject
}

func runModel(t *rapid.T, setting modelSetting, program []modelCall) {
	h, err := NewTuned(setting.config, setting.tuning)
	require.NoError(t, err)
	mutator := h.Mutator()
	defer mutator.Close()
	r := &modelRun{
		t: t, setting: setting, heap: h,
		worker: newModelWorker(h.Do), other: newModelWorker(mutator.Do),
		hooksRun: map[uint64]int{}, hooksMade: map[uint64]int{},
	}
	defer r.worker.stop()
	defer r.other.stop()
	require.NoError(t, OnRelease(h, r.hook))

	for i, call := range program {
		r.at = fmt.Sprintf("%s: call %d, %v", setting.name, i, call)
		r.perform(call)
		r.compare()
	}

	r.at = setting.name + ": the end"
	r.worker.leaveAll()
	r.other.leaveAll()
	r.collect()
	for _, ref := range r.refs {
		ref.handle.Release()
	}
	r.refs = nil
	r.collect()
	for _, weak := range r.weaks {
		weak.handle.Release()
	}
	require.NoError(t, h.Verify(), r.at)
	require.NoError(t, h.Close(), r.at)
	require.Equal(t, r.hooksMade, r.hooksRun, "%s: every hook runs once", r.at)
}

func (r *modelRun) hook(o *modelHooked) {
	r.hooksMu.Lock()
	defer r.hooksMu.Unlock()
	r.hooksRun[o.ID]++
}

func (r *modelRun) hookRuns(o *modelObject) int {
	r.hooksMu.Lock()
	defer r.hooksMu.Unlock()
	return r.hooksRun[o.id]
}

// expect is much cheaper than require, which matters a million times a run.
func (r *modelRun) expect(ok bool, o *modelObject, promise string) {
	if !ok {
		r.t.Helper()
		r.t.Fatalf("%s: %v: expected that %s", r.at, o, promise)
	}
}

func (r *modelRun) idle() bool { return len(r.worker.levels)+len(r.other.levels) == 0 }

// live returns what has to be alive: all that a Ref, a static object or an open
// scope leads to.
func (r *modelRun) live() modelSet {
	live := modelSet{}
	for _, ref := range r.refs {
		live.reach(ref.object)
	}
	for _, o := range r.statics {
		live.reach(o)
	}
	r.worker.reach(live)
	r.other.reach(live)
	return live
}

func (r *modelRun) compare() {
	live := r.live()
	for _, o := range r.objects {
		if live[o] {
			r.expect(!o.gone, o, "a live object has never failed to upgrade")
			r.expect(r.hookRuns(o) == 0, o, "a live object's hook has not run")
			r.compareObject(o)
		}
	}
	if !r.idle() || r.overlapped {
		return
	}
	// Releases are prompt, so all garbage hangs from a cycle.
	kept := r.keptByCounts(live)
	r.forgetAllBut(kept)
	objects := r.heap.Stats().LiveObjects
	require.GreaterOrEqual(r.t, objects, live.cells(), r.at)
	require.LessOrEqual(r.t, objects, kept.cells(), r.at)
}

// keptByCounts returns what reference counting alone would not free.
func (r *modelRun) keptByCounts(live modelSet) modelSet {
	kept := modelSet{}
	for _, o := range r.objects {
		kept[o] = true
	}
	for {
		next := maps.Clone(live)
		for o := range kept {
			for child := range o.children() {
				next[child] = true
			}
		}
		if len(next) == len(kept) {
			return kept
		}
		kept = next
	}
}

func (r *modelRun) forgetAllBut(kept modelSet) {
	left := r.objects[:0]
	for _, o := range r.objects {
		if kept[o] {
			left = append(left, o)
		} else {
			o.gone = true
		}
	}
	r.objects = left
}

func (r *modelRun) collect() {
	r.heap.Collect()
	if r.idle() {
		live := r.live()
		require.Equal(r.t, live.cells(), r.heap.Stats().LiveObjects, r.at)
		for _, o := range r.objects {
			r.expect(live[o] || o.kind != modelHookedKind || r.hookRuns(o) == 1, o, "Collect has run its hook")
		}
		r.forgetAllBut(live)
		r.overlapped = false
	}
}

// step does some steps of a collection, which it starts if there is none.
func (r *modelRun) step(steps int) {
	if r.setting.config.Mode == Manual {
		return
	}
	r.overlapped = r.overlapped || !r.idle()
	if !r.heap.Collecting() {
		r.heap.StartIdleCollections()
	}
	steppedCollection{r.heap}.advance(steps)
}

// modelWorker is a coroutine that stays inside its scopes between operations.
type modelWorker struct {
	levels []*modelLevel
	do     func(func(*Scope) error) error
	task   func() // nil asks it to leave its innermost scope
	yield  func(struct{}) bool
	resume func() (struct{}, bool)
	stop   func()
}

// modelLevel is an open scope and the objects that it has given.
type modelLevel struct {
	scope    *Scope
	borrowed []*modelObject
}

func newModelWorker(do func(func(*Scope) error) error) *modelWorker {
	w := &modelWorker{do: do}
	w.resume, w.stop = iter.Pull(func(yield func(struct{}) bool) {
		w.yield = yield
		w.serve()
	})
	w.resume()
	return w
}

func (w *modelWorker) serve() {
	for w.yield(struct{}{}) && w.task != nil {
		w.task()
	}
}

func (w *modelWorker) run(task func()) {
	w.task = task
	w.resume()
}

func (w *modelWorker) enter() {
	do := w.do
	if n := len(w.levels); n > 0 {
		do = w.levels[n-1].scope.Do
	}
	w.run(func() {
		err := do(func(s *Scope) error {
			w.levels = append(w.levels, &modelLevel{scope: s})
			w.serve()
			w.levels = w.levels[:len(w.levels)-1]
			return nil
		})
		if err != nil {
			panic(err)
		}
	})
}

func (w *modelWorker) leave() {
	if len(w.levels) > 0 {
		w.run(nil)
	}
}

func (w *modelWorker) leaveAll() {
	for len(w.levels) > 0 {
		w.leave()
	}
}

func (w *modelWorker) borrowed() (all []*modelObject) {
	for _, l := range w.levels {
		all = append(all, l.borrowed...)
	}
	return all
}

func (w *modelWorker) reach(set modelSet) {
	for _, o := range w.borrowed() {
		set.reach(o)
	}
}
