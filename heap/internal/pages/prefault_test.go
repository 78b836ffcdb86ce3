package pages

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestPagesFetchedAheadAreFewAndGoBackWhenUnused(t *testing.T) {
	for _, n := range []int{1, 5} {
		p, m := simulate(t, "linux")
		taken, ahead := 0, 0
		for ; taken < 200*mib; taken += n {
			m.take(p, n)
			select {
			case <-p.Growing():
				before := m.faultedHuge
				p.Prefault()
				ahead += m.faultedHuge - before
			default:
			}
			tails := (n - 1) * len(m.regions) // too short for a request
			require.Less(t, p.Idle(), uint64(chunkPages+tails+min((taken+n)/16, 6*mib))*Size)
		}
		assert.Greater(t, ahead, 150*mib)
		assert.Greater(t, p.Idle(), uint64(4<<20))
		p.Trim(0)
		assert.EqualValues(t, taken*Size, m.charged())
	}
}

func TestPoolThatReusesItsPagesIsNotGrowing(t *testing.T) {
	p, m := simulate(t, "linux")
	m.give(p, m.takeSingly(p, 64*mib)...)
	<-p.Growing()
	m.takeSingly(p, 64*mib)
	assert.Empty(t, p.Growing())
}
