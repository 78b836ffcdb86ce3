package heap_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"

	"github.com/rcheap/rcheap/heap"
)

type shotNode struct {
	kind, name string
	id, size   int
	edges      []shotEdge
}

type shotEdge struct {
	kind, name string
	to         *shotNode
}

// follow returns the target of the edge with a name.
func (n *shotNode) follow(name string) *shotNode {
	for _, e := range n.edges {
		if e.name == name {
			return e.to
		}
	}
	return nil
}

func (n *shotNode) describeEdges() (all []string) {
	for _, e := range n.edges {
		all = append(all, fmt.Sprint(e.kind, " ", e.name, " ", e.to.name))
	}
	return all
}

// readSnapshot decodes a file by its own header, and checks that its parts agree.
func readSnapshot(t *testing.T, text []byte) []*shotNode {
	t.Helper()
	var file struct {
		Snapshot struct {
			Meta struct {
				NodeFields []string `json:"node_fields"`
				NodeTypes  []any    `json:"node_types"`
				EdgeFields []string `json:"edge_fields"`
				EdgeTypes  []any    `json:"edge_types"`
			}
			NodeCount int `json:"node_count"`
			EdgeCount int `json:"edge_count"`
		}
		Nodes, Edges []int
		Strings      []string
	}
	require.NoError(t, json.Unmarshal(text, &file))
	meta := file.Snapshot.Meta
	require.Equal(t, []string{"type", "name", "id", "self_size", "edge_count"}, meta.NodeFields[:5])
	require.Equal(t, []string{"type", "name_or_index", "to_node"}, meta.EdgeFields)
	width := len(meta.NodeFields)
	require.Equal(t, file.Snapshot.NodeCount*width, len(file.Nodes))
	require.Equal(t, file.Snapshot.EdgeCount*3, len(file.Edges))

	nodes, ids := make([]*shotNode, file.Snapshot.NodeCount), map[int]bool{}
	for i := range nodes {
		row := file.Nodes[i*width:]
		nodes[i] = &shotNode{kind: meta.NodeTypes[0].([]any)[row[0]].(string), name: file.Strings[row[1]], id: row[2], size: row[3]}
		ids[row[2]] = true
	}
	require.Equal(t, len(nodes), len(ids), "IDs are unique")
	edges, reached := file.Edges, map[*shotNode]bool{nodes[0]: true}
	for i, n := range nodes {
		require.True(t, reached[n], "an earlier node owns node %d", i)
		for range file.Nodes[i*width+4] {
			e := shotEdge{kind: meta.EdgeTypes[0].([]any)[edges[0]].(string), name: fmt.Sprint(edges[1]), to: nodes[edges[2]/width]}
			if require.Zero(t, edges[2]%width); e.kind != "element" {
				e.name = file.Strings[edges[1]]
			}
			reached[e.to] = reached[e.to] || e.kind != "weak"
			n.edges, edges = append(n.edges, e), edges[3:]
		}
	}
	require.Empty(t, edges)
	return nodes
}

func snapshotOf(t *testing.T, h *heap.Heap) []byte {
	t.Helper()
	var file bytes.Buffer
	require.NoError(t, h.WriteSnapshot(&file))
	return file.Bytes()
}

// holdUntilCleanup keeps what build returns for the rest of the test.
func holdUntilCleanup[T any](t *testing.T, h *heap.Heap, build func(*heap.Scope) *T) heap.Ref[T] {
	t.Helper()
	ref, err := heap.Eval(h, func(s *heap.Scope) (heap.Ref[T], error) { return heap.Retain(s, build(s)), nil })
	require.NoError(t, err)
	t.Cleanup(ref.Release)
	return ref
}

type (
	shotLink struct {
		Number uint64
		Next   heap.Field[shotLink]
		Seen   heap.WeakField[shotLink]
	}
	shotPair  struct{ Key, Value heap.Field[shotLink] }
	shotOwner struct {
		Title      heap.Field[heap.String]
		Inner      struct{ Link heap.Field[shotLink] }
		Fixed      [2]heap.Field[shotLink]
		Links      heap.List[heap.Field[shotLink]]
		Pairs      heap.Field[heap.Array[shotPair]]
		Object     heap.Field[heap.Any]
		Kept, Gone heap.WeakField[shotLink]
	}
)

func linksOf(s *heap.Scope, n int) (head *shotLink) {
	for range n {
		l := heap.Alloc[shotLink](s)
		l.Next.Store(s, head)
		head = l
	}
	return head
}

