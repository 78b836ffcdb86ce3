// Package limit keeps room under a heap's limit, and refuses what does not fit.
package limit

import (
	"errors"
	"fmt"
	"runtime"
	"time"

	"go.uber.org/atomic"

	"github.com/rcheap/rcheap/heap/internal/arena"
	"github.com/rcheap/rcheap/heap/internal/epoch"
	"github.com/rcheap/rcheap/heap/internal/goroutine"
	"github.com/rcheap/rcheap/heap/internal/hooks"
	"github.com/rcheap/rcheap/heap/internal/tally"
)

// patience is how long a goroutine that is about to run out of room waits for hooks, and
// for a scope that holds up garbage, once for each such scope.
const patience = 200 * time.Millisecond

// ErrLimit is heap.ErrLimit.
var ErrLimit = errors.New("rcheap: out of memory")

// Heap is what a Keeper needs of the rest.
type Heap interface {
	// Reclaim frees what the mode allows without being asked, and CollectForRoom all that it can.
	Reclaim()
	CollectForRoom()
	WaitingDecrements() uint64
	// CallerIsInside reports whether the caller is in a scope or a hook of the heap.
	CallerIsInside() bool
}

// Keeper keeps room. A scope that runs out of it cannot free the garbage that was made since
// it began, so the heap collects between scopes, well before it is full.
type Keeper struct {
	Heap  Heap
	Limit uint64 // or zero
	Arena *arena.Arena
	Clock *epoch.Clock
	Book  *tally.Book
	Hooks *hooks.Runner

	floor    atomic.Uint64 // the bytes in use when no garbage was held up
	mark     atomic.Uint64 // the bytes in use at which to collect
	gaveUpOn atomic.Uint64 // the pin of the last scope that outlasted patience
}

// Reset says that no garbage is among the bytes in use.
func (k *Keeper) Reset(used uint64) {
	k.floor.Store(used)
	k.mark.Store(used + max((k.Limit-used)/2, k.Limit/128))
}

// Relieve runs after a scope. It collects once half of the room above the floor has gone. If
// a scope holds the garbage up and three quarters have gone, it waits a little for that
// scope, which would otherwise find no room when it next allocates.
func (k *Keeper) Relieve(watch *tally.Stopwatch) {
	used, floor := k.Arena.Used(), k.floor.Load()
	if used < k.mark.Load() {
		if used+k.Limit/64 < floor {
			k.Reset(used)
		}
		return
	}
	watch.Begin()
	since := k.Clock.Advance()
	k.Heap.Reclaim()
	if k.Clock.Horizon().Scopes <= since || k.Hooks.Running() {
		room := k.Limit - floor
		if brake := k.Limit - room/4; k.Arena.Used() < brake {
			k.mark.Store(min(brake, used+room/16))
			runtime.Gosched()
			return
		}
		if k.Heap.CallerIsInside() {
			k.mark.Store(used + room/16)
			return
		}
		began := k.Book.Now()
		k.Hooks.Await(func() bool { return k.Book.Since(began) < patience })
		k.outwaitScopes(since + 1)
		k.Heap.Reclaim()
	}
	k.Reset(min(used, k.Arena.Used()))
}

// outwaitScopes waits a little for the scopes with pins below an epoch, if they hold up
// decrements.
func (k *Keeper) outwaitScopes(epoch uint64) {
	oldest := k.Clock.Horizon().Scopes
	if oldest >= epoch || oldest == k.gaveUpOn.Load() || k.Heap.WaitingDecrements() == 0 {
		return
	}
	began := k.Book.Now()
	for wait := (goroutine.Backoff{}); oldest < epoch; oldest = k.Clock.Horizon().Scopes {
		if k.Book.Since(began) > patience {
			k.gaveUpOn.Store(oldest)
			return
		}
		wait.Sleep()
	}
}

// MakeRoom collects until try succeeds, for a scope with a pin that needs size bytes. If
// that fails it returns the error for Do.
func (k *Keeper) MakeRoom(pin uint64, size uintptr, try func() error) error {
	err := try()
	for attempt := 0; err != nil && attempt < 3; attempt++ {
		if attempt > 0 {
			k.outwaitScopes(pin)
		}
		k.Heap.CollectForRoom()
		err = try()
	}
	switch {
	case err == nil:
		return nil
	case errors.Is(err, arena.ErrFull):
		return fmt.Errorf("%w: %d more bytes do not fit under Config.Limit (%d of %d in use); release objects, and Weaks to dead ones, or raise the limit",
			ErrLimit, size, k.Arena.Used(), k.Limit)
	}
	return fmt.Errorf("%w: %w", ErrLimit, err)
}

// Refusal is the panic that unwinds a scope whose allocation did not fit.
type Refusal struct{ Err error }

func (r Refusal) Error() string { return r.Err.Error() }

func (r Refusal) Unwrap() error { return r.Err }

// Caught turns a recovered Refusal into Do's result. The scope may have recovered it
// already, and then ended in some other way.
func Caught(recovered any, result error) error {
	if r, ok := recovered.(Refusal); ok {
		return r.Err
	}
	if recovered != nil {
		panic(recovered)
	}
	return result
}
