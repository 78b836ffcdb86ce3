package render

import (
	"iter"
	"maps"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rcheap/rcheap/heap/internal/arena"
	"github.com/rcheap/rcheap/heap/internal/cell"
	"github.com/rcheap/rcheap/heap/internal/fixture"
	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

// These have the shapes of heap.String, heap.Record and heap.Map.
type (
	text   struct{ Length typemap.TextLength }
	record struct{ _ typemap.Dynamic }
	table  struct {
		_, _   [0]*int
		Fields typemap.Table
	}
)

// scope is a Scope in which nothing changes.
type scope struct{}

func (scope) CheckLoad(address uintptr) rcatomic.Object { return cell.Slot(address).Load() }

func (s scope) Upgrade(address uintptr) rcatomic.Object {
	if o := s.CheckLoad(address); o != 0 && o.Header().Load().Alive() {
		return o
	}
	return 0
}

func show(o rcatomic.Object, depth int) string { return Object(scope{}, nil, o, depth) }

func lines(all ...string) string { return strings.Join(all, "\n") }

func newText(t *testing.T, c *arena.Cache, s string) rcatomic.Object {
	o := fixture.Allocate(t, c, fixture.KindOf[text](t), 8+uintptr(len(s)))
	*o.Slot(0) = rcatomic.Slot(len(s))
	copy(arena.Bytes(uintptr(o)+8, uintptr(len(s))), s)
	return o
}

func TestPlainDataIsOnOneLineWithoutBlankFieldsAndUsesItsMethods(t *testing.T) {
	type plain struct {
		hidden int8
		_      int32
		Pair   [2]float64
		Wait   time.Duration
		Hits   atomic.Int64
	}
	o := fixture.New[plain](t, fixture.NewCache(t))
	p := (*plain)(o.Pointer())
	p.hidden, p.Pair, p.Wait = -1, [2]float64{1.5, 2}, time.Second
	p.Hits.Store(7)
	assert.Equal(t, "render.plain#1 {hidden: -1, Pair: [1.5, 2], Wait: 1s, Hits: 7}", show(o, 0))
}

type talker struct{ Next fixture.Field[talker] }

func (*talker) String() string { return "its own text" }

func TestStringMethodOfATypeWithReferencesIsNotCalled(t *testing.T) {
	assert.Equal(t, lines("render.talker#1 {", "  Next: nil", "}"), show(fixture.New[talker](t, fixture.NewCache(t)), 0))
}

func TestObjectIsPrintedOnceAndACycleIsToldFromSharing(t *testing.T) {
	c := fixture.NewCache(t)
	root, child := fixture.New[fixture.Node](t, c), fixture.New[fixture.Node](t, c)
	root.Slot(fixture.Left).Swap(child)
	root.Slot(fixture.Right).Swap(child)
	child.Slot(fixture.Left).Swap(root)
	assert.Equal(t, `fixture.Node#1 {
  Left: fixture.Node#2 {
    Left: fixture.Node#1 (cycle)
    Right: nil
    Peer: nil
  }
  Right: fixture.Node#2 (see above)
  Peer: nil
}`, show(root, 9))
}

func TestObjectBeyondTheDepthIsOnlyNamedUntilAShorterWayLeadsToIt(t *testing.T) {
	c := fixture.NewCache(t)
	root, child, last := fixture.New[fixture.Node](t, c), fixture.New[fixture.Node](t, c), fixture.New[fixture.Node](t, c)
	root.Slot(fixture.Left).Swap(child)
	child.Slot(fixture.Left).Swap(last)
	root.Slot(fixture.Right).Swap(last)
	assert.Contains(t, show(root, 0), "Left: fixture.Node#2 ...\n")
	assert.Contains(t, show(root, 1), "Left: fixture.Node#3 ...\n")
	assert.Contains(t, show(root, 1), "Right: fixture.Node#3 {\n")
}

func TestWeakReferenceIsNotFollowedAndIsNilOnceItsTargetIsDead(t *testing.T) {
	c := fixture.NewCache(t)
	o, peer := fixture.New[fixture.Node](t, c), fixture.New[fixture.Node](t, c)
	o.Slot(fixture.Peer).Swap(peer)
	require.Contains(t, show(o, 9), "Peer: weak fixture.Node#2\n")
	peer.Header().Dec(1, 0)
	assert.Contains(t, show(o, 9), "Peer: nil\n")
}

func TestStringIsQuotedAtAnyDepthAndCutOnlyPastTheBound(t *testing.T) {
	c, full := fixture.NewCache(t), strings.Repeat("x", maxBytes)
	for s, want := range map[string]string{"": `""`, "a\n\xff": `"a\n\xff"`, full: `"` + full + `"`, full + "yz": `"` + full + `" ... 2 more bytes`} {
		assert.Equal(t, want, show(newText(t, c, s), -1))
	}
}

func TestArrayIsCutOnlyPastTheBound(t *testing.T) {
	c, full := fixture.NewCache(t), strings.Repeat("0, ", maxItems-1)+"0"
	for n, want := range map[uintptr]string{0: "", maxItems: full, maxItems + 3: full + ", ... 3 more"} {
		assert.Equal(t, "fixture.Array[int16]#1 ["+want+"]", show(fixture.NewArray[int16](t, c, n), 0))
	}
}

func TestListShowsNeitherSpareRoomNorMoreThanItsStorageHolds(t *testing.T) {
	c := fixture.NewCache(t)
	list, items := fixture.New[fixture.List[int]](t, c), fixture.NewArray[int](t, c, 3)
	require.Equal(t, "fixture.List[int]#1 []", show(list, 0))
	*(*[4]int)(items.Pointer()) = [4]int{3, 10, 20, 30}
	list.Slot(fixture.Items).Swap(items)
	for length, want := range map[rcatomic.Slot]string{2: "[10, 20]", 5: "[10, 20, 30]"} {
		*list.Slot(0) = length
		assert.Equal(t, "fixture.List[int]#1 "+want, show(list, 0))
	}
}

func TestRecordShowsItsPartsInTheOrderOfTheirOffsets(t *testing.T) {
	typ, err := typemap.Record(typemap.KeyOf[record](), "Point", 26, []int{16}, []int{0})
	require.NoError(t, err)
	c := fixture.NewCache(t)
	o := fixture.Allocate(t, c, typ.Kind, typ.Size)
	o.Slot(0).Swap(o)
	o.Slot(16).Swap(newText(t, c, "name"))
	copy(arena.Bytes(uintptr(o)+24, 2), "\xab\xcd")
	assert.Equal(t, `Point#1 {
  +0: weak Point#1
  +8: 00 00 00 00 00 00 00 00
  +16: "name"
  +24: ab cd
}`, show(o, 0))
}

func showMap(t *testing.T, length int, all iter.Seq2[any, rcatomic.Object]) string {
	o := fixture.New[table](t, fixture.NewCache(t))
	return Object(scope{}, func(m any) (int, iter.Seq2[any, rcatomic.Object]) {
		assert.Same(t, (*table)(o.Pointer()), m)
		return length, all
	}, o, 0)
}

func TestMapIsInTheOrderOfItsKeys(t *testing.T) {
	type point struct{ X int }
	for want, keys := range map[[2]string][2]any{
		{"9", "10"}:        {9, 10},
		{"8", "10"}:        {uint8(8), uint8(10)},
		{"9.5", "10"}:      {9.5, 10.0},
		{`"10"`, `"9"`}:    {"10", "9"},
		{"{X:1}", "{X:2}"}: {point{1}, point{2}},
	} {
		backward := func(yield func(any, rcatomic.Object) bool) { _ = yield(keys[1], 0) && yield(keys[0], 0) }
		assert.Equal(t, lines("render.table#1 {", "  "+want[0]+": nil", "  "+want[1]+": nil", "}"), showMap(t, 2, backward))
	}
}

func TestMapThatOutgrowsItsLengthShowsWhatWasFound(t *testing.T) {
	entries := map[any]rcatomic.Object{1: newText(t, fixture.NewCache(t), "one")}
	assert.Equal(t, lines("render.table#1 {", `  1: "one"`, "}"), showMap(t, 0, maps.All(entries)))
}

func TestLargeMapIsReadOnlyAsFarAsItIsShown(t *testing.T) {
	read := 0
	got := showMap(t, maxItems+50, func(yield func(any, rcatomic.Object) bool) {
		for read = 1; read < maxItems+50 && yield(read, 0); {
			read++
		}
	})
	assert.Equal(t, maxItems, read)
	assert.Contains(t, got, "\n  ... 50 more\n}")
}
