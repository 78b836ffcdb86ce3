package pages

import (
	"maps"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

// mib is a mebibyte, in pages.
const mib = 1 << 20 / Size

func eachFlavor(t *testing.T, test func(t *testing.T, p *Pool, m *machine)) {
	for flavor := range flavors {
		t.Run(flavor, func(t *testing.T) {
			p, m := simulate(t, flavor)
			test(t, p, m)
		})
	}
}

func TestMappedIsWhatTheSystemChargesWhateverIsDoneOrRefused(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p, m := simulate(t, rapid.SampledFrom(slices.Sorted(maps.Keys(flavors))).Draw(t, "system"))
		var lots []lot
		t.Repeat(map[string]func(*rapid.T){
			"take": func(t *rapid.T) {
				n := rapid.OneOf(rapid.IntRange(1, 9), rapid.IntRange(10, 150)).Draw(t, "pages")
				for range rapid.IntRange(1, 300/n).Draw(t, "times") {
					l, err := m.tryTake(p, n)
					if err != nil {
						require.ErrorIs(t, err, errRefused)
						return
					}
					lots = append(lots, l)
				}
			},
			"give": func(t *rapid.T) {
				from, every := rapid.IntRange(0, len(lots)).Draw(t, "from"), rapid.IntRange(1, 40).Draw(t, "keep every")
				kept := lots[:from]
				for i, l := range lots[from:] {
					if i%every == 1 {
						kept = append(kept, l)
					} else {
						m.give(p, l)
					}
				}
				lots = kept
			},
			"trim":      func(t *rapid.T) { p.Trim(rapid.Uint64Range(0, 8<<20).Draw(t, "keep")) },
			"trim idle": func(*rapid.T) { p.TrimIdle() },
			"prefault":  func(*rapid.T) { p.Prefault() },
			"refuse": func(t *rapid.T) {
				calls := []string{"Map", "Unmap", "Discard", "Commit", "Decommit"}
				m.refuse(rapid.SliceOfN(rapid.SampledFrom(calls), 0, 2).Draw(t, "calls")...)
			},
			"": func(t *rapid.T) {
				taken := 0
				for _, l := range lots {
					taken += l.n
				}
				m.collapse()
				require.Equal(t, m.charged(), p.Mapped())
				require.Equal(t, p.Mapped(), uint64(taken)*Size+p.Idle())
			},
		})
		m.refuse()
		m.give(p, lots...)
		p.Trim(0)
		require.Zero(t, m.charged())
	})
}

func TestGoroutinesShareAPoolWhileItIsTrimmed(t *testing.T) {
	eachFlavor(t, func(t *testing.T, p *Pool, m *machine) {
		kept := m.takeSingly(p, 40*mib)
		var group sync.WaitGroup
		for seed := range uint64(4) {
			group.Go(func() {
				random := rand.New(rand.NewPCG(seed, 0))
				var lots []lot
				for range 2000 {
					switch step := random.IntN(20); {
					case step == 0:
						p.Trim(0)
					case step == 1:
						p.Prefault()
					case step < 10 && len(lots) > 0:
						i := random.IntN(len(lots))
						m.give(p, lots[i])
						lots = slices.Delete(lots, i, i+1)
					default:
						l, err := m.tryTake(p, 1+random.IntN(12))
						assert.NoError(t, err)
						lots = append(lots, l)
					}
				}
				m.give(p, lots...)
			})
		}
		group.Wait()
		p.Trim(0)
		m.collapse()
		assert.EqualValues(t, len(kept)*Size, p.Mapped())
		assert.Equal(t, p.Mapped(), m.charged())
	})
}

// A system call that had the lock would hang this test.
func TestIdlePagesAreTakenAndGivenDuringAnySystemCall(t *testing.T) {
	eachFlavor(t, func(t *testing.T, p *Pool, m *machine) {
		spare := m.take(p, 1)
		seen := map[string]bool{}
		m.before = func(call string) error {
			seen[call] = true
			m.give(p, spare)
			spare = m.take(p, 1)
			return nil
		}
		lots := m.takeSingly(p, 48*mib+1)
		p.Prefault()
		m.give(p, lots...)
		p.Trim(0)
		want := []string{"Map", "Unmap", "Huge", "NoHuge", "Discard", "Populate"}
		if m.commits {
			want = []string{"Map", "Unmap", "Commit", "Decommit"}
		}
		assert.ElementsMatch(t, want, slices.Collect(maps.Keys(seen)))
	})
}

func TestIdlePagesAreUsedBeforeOthersAndKeepTheirTag(t *testing.T) {
	eachFlavor(t, func(t *testing.T, p *Pool, m *machine) {
		lots := m.takeSingly(p, 100*mib)
		m.give(p, lots[10:20]...)
		p.Trim(0)
		m.give(p, lots[1500:1503]...)
		clear(m.calls)
		base, states, err := p.Take(3)
		require.NoError(t, err)
		assert.Equal(t, lots[1500].base, base)
		assert.Equal(t, []State{tag, tag, tag}, states)
		assert.Empty(t, m.calls)
	})
}

func TestPageThatIsNotTakenCannotBeGiven(t *testing.T) {
	p, m := simulate(t, "linux")
	whole, freed := m.take(p, minSegment), m.take(p, 2)
	m.give(p, freed)
	for _, l := range []lot{freed, {whole.base, minSegment + 1}, {whole.base - Size, 1}} {
		assert.PanicsWithValue(t, "rcheap: internal error: a page was freed that is not taken", func() { p.Give(l.base, l.n, Soiled) })
	}
}

// The pool is as fragmented as it can be.
func BenchmarkTakeAndGive(b *testing.B) {
	for _, size := range []struct {
		name  string
		pages int
	}{{"64MiB", 64 * mib}, {"64GiB", 64 << 10 * mib}} {
		b.Run(size.name, func(b *testing.B) {
			p, m := simulate(b, "linux")
			lots := m.takeSingly(p, size.pages)
			for i := 0; i < len(lots)-4; i += 2 {
				m.give(p, lots[i])
			}
			m.give(p, lots[len(lots)-2:]...) // the only two that are adjacent
			for b.Loop() {
				base, _, err := p.Take(2)
				if err != nil {
					b.Fatal(err)
				}
				p.Give(base, 2, Soiled)
			}
		})
	}
}
