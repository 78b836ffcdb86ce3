package pages

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// thin gives back all but one page of each chunk's worth, and returns those.
func thin(p *Pool, m *machine, lots []lot) (kept []lot) {
	for i, l := range lots {
		if i%chunkPages == 5 {
			kept = append(kept, l)
		} else {
			m.give(p, l)
		}
	}
	p.Trim(0)
	return kept
}

func TestPagesThatWentBackAreNotFilledAgain(t *testing.T) {
	p, m := simulate(t, "linux")
	kept := thin(p, m, m.takeSingly(p, 256*mib))
	m.collapse()
	assert.EqualValues(t, len(kept)*Size, m.charged())

	m.takeSingly(p, 3)
	m.collapse()
	assert.EqualValues(t, (len(kept)+3)*Size, m.charged(), "light use changes nothing")
}

func TestSmallPoolCostsOnlyThePagesThatAreTaken(t *testing.T) {
	p, m := simulate(t, "linux")
	for taken := 1; taken < 8*mib; taken++ {
		m.take(p, 1)
		p.Prefault()
		m.collapse()
		require.EqualValues(t, taken*Size, m.charged())
	}
}

func TestGrowingPoolGetsHugePagesForOneCallASegment(t *testing.T) {
	for _, n := range []int{1, 5, 100} {
		p, m := simulate(t, "linux")
		for range 256 * mib / n {
			m.take(p, n)
		}
		assert.GreaterOrEqual(t, m.faultedHuge, 240*mib)
		assert.LessOrEqual(t, m.calls["Huge"]+m.calls["NoHuge"], m.calls["Map"]+1)
	}
}

func TestPoolThatGrowsAgainAfterTrimGetsHugePages(t *testing.T) {
	p, m := simulate(t, "linux")
	lots := m.takeSingly(p, 256*mib)
	for i := 16 * mib; i < len(lots); i++ {
		if i%(64*mib) != 50*mib { // one page keeps each large segment
			m.give(p, lots[i])
		}
	}
	p.Trim(0)
	m.faultedHuge = 0
	m.takeSingly(p, 240*mib)
	assert.GreaterOrEqual(t, m.faultedHuge, 230*mib)
}

func TestSparsePoolThatFillsUpIsAllowedHugePagesAgain(t *testing.T) {
	p, m := simulate(t, "linux")
	kept := thin(p, m, m.takeSingly(p, 256*mib))
	m.takeSingly(p, 256*mib-len(kept))
	allowed := 0
	for _, r := range m.regions {
		if r.huge {
			allowed += count(r.pages, isResident)
		}
	}
	assert.GreaterOrEqual(t, allowed, 248*mib)
}

func TestTrimOfWholeChunksLeavesHugePagesAllowed(t *testing.T) {
	p, m := simulate(t, "linux")
	lots := m.takeSingly(p, 128*mib)
	m.give(p, lots[100*mib:110*mib]...)
	clear(m.calls)
	p.Trim(0)
	assert.Equal(t, map[string]int{"Discard": 3}, m.calls)
}

func TestRefusedAdviceIsNotRepeatedAndStopsNothing(t *testing.T) {
	p, m := simulate(t, "linux")
	m.refuse("Huge", "NoHuge")
	kept := thin(p, m, m.takeSingly(p, 64*mib))
	assert.EqualValues(t, len(kept)*Size, p.Mapped())
	assert.LessOrEqual(t, m.calls["Huge"]+m.calls["NoHuge"], 3*m.calls["Map"])
}
