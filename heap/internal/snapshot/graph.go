// Package snapshot copies a heap's object graph, and writes it in V8's .heapsnapshot format.
//
// The file gives its counts first, then all nodes and then all edges, and these have to agree
// although mutators change the heap. So Take reads each slot once, into a compact copy, and
// Write streams from that. Only Take holds up reclaiming, however slow the writer is.
package snapshot

import (
	"errors"
	"iter"
	"math"

	"github.com/rcheap/rcheap/heap/internal/arena"
	"github.com/rcheap/rcheap/rcatomic"
)

// Source is a heap in which the caller has a scope open. That keeps all that Take reaches.
type Source struct {
	Arena         *arena.Arena
	Refs, Statics iter.Seq[rcatomic.Object]
	Live          uint64 // about how many objects there are
}

// The nodes that stand for no object. They come first.
const (
	rootNode = iota
	refsNode
	staticsNode
	firstObject
)

// Graph is the copy. Nodes are numbered in the order of a breadth-first walk.
type Graph struct {
	// For each node: its name, ID and size, and how many strong and weak edges it has.
	nodes tape
	// For each strong edge: its label, and its target's number less its owner's. For each weak
	// one: its label, and its target's place.
	strong, weak tape

	nodeCount, strongCount, weakCount uint64
	numbers                           [][]uint32 // by span and cell: the node there, or zero
	names                             names
}

// place numbers the cells of an arena. Each span has spanRoom of the numbers.
type place uint64

const spanRoom = arena.MaxSpanCells

func placeIn(page arena.Page, o rcatomic.Object) place {
	return place(page.Span())*spanRoom + place(page.Index(uintptr(o)))
}

// node returns the number of the node at a place, or zero.
func (g *Graph) node(p place) uint32 {
	if span := p / spanRoom; span < place(len(g.numbers)) && p%spanRoom < place(len(g.numbers[span])) {
		return g.numbers[span][p%spanRoom]
	}
	return 0
}

type walk struct {
	*Graph
	arena *arena.Arena
	queue queue
	// Mutators could lengthen a list faster than the walk follows it. So it takes only so many
	// newcomers: objects in spans that are younger than the walk.
	oldSpans  int
	newcomers uint64

	current    uint64 // the node being read
	edges      struct{ strong, weak uint64 }
	overflowed bool
}

const spareNewcomers = 1 << 16

// Take copies all that the roots reach.
func Take(s Source) (*Graph, error) {
	w := walk{Graph: &Graph{nodeCount: firstObject, names: newNames()}, arena: s.Arena, oldSpans: s.Arena.Spans(), newcomers: s.Live + spareNewcomers}
	w.link(element(1), refsNode)
	w.link(element(2), staticsNode)
	w.endNode(w.names.of(""), rootNode, 0)
	w.readRoots("(Refs)", s.Refs)
	w.readRoots("(Statics)", s.Statics)
	for w.current < w.nodeCount {
		w.read(w.queue.pop())
	}
	if w.overflowed {
		return nil, errors.New("rcheap: cannot take a snapshot: the heap has more objects than the format can number")
	}
	return w.Graph, nil
}

func (w *walk) readRoots(name string, roots iter.Seq[rcatomic.Object]) {
	for o := range roots {
		w.follow(element(w.edges.strong+1), o)
	}
	w.endNode(w.names.of(name), w.current, 0)
}

// read takes a part of a List or a Map as it finds it, even if its references are moving to another
// part. The walk came to it as any reader does, so the scope keeps all that it shows.
func (w *walk) read(o rcatomic.Object) {
	t := w.names.typeOf(o.Kind())
	if t.Linked() {
		at, n := o.Elements(&t.Layout)
		for i := range uint64(n) {
			w.readSlots(o, at, t, i)
			at += t.Size
		}
	}
	page := arena.PageOf(uintptr(o))
	w.endNode(t.name, firstObject+uint64(placeIn(page, o)), uint64(w.arena.CellSize(page)))
}

func (w *walk) readSlots(o rcatomic.Object, at uintptr, t *namedType, index uint64) {
	for i, offset := range t.Strong {
		child := o.Slot(at + uintptr(offset)).Load()
		if child == 0 {
			continue
		}
		if t.indexed {
			w.follow(element(index), child)
		} else {
			w.follow(t.strong[i], child)
		}
	}
	for i, offset := range t.Weak {
		// The target may be dead, so it is not touched. The slot's weak count keeps its cell.
		child := o.Slot(at + uintptr(offset)).Load()
		if page := arena.PageOf(uintptr(child)); page.Owner() == w.arena.ID() {
			w.weak.put(uint64(t.weak[i]), uint64(placeIn(page, child)))
			w.edges.weak++
		}
	}
}

// follow adds a strong edge, and queues its target if that is new.
func (w *walk) follow(l label, o rcatomic.Object) {
	page := arena.PageOf(uintptr(o))
	if page.Owner() != w.arena.ID() {
		return
	}
	span := page.Span()
	if span >= len(w.numbers) {
		w.numbers = append(w.numbers, make([][]uint32, span+1-len(w.numbers))...)
	}
	if w.numbers[span] == nil {
		w.numbers[span] = make([]uint32, page.Class().SpanCells())
	}
	number := &w.numbers[span][page.Index(uintptr(o))]
	if *number == 0 {
		if w.overflowed = w.nodeCount == math.MaxUint32; w.overflowed {
			return
		}
		if span >= w.oldSpans {
			if w.newcomers == 0 {
				return
			}
			w.newcomers--
		}
		*number = uint32(w.nodeCount)
		w.nodeCount++
		w.queue.push(o)
	}
	w.link(l, uint64(*number))
}

func (w *walk) link(l label, node uint64) {
	w.strong.put(uint64(l), zigzag(int64(node-w.current)))
	w.edges.strong++
}

func (w *walk) endNode(name, id, size uint64) {
	w.nodes.put(name, id, size, w.edges.strong, w.edges.weak)
	w.strongCount, w.weakCount = w.strongCount+w.edges.strong, w.weakCount+w.edges.weak
	w.edges.strong, w.edges.weak = 0, 0
	w.current++
}
