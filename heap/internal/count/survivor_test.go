package count

import (
	"runtime"
	"sync"
	"testing"

	"github.com/rcheap/rcheap/heap/internal/major"
	"github.com/rcheap/rcheap/rcatomic"
)

type noRoots struct{}

func (noRoots) Parts() int { return 0 }

func (noRoots) AppendPart(dst []rcatomic.Object, _ int) []rcatomic.Object { return dst }

// This is for the race detector. Once a count has gone, the object's other owner may free it.
func TestSurvivorOfADecrementIsNotReadAgain(t *testing.T) {
	m := newMutator(t)
	m.shared.Major.Store(major.Start(1, m.cells.Arena(), m.shared.Clock, nil, noRoots{}))
	o := m.node()
	o.Header().Inc()
	m.Skip = 1 // so that no Buffered flag holds its memory
	var wg sync.WaitGroup
	wg.Go(func() { m.apply(o) })
	for o.Header().Load() != rcatomic.Unique {
		runtime.Gosched()
	}
	*(*rcatomic.Kind)((o - 8).Pointer()) = 0 // as when its pages are reused
	wg.Wait()
}
