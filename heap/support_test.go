package heap_test

import (
	"fmt"
	"os"
	"os/exec"
	"sync"
	"testing"
	"testing/synctest"
	"time"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	. "github.com/rcheap/rcheap/heap"
	"github.com/rcheap/rcheap/rcatomic"
)

// underRace says that the race detector is on.
var underRace bool

// sized shrinks a test's size where the code runs many times slower.
func sized(n int) int {
	if underRace || testing.Short() {
		return n / 16
	}
	return n
}

// hangTime only tells a hang from progress. No test measures speed with it.
const hangTime = time.Minute

var everyMode = []Mode{Background, Inline, Manual}

// eachConfig runs a test in every mode, with and without Debug.
func eachConfig(t *testing.T, test func(t *testing.T, h *Heap)) {
	t.Helper()
	eachMode(t, test)
	for _, mode := range everyMode {
		t.Run(mode.String()+"Debug", func(t *testing.T) { test(t, testHeap(t, Config{Mode: mode, Debug: true})) })
	}
}

// retained returns a Ref to what build makes in a scope of its own.
func retained[T any](tb testing.TB, h *Heap, build func(*Scope) *T) (r Ref[T]) {
	tb.Helper()
	do(tb, h, func(s *Scope) { r = Retain(s, build(s)) })
	return r
}

func numbered(s *Scope, id uint64) *node {
	n := Alloc[node](s)
	n.ID = id
	return n
}

func retainedNode(tb testing.TB, h *Heap, id uint64) Ref[node] {
	tb.Helper()
	return retained(tb, h, func(s *Scope) *node { return numbered(s, id) })
}

func retainedRing(tb testing.TB, h *Heap, length int) Ref[node] {
	tb.Helper()
	return retained(tb, h, func(s *Scope) *node { return ring(s, 1, length) })
}

// chainOf returns the head of a singly linked list with IDs from 1 on.
func chainOf(s *Scope, length int) (head *node) {
	for id := length; id > 0; id-- {
		n := numbered(s, uint64(id))
		n.Next.Store(s, head)
		head = n
	}
	return head
}

// idsFrom lists the IDs along Next, to the end of a chain or once round a ring.
func idsFrom(s *Scope, head *node) (ids []uint64) {
	for n := head; n != nil && (n != head || ids == nil); n = n.Next.Load(s) {
		ids = append(ids, n.ID)
	}
	return ids
}

func idsOf(tb testing.TB, h *Heap, r Ref[node]) (ids []uint64) {
	tb.Helper()
	do(tb, h, func(s *Scope) { ids = idsFrom(s, r.Get(s)) })
	return ids
}

func weakTo[T any](s *Scope, p *T) Weak[T] {
	r := Retain(s, p)
	defer r.Release()
	return r.Downgrade()
}

func canUpgrade[T any](w Weak[T]) bool {
	r, ok := w.Upgrade()
	r.Release()
	return ok
}

func liveCount(h *Heap) int { return int(h.Stats().LiveObjects) }

// overwriteFreed reuses the cells of freed nodes, so that a node that was freed
// too early shows it.
func overwriteFreed(tb testing.TB, h *Heap) {
	tb.Helper()
	do(tb, h, func(s *Scope) { ring(s, 1<<60, 64) })
}

// panicText returns what fn panics with.
func panicText(fn func()) (text string) {
	defer func() {
		if value := recover(); value != nil {
			text = fmt.Sprint(value)
		}
	}()
	fn()
	return "no panic"
}

// parkScope keeps a scope open on another goroutine until leave is called. The
// scope runs enter first, and what that returns, if not nil, last.
func parkScope(t *testing.T, h *Heap, enter func(*Scope) func()) (leave func()) {
	t.Helper()
	entered, resume, left := make(chan struct{}), make(chan struct{}), make(chan struct{})
	go func() {
		defer close(left)
		assert.NoError(t, h.Do(func(s *Scope) error {
			var last func()
			if enter != nil {
				last = enter(s)
			}
			close(entered)
			if <-resume; last != nil {
				last()
			}
			return nil
		}))
	}()
	<-entered
	leave = sync.OnceFunc(func() {
		close(resume)
		<-left
	})
	t.Cleanup(leave)
	return leave
}

