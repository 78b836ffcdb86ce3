package count

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rcheap/rcheap/rcatomic"
)

// Each store is made twice from the same state, since addresses decide which entries collide.
func TestExchangeDoesWhatRaiseInAndLowerDo(t *testing.T) {
	for _, objects := range []int{3, 20, 4 * ledgerLen} {
		m, random := newMutator(t), rand.New(rand.NewPCG(1, uint64(objects)))
		all := make([]rcatomic.Object, objects)
		for i := range all {
			all[i] = m.node()
		}
		pick := func() rcatomic.Object { return all[random.IntN(objects)] }
		for scope := range 400 {
			m.shared.Editing.Store(scope%4 == 0)
			m.open()
			for range random.IntN(12) {
				m.shared.Clock.Advance()
				m.compareExchange(pick(), pick())
			}
			m.close()
		}
	}
}

func (m *mutator) compareExchange(owner, o rcatomic.Object) {
	slot := owner.Slot(left)
	was := slot.Load()
	touched := slices.DeleteFunc([]rcatomic.Object{owner, o, was, m.ledger.entries[place(o)].object, m.ledger.entries[place(was)].object},
		func(o rcatomic.Object) bool { return o == 0 })
	type state struct {
		ledger  ledger
		log     []Decrement
		headers []rcatomic.Word
		stamps  []uint32
	}
	look := func() state {
		s := state{ledger: m.ledger, log: slices.Clone(m.Log)}
		for _, o := range touched {
			s.headers, s.stamps = append(s.headers, o.Header().Load()), append(s.stamps, StampOf(o))
		}
		return s
	}
	before := look()
	m.exchangeAny(owner, slot, o)
	want := look()

	m.ledger, m.Log = before.ledger, before.log
	for i, o := range touched {
		o.Header().Init(before.headers[i])
		*o.Mark() = before.stamps[i]
	}
	slot.Swap(was)
	require.Equal(m.t, was, m.Exchange(owner, slot, o))
	require.Equal(m.t, o, slot.Load())
	require.Equal(m.t, want, look())
}

func TestExchangeSpendsACredit(t *testing.T) {
	m := newMutator(t)
	owner, hub := m.node(), m.node()
	require.True(t, m.credits.earn(hub, 2))
	m.open()
	m.Exchange(owner, owner.Slot(left), hub)
	m.close()
	assert.Equal(t, rcatomic.Unique, hub.Header().Load())
	assert.Len(t, slices.Collect(m.Credits()), 1)
}