func TestSnapshotNamesNodesForTypesAndEdgesForFieldsAndHoldsNoData(t *testing.T) {
	h := explainedHeap(t, heap.Manual)
	assert.Len(t, readSnapshot(t, snapshotOf(t, h)), 3, "an empty heap has only its roots")
	layout, err := heap.NewLayout("a \"class\"\n", 24, []int{8}, []int{16})
	require.NoError(t, err)
	holdUntilCleanup(t, h, func(s *heap.Scope) *shotOwner {
		o, link := heap.Alloc[shotOwner](s), heap.Alloc[shotLink](s)
		link.Number = 987654321
		o.Title.Store(s, heap.NewString(s, "top secret"))
		o.Inner.Link.Store(s, link)
		o.Fixed[1].Store(s, link)
		o.Links.Append(s)
		o.Links.Append(s).Store(s, link)
		o.Pairs.Store(s, heap.NewArray[shotPair](s, 100_000))
		o.Pairs.Load(s).At(99_999).Value.Store(s, link)
		record := heap.NewRecord(s, layout)
		record.Field(8).Store(s, heap.Erase(link))
		record.WeakField(16).Store(s, heap.Erase(o))
		o.Object.Store(s, heap.Erase(record))
		o.Kept.Store(s, link)
		o.Gone.Store(s, heap.Alloc[shotLink](s))
		heap.Static(s, heap.Alloc[shotPair](s))
		return o
	})
	live := h.Stats()
	dropThrough(t, h, twoWayList(2), 0) // garbage is left out

	text := snapshotOf(t, h)
	assert.NotContains(t, string(text), "secret")
	assert.NotContains(t, string(text), "987654321")
	nodes := readSnapshot(t, text)
	assert.Equal(t, []string{"element 1 (Refs)", "element 2 (Statics)"}, nodes[0].describeEdges())
	assert.Equal(t, []string{"element 1 heap_test.shotPair"}, nodes[2].describeEdges())
	owner := nodes[1].follow("1")
	assert.Equal(t, "object", owner.kind)
	assert.Equal(t, []string{
		"property Title heap.String",
		"property Inner.Link heap_test.shotLink",
		"property Fixed[] heap_test.shotLink",
		"property Links heap.Array[heap.Field[heap_test.shotLink]]",
		"property Pairs heap.Array[heap_test.shotPair]",
		"property Object a \"class\"\n",
		"weak Kept heap_test.shotLink",
	}, owner.describeEdges())
	assert.Equal(t, []string{"element 1 heap_test.shotLink"}, owner.follow("Links").describeEdges())
	assert.Equal(t, []string{"property Value heap_test.shotLink"}, owner.follow("Pairs").describeEdges())
	assert.Equal(t, []string{"property +8 heap_test.shotLink", "weak +16 heap_test.shotOwner"}, owner.follow("Object").describeEdges())

	size := 0
	for _, n := range nodes {
		size += n.size
	}
	assert.EqualValues(t, live.LiveBytes, size)
	assert.EqualValues(t, live.LiveObjects, len(nodes)-3)

	holdUntilCleanup(t, h, func(s *heap.Scope) *shotLink { return linksOf(s, 3) })
	for _, e := range readSnapshot(t, snapshotOf(t, h))[1].edges {
		assert.Equal(t, e.to.name == owner.name, e.to.id == owner.id, "an object keeps its ID")
	}
}

type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(p []byte) (int, error) { return f(p) }

func TestSnapshotStreamsAndStopsAtTheFirstFailedWrite(t *testing.T) {
	h := explainedHeap(t, heap.Inline)
	holdUntilCleanup(t, h, func(s *heap.Scope) *shotLink { return linksOf(s, 10_000) })
	writes := 0
	require.NoError(t, h.WriteSnapshot(writerFunc(func(p []byte) (int, error) {
		writes++
		assert.Zero(t, h.Stats().OpenScopes, "a slow writer holds nothing up")
		return len(p), nil
	})))
	require.Greater(t, writes, 3)

	full := errors.New("disk full")
	for good := range writes {
		calls := 0
		assert.ErrorIs(t, h.WriteSnapshot(writerFunc(func(p []byte) (int, error) {
			if calls++; calls > good {
				return 0, full
			}
			return len(p), nil
		})), full)
		assert.Equal(t, good+1, calls)
	}
	assert.ErrorIs(t, h.WriteSnapshot(writerFunc(func(p []byte) (int, error) { return len(p) - 1, nil })), io.ErrShortWrite)
}

func TestSnapshotWorksInAScopeAndOutlastsCloseButCannotFollowIt(t *testing.T) {
	h := explainedHeap(t, heap.Background)
	require.NoError(t, h.Do(func(s *heap.Scope) error {
		heap.Static(s, linksOf(s, 10_000))
		heap.Alloc[shotLink](s) // young objects are left out
		assert.Len(t, readSnapshot(t, snapshotOf(t, h)), 3+10_000)
		return nil
	}))
	var file bytes.Buffer
	require.NoError(t, h.WriteSnapshot(writerFunc(func(p []byte) (int, error) {
		require.NoError(t, h.Close())
		return file.Write(p)
	})))
	assert.Len(t, readSnapshot(t, file.Bytes()), 3+10_000)
	assert.ErrorIs(t, h.WriteSnapshot(io.Discard), heap.ErrClosed)
}

