package count

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/rcheap/rcheap/heap/internal/cell"
	"github.com/rcheap/rcheap/heap/internal/fixture"
	"github.com/rcheap/rcheap/heap/internal/major"
	"github.com/rcheap/rcheap/heap/internal/tally"
	"github.com/rcheap/rcheap/rcatomic"
)

// outcome is all that one decrement can change.
type outcome struct {
	header                                        rcatomic.Word
	candidates, postponed, shaded, skip, deferred int
	countOps                                      int
	credited                                      bool
}

func TestDecrementThatIsFetchedWithOthersDoesWhatItWouldAlone(t *testing.T) {
	cyclic, leaf := fixture.KindOf[fixture.Node](t), fixture.KindOf[int](t)
	for _, kind := range []rcatomic.Kind{cyclic, leaf} {
		for _, extra := range []rcatomic.Word{0, 1, 99} {
			for _, flag := range []rcatomic.Word{0, rcatomic.Held, rcatomic.Buffered, rcatomic.Tried, rcatomic.Static} {
				for setting := range 8 {
					skip, marking, sort := setting&1, setting&2 != 0, Kind(setting&4)
					after := func(list func(*mutator) *[]Decrement) outcome {
						m := newMutator(t)
						m.shared.Crediting.Store(true)
						if m.Skip = skip; marking {
							m.shared.Major.Store(major.Start(1, m.cells.Arena(), m.shared.Clock, nil, noRoots{}))
						}
						o := fixture.Allocate(t, &m.cells, kind, nodeSize)
						o.Header().Init(rcatomic.Unique + extra | flag)
						o.Header().WeakInc()
						if sort == Strong {
							o.Header().WeakDec()
						}
						m.Enter()
						*list(m) = []Decrement{o | sort}
						m.Run(math.MaxInt)
						return outcome{
							o.Header().Load(), len(m.Candidates), len(m.Log), len(m.shaded), m.Skip,
							m.total(tally.Deferred), m.total(tally.CountOps), m.HasCredits(),
						}
					}
					alone := after(func(m *mutator) *[]Decrement { return &m.stack })
					together := after(func(m *mutator) *[]Decrement { return &m.later })
					assert.Equal(t, alone, together, "kind %#x, %d more owners, flag %#x, setting %d", kind, extra, flag, setting)
				}
			}
		}
	}
}

func TestEqualDecrementsThatAreFetchedTogetherMakeNoCandidate(t *testing.T) {
	m := newMutator(t)
	o := m.node()
	o.Header().Inc()
	m.Skip, m.later = 1, []Decrement{o, o}
	m.Run(math.MaxInt)
	assert.False(t, alive(o))
	assert.Zero(t, m.total(tally.Deferred))
}

func TestFetchedDecrementsWaitOnceTheBudgetIsSpent(t *testing.T) {
	m := newMutator(t)
	o := fixture.New[int](t, &m.cells)
	o.Header().Inc()
	m.later = []Decrement{o}
	assert.Zero(t, m.Run(0))
	assert.Equal(t, rcatomic.Unique+1, o.Header().Load())
	assert.True(t, m.Unfinished())
}

func TestFetchedLeafDiesAsItWouldAlone(t *testing.T) {
	for name, prepare := range map[string]func(*mutator, rcatomic.Object){
		"plain":   func(*mutator, rcatomic.Object) {},
		"stamped": (*mutator).stamp,
		"hooked":  func(_ *mutator, o rcatomic.Object) { o.Format(rcatomic.Unique, o.Kind()|cell.Hooked) },
	} {
		after := func(list func(*mutator) *[]Decrement) []int {
			m := newMutator(t)
			o := fixture.New[int](t, &m.cells)
			m.open()
			prepare(m, o)
			m.Horizon = m.shared.Clock.Horizon()
			*list(m) = []Decrement{o}
			m.Run(math.MaxInt)
			return []int{
				int(o.Header().Load()), len(m.Log), len(m.hooked), int(m.cells.Stock()),
				m.total(tally.CountOps), m.total(tally.FreedByCount), m.total(tally.FreedByCount + 1),
			}
		}
		assert.Equal(t, after(func(m *mutator) *[]Decrement { return &m.stack }), after(func(m *mutator) *[]Decrement { return &m.later }), name)
	}
}
