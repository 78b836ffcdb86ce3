package snapshot

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rcheap/rcheap/heap/internal/arena"
	"github.com/rcheap/rcheap/heap/internal/fixture"
	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

type (
	objects = []rcatomic.Object
	link    = fixture.Field[fixture.Link]
)

// node is one of a file. Each edge is its type, its name or index, and the number of its target.
type node struct {
	kind, name string
	id, size   int
	edges      []string
}

// parse writes a graph, and reads it as a viewer does: by the file's own lists of fields and types.
func parse(t *testing.T, g *Graph) (nodes []node) {
	var text bytes.Buffer
	require.NoError(t, g.Write(&text))
	var file struct {
		Snapshot struct {
			Meta      map[string][]any
			NodeCount int `json:"node_count"`
			EdgeCount int `json:"edge_count"`
		}
		Nodes, Edges []int
		Strings      []string
	}
	require.NoError(t, json.Unmarshal(text.Bytes(), &file))
	meta := file.Snapshot.Meta
	nodeWidth, edgeWidth := len(meta["node_fields"]), len(meta["edge_fields"])
	require.Equal(t, file.Snapshot.NodeCount*nodeWidth, len(file.Nodes))
	require.Equal(t, file.Snapshot.EdgeCount*edgeWidth, len(file.Edges))
	get := func(row []int, of, field string) int { return row[slices.Index(meta[of+"_fields"], any(field))] }
	kind := func(row []int, of string) string { return meta[of+"_types"][0].([]any)[get(row, of, "type")].(string) }

	for row := range slices.Chunk(file.Nodes, nodeWidth) {
		n := node{kind: kind(row, "node"), name: file.Strings[get(row, "node", "name")], id: get(row, "node", "id"), size: get(row, "node", "self_size")}
		for range get(row, "node", "edge_count") {
			var name any = get(file.Edges, "edge", "name_or_index")
			if kind(file.Edges, "edge") != "element" {
				name = file.Strings[name.(int)]
			}
			n.edges = append(n.edges, fmt.Sprintf("%s %v -> %d", kind(file.Edges, "edge"), name, get(file.Edges, "edge", "to_node")/nodeWidth))
			file.Edges = file.Edges[edgeWidth:]
		}
		nodes = append(nodes, n)
	}
	require.Empty(t, file.Edges, "edges of no node")
	return nodes
}

func source(c *arena.Cache, refs ...rcatomic.Object) Source {
	return Source{Arena: c.Arena(), Refs: slices.Values(refs), Statics: slices.Values(objects{})}
}

func take(t *testing.T, s Source) *Graph {
	g, err := Take(s)
	require.NoError(t, err)
	return g
}

// reached returns the nodes of the objects that refs lead to. The first has the number 3.
func reached(t *testing.T, c *arena.Cache, refs ...rcatomic.Object) []node {
	return parse(t, take(t, source(c, refs...)))[firstObject:]
}

// newChain returns the first of n objects, of which each leads to the next.
func newChain(t *testing.T, c *arena.Cache, n int) (first rcatomic.Object) {
	for range n {
		o := fixture.New[fixture.Link](t, c)
		o.Slot(0).Swap(first)
		first = o
	}
	return first
}

func TestRefsAndStaticsHangFromTheRootAndShareTheirObjects(t *testing.T) {
	c := fixture.NewCache(t)
	shared, static := fixture.New[int](t, c), fixture.New[[3]int](t, c)
	s := source(c, shared, 0, shared)
	s.Statics = slices.Values(objects{static, shared})
	nodes := parse(t, take(t, s))
	for i := range nodes {
		nodes[i].id = 0
	}
	assert.Equal(t, []node{
		{kind: "synthetic", edges: []string{"element 1 -> 1", "element 2 -> 2"}},
		{kind: "synthetic", name: "(Refs)", edges: []string{"element 1 -> 3", "element 2 -> 3"}},
		{kind: "synthetic", name: "(Statics)", edges: []string{"element 1 -> 4", "element 2 -> 3"}},
		{kind: "object", name: "int", size: 24},
		{kind: "object", name: "[3]int", size: 40},
	}, nodes)
}