func TestSnapshotBesideMutatorsIsWellFormedAndHasWhatTheyLeaveAlone(t *testing.T) {
	const steady, workers = 500, 3
	for _, mode := range []heap.Mode{heap.Background, heap.Inline} {
		t.Run(mode.String(), func(t *testing.T) {
			h := explainedHeap(t, mode)
			table := holdUntilCleanup(t, h, func(s *heap.Scope) *heap.Array[heap.Field[shotOwner]] {
				return heap.NewArray[heap.Field[shotOwner]](s, workers)
			})
			kept := holdUntilCleanup(t, h, func(s *heap.Scope) *shotLink { return linksOf(s, steady) })
			var stop atomic.Bool
			var group errgroup.Group
			for worker := range workers {
				dice := rand.New(rand.NewPCG(uint64(worker), 1))
				step := func(s *heap.Scope) error {
					slot := table.Get(s).At(worker)
					if old := slot.Load(s); old == nil || old.Links.Len() > 300 {
						slot.Store(s, heap.Alloc[shotOwner](s))
					}
					o, link := slot.Load(s), linksOf(s, 2)
					link.Next.Load(s).Next.Store(s, link)
					link.Seen.Store(s, o.Fixed[dice.IntN(2)].Swap(s, link))
					o.Links.Append(s).Store(s, kept.Get(s)) // its array moves as it grows
					heap.Retain(s, link).Release()
					return nil
				}
				group.Go(func() (err error) {
					for err == nil && !stop.Load() {
						err = h.Do(step)
					}
					return err
				})
			}
			defer func() {
				stop.Store(true)
				assert.NoError(t, group.Wait())
			}()
			for shots := 0; shots < 30 || h.Stats().Allocated < 50_000; shots++ {
				var lengths []int
				for _, ref := range readSnapshot(t, snapshotOf(t, h))[1].edges {
					length := 0
					for n := ref.to; n != nil && length <= steady; n = n.follow("Next") {
						length++
					}
					lengths = append(lengths, length)
				}
				require.Contains(t, lengths, steady)
			}
		})
	}
}

func TestSnapshotHasTheValuesOfAMapThatGrowsAndShrinksButNoKeys(t *testing.T) {
	const steady, passing = 100, 3000
	h := explainedHeap(t, heap.Background)
	table := holdUntilCleanup(t, h, func(s *heap.Scope) *heap.Map[string, heap.Any] {
		m := heap.NewMap[string, heap.Any](s)
		for i := range steady {
			m.Store(s, fmt.Sprint("a secret key that is too long for its entry ", i), heap.Erase(heap.Alloc[shotPair](s)))
		}
		return m
	})
	var done atomic.Bool
	var group errgroup.Group
	group.Go(func() (err error) {
		defer done.Store(true)
		for i := 0; i < 6*passing && err == nil; i++ {
			err = h.Do(func(s *heap.Scope) error {
				table.Get(s).Store(s, fmt.Sprint("secret", i%passing), heap.Erase(linksOf(s, 1-i/passing%2)))
				return nil
			})
		}
		return err
	})
	defer func() { assert.NoError(t, group.Wait()) }()
	for last := false; !last; {
		last = done.Load()
		text := snapshotOf(t, h)
		require.False(t, bytes.Contains(text, []byte("secret")))
		edges, values := map[string]bool{}, map[*shotNode]bool{}
		for _, n := range readSnapshot(t, text)[3:] {
			for _, e := range n.edges {
				if edges[e.name] = true; e.to.name == "heap_test.shotPair" {
					values[e.to] = true
				}
			}
		}
		require.Equal(t, map[string]bool{"table": true, "key": true, "value": true}, edges)
		require.Equal(t, steady, len(values))
	}
}

func BenchmarkWriteSnapshot(b *testing.B) {
	for _, objects := range []int{100_000, 1_000_000, 10_000_000} {
		b.Run(fmt.Sprint(objects), func(b *testing.B) {
			h, err := heap.New(heap.Config{})
			require.NoError(b, err)
			defer func() { require.NoError(b, h.Close()) }()
			for range objects / 1000 {
				require.NoError(b, h.Do(func(s *heap.Scope) error {
					heap.Static(s, twoWayList(1000)(s)[0])
					return nil
				}))
			}
			b.ReportAllocs()
			var size int
			for b.Loop() {
				size = 0
				require.NoError(b, h.WriteSnapshot(writerFunc(func(p []byte) (int, error) {
					size += len(p)
					return len(p), nil
				})))
			}
			b.ReportMetric(float64(size), "file-bytes")
		})
	}
}
