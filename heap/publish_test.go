package heap_test

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	. "github.com/rcheap/rcheap/heap"
	"github.com/rcheap/rcheap/rcatomic"
)

// These types have no weak slots, so unlike a node they take the short cuts of a
// publish and of a trial.
type (
	bead struct {
		ID         uint64
		Next, Prev Field[bead]
	}
	// A clasp has the size of a bead, and so shares its runs.
	clasp struct {
		Bead   Field[bead]
		Number Field[uint64]
		Fan    Field[fan]
	}
	// A fan has more slots than the fast loop has room for.
	fan struct{ Clasps [100]Field[clasp] }
)

func beads(s *Scope, id uint64, length int) *bead {
	head := Alloc[bead](s)
	head.ID = id
	tail := head
	for range length - 1 {
		b := Alloc[bead](s)
		b.ID = id
		b.Prev.Store(s, tail)
		tail.Next.Store(s, b)
		tail = b
	}
	tail.Next.Store(s, head)
	head.Prev.Store(s, tail)
	return head
}

// tangle builds a random graph of mixed types. It returns its root, and the
// targets of each object.
func tangle(s *Scope, rng *rand.Rand) (*fan, map[rcatomic.Object][]rcatomic.Object) {
	var (
		beads   []*bead
		clasps  []*clasp
		numbers []*uint64
		fans    = []*fan{Alloc[fan](s)}
	)
	for range 1 << rng.IntN(13) {
		switch n := rng.IntN(32); {
		case n < 12:
			beads = append(beads, Alloc[bead](s))
		case n < 24:
			clasps = append(clasps, Alloc[clasp](s))
		case n < 31:
			numbers = append(numbers, Alloc[uint64](s))
		default:
			fans = append(fans, Alloc[fan](s))
		}
	}
	edges := map[rcatomic.Object][]rcatomic.Object{}
	for _, b := range beads {
		edges[objectOf(b)] = []rcatomic.Object{aim(s, rng, &b.Next, beads), aim(s, rng, &b.Prev, beads)}
	}
	for _, c := range clasps {
		edges[objectOf(c)] = []rcatomic.Object{aim(s, rng, &c.Bead, beads), aim(s, rng, &c.Number, numbers), aim(s, rng, &c.Fan, fans)}
	}
	for _, f := range fans {
		for i := range f.Clasps {
			edges[objectOf(f)] = append(edges[objectOf(f)], aim(s, rng, &f.Clasps[i], clasps))
		}
	}
	return fans[0], edges
}

// aim stores one of the targets in a field, or leaves it nil.
func aim[T any](s *Scope, rng *rand.Rand, f *Field[T], targets []*T) rcatomic.Object {
	if len(targets) != 0 && rng.IntN(4) != 0 {
		f.Store(s, targets[rng.IntN(len(targets))])
	}
	return objectOf(f.Load(s))
}

func TestPublishingCountsExactlyWhatItReaches(t *testing.T) {
	h := testHeap(t, Config{Mode: Manual})
	for seed := range uint64(sized(320)) {
		var root Ref[fan]
		counts := map[rcatomic.Object]uint32{}
		do(t, h, func(s *Scope) {
			first, edges := tangle(s, rand.New(rand.NewPCG(seed, 0)))
			root = Retain(s, first)
			for work := []rcatomic.Object{objectOf(first)}; len(work) > 0; work = work[1:] {
				if o := work[0]; o != 0 {
					if counts[o]++; counts[o] == 1 {
						work = append(work, edges[o]...)
					}
				}
			}
		})
		for o, want := range counts {
			require.Equal(t, want, o.Header().Load().Strong(), "seed %d", seed)
		}
		require.Equal(t, len(counts), liveCount(h), "seed %d", seed)
		root.Release()
		h.Collect()
		require.Zero(t, liveCount(h), "seed %d", seed)
	}
}

func TestShortcutsOfAPublishRefuseBadPointers(t *testing.T) {
	// All three are of one size class.
	type (
		target  [40]uint64
		wrapper [1]target
		carrier struct {
			Meta  uint64 // lies where the meta word of an object at Inner would
			Inner target
		}
	)
	eachConfig(t, func(t *testing.T, h *Heap) {
		shared := retained(t, h, Alloc[Field[target]])
		defer shared.Release()
		for _, bad := range []func(*Scope) *target{
			func(s *Scope) *target { return &Alloc[wrapper](s)[0] },
			func(s *Scope) *target {
				kind, c := uint64(objectOf(Alloc[target](s)).Kind()), Alloc[carrier](s)
				c.Meta = kind<<32 | kind
				return &c.Inner
			},
		} {
			refusedInScope(t, h, "middle of an object", func(s *Scope) { shared.Get(s).Store(s, bad(s)) })
			refusedInScope(t, h, "middle of an object", func(s *Scope) {
				p, young := bad(s), Alloc[Field[target]](s)
				young.Store(s, p)
				Retain(s, young)
			})
			assert.Equal(t, 1, liveCount(h))
		}
	})
}