func TestEdgesAreNamedForFieldsAndAWeakOneIsKeptOnlyIfARootReachesItsTarget(t *testing.T) {
	c := fixture.NewCache(t)
	root, child, stray := fixture.New[fixture.Node](t, c), fixture.New[fixture.Node](t, c), fixture.New[fixture.Node](t, c)
	root.Slot(fixture.Right).Swap(child)
	root.Slot(fixture.Peer).Swap(stray)
	child.Slot(fixture.Left).Swap(root)
	child.Slot(fixture.Peer).Swap(root)
	nodes := reached(t, c, root)
	require.Len(t, nodes, 2)
	assert.Equal(t, []string{"property Right -> 4"}, nodes[0].edges)
	assert.Equal(t, []string{"property Left -> 3", "weak Peer -> 3"}, nodes[1].edges)
	assert.Equal(t, []string{"property Right -> 5", "weak Peer -> 4"}, reached(t, c, root, stray)[0].edges)
}

func TestEdgesOfAnArrayOfFieldsGoByIndex(t *testing.T) {
	c := fixture.NewCache(t)
	array := fixture.NewArray[link](t, c, 3)
	array.Slot(8).Swap(newChain(t, c, 1))
	array.Slot(8 + 2*8).Swap(newChain(t, c, 1))
	assert.Equal(t, []string{"element 0 -> 4", "element 2 -> 5"}, reached(t, c, array)[0].edges)
}

func TestAnyNameOfARecordSurvivesTheFile(t *testing.T) {
	type record struct{ _ typemap.Dynamic }
	const name = "a \"quoted\"\\\x01 näme"
	typ, err := typemap.Record(typemap.KeyOf[record](), name, 8, nil, nil)
	require.NoError(t, err)
	c := fixture.NewCache(t)
	assert.Equal(t, name, reached(t, c, fixture.Allocate(t, c, typ.Kind, typ.Size))[0].name)
}

// The goroutine that moves them may be held up for any time before it replaces the array.
func TestArrayWhoseReferencesAreMovingKeepsItsEdges(t *testing.T) {
	c := fixture.NewCache(t)
	list, items := fixture.New[fixture.List[link]](t, c), fixture.NewArray[link](t, c, 1)
	list.Slot(fixture.Items).Swap(items)
	items.Slot(8).Swap(newChain(t, c, 1))
	before := reached(t, c, list)
	require.Len(t, before, 3)
	items.Header().Flag(rcatomic.Moved, 0)
	assert.Equal(t, before, reached(t, c, list))
}

func TestEachObjectHasAnOddIDOfItsOwnThatIsTheSameInTheNextSnapshot(t *testing.T) {
	const length = 3 * queueChunk
	c := fixture.NewCache(t)
	chain := newChain(t, c, length)
	ids := map[int]bool{}
	nodes := parse(t, take(t, source(c, chain)))
	for _, n := range nodes {
		require.True(t, n.id%2 == 1 && !ids[n.id], n.id)
		ids[n.id] = true
	}
	assert.Equal(t, firstObject+length, len(ids))
	assert.Equal(t, nodes[firstObject].id, reached(t, c, newChain(t, c, 1), chain)[1].id)
}

func TestFileShowsTheHeapAsItWasTaken(t *testing.T) {
	c := fixture.NewCache(t)
	chain := newChain(t, c, 2)
	g := take(t, source(c, chain))
	before := parse(t, g)
	chain.Slot(0).Swap(0)
	assert.Equal(t, before, parse(t, g))
}

func TestWalkTakesOnlySoManyObjectsThatAreYoungerThanIt(t *testing.T) {
	const live = 10
	c := fixture.NewCache(t)
	s := Source{Arena: c.Arena(), Statics: slices.Values(objects{}), Live: live}
	var chain rcatomic.Object
	s.Refs = func(yield func(rcatomic.Object) bool) {
		chain = newChain(t, c, spareNewcomers+2*live)
		yield(chain)
	}
	assert.Equal(t, firstObject+spareNewcomers+live, len(parse(t, take(t, s))))
	assert.EqualValues(t, firstObject+spareNewcomers+2*live, take(t, source(c, chain)).nodeCount, "old objects have no bound")
}

// fullDisk accepts some writes, and fails the rest.
type fullDisk struct{ room int }

var errFull = errors.New("the disk is full")

func (d *fullDisk) Write(p []byte) (int, error) {
	if d.room--; d.room < 0 {
		return 0, errFull
	}
	return len(p), nil
}

func TestWriteStreamsAndEndsWithTheFirstError(t *testing.T) {
	c := fixture.NewCache(t)
	g := take(t, source(c, newChain(t, c, 10_000)))
	const plenty = 1000
	disk := fullDisk{plenty}
	require.NoError(t, g.Write(&disk))
	writes := plenty - disk.room
	require.Greater(t, writes, 2)
	for room := range writes {
		disk = fullDisk{room}
		assert.ErrorIs(t, g.Write(&disk), errFull)
		assert.Equal(t, -1, disk.room)
	}
}