func waitUntil(t *testing.T, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(hangTime); !done(); time.Sleep(200 * time.Microsecond) {
		require.True(t, time.Now().Before(deadline), "gave up waiting until %s", what)
	}
}

func waitForLive(t *testing.T, h *Heap, want int) {
	t.Helper()
	waitUntil(t, fmt.Sprintf("%d objects are live", want), func() bool { return liveCount(h) == want })
}

// mustReturn fails the test if fn hangs.
func mustReturn(t *testing.T, what string, fn func()) {
	t.Helper()
	done := make(chan struct{})
	go func() {
		defer close(done)
		fn()
	}()
	select {
	case <-done:
	case <-time.After(hangTime):
		t.Fatalf("%s did not return", what)
	}
}

const childVariable = "RCHEAP_TEST_CHILD"

func inChildProcess() bool { return os.Getenv(childVariable) != "" }

// runChildProcess runs the calling test again in a process of its own, started
// through the wrapper command if there is one.
func runChildProcess(t *testing.T, wrapper ...string) (output string, err error) {
	t.Helper()
	if testing.Short() {
		t.Skip("starts a process")
	}
	self, err := os.Executable()
	require.NoError(t, err)
	args := append(wrapper, self, "-test.v", "-test.run=^"+t.Name()+"$")
	cmd := exec.CommandContext(t.Context(), args[0], args[1:]...)
	cmd.Env = append(os.Environ(), childVariable+"=1", "GORACE=atexit_sleep_ms=0")
	out, err := cmd.CombinedOutput()
	return string(out), err
}

// objectOf leads to an object's header, for tests that damage it or that watch its counts.
func objectOf[T any](p *T) rcatomic.Object { return rcatomic.Object(uintptr(unsafe.Pointer(p))) }

// slotOf returns the one word of a Field.
func slotOf[T any](f *Field[T]) *rcatomic.Slot { return (*rcatomic.Slot)(unsafe.Pointer(f)) }

// startBatching overlaps scopes until the heap batches its releases, as a busy one does.
// Collect ends that, and so does a pause in Background mode.
func startBatching(t *testing.T, h *Heap) {
	t.Helper()
	defer parkScope(t, h, nil)()
	for range 4 * DefaultTuning.Overlaps {
		do(t, h, func(s *Scope) { Retain(s, Alloc[uint8](s)).Release() })
	}
}

func nest(tb testing.TB, s *Scope, fn func(*Scope)) {
	tb.Helper()
	require.NoError(tb, s.Do(func(inner *Scope) error {
		fn(inner)
		return nil
	}))
}

// refused checks that a mistake panics with a message that names it, and leaves
// the heap intact and usable.
func refused(t *testing.T, h *Heap, want string, mistake func()) {
	t.Helper()
	text := panicText(mistake)
	assert.Contains(t, text, "rcheap: ")
	assert.Contains(t, text, want)
	require.Zero(t, h.Stats().OpenScopes)
	require.NoError(t, h.Verify())
	overwriteFreed(t, h)
}

func refusedInScope(t *testing.T, h *Heap, want string, mistake func(*Scope)) {
	t.Helper()
	refused(t, h, want, func() { do(t, h, mistake) })
}

// eachModeInABubble runs a test in every mode under testing/synctest. The clock moves only when
// every goroutine waits, so the heap's own goroutine works only while the test sleeps.
func eachModeInABubble(t *testing.T, config Config, test func(t *testing.T, h *Heap)) {
	t.Helper()
	for _, config.Mode = range everyMode {
		t.Run(config.Mode.String(), func(t *testing.T) { inABubble(t, config, test) })
	}
}

func inABubble(t *testing.T, config Config, test func(t *testing.T, h *Heap)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) { test(t, testHeap(t, config)) })
}

// atDepth calls fn beneath that many frames.
//
//go:noinline
func atDepth(depth int, fn func()) {
	if depth == 0 {
		fn()
		return
	}
	atDepth(depth-1, fn)
}
