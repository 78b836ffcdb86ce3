// Package render prints an object and what it reaches, for a person to read.
package render

import (
	"cmp"
	"fmt"
	"iter"
	"reflect"
	"slices"
	"strings"

	"github.com/rcheap/rcheap/heap/internal/arena"
	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

// These bound what is shown of one array, List or Map, and of one String or range of a record.
const (
	maxItems = 100
	maxBytes = 1000
)

// Scope reads the slots at addresses, and keeps what it returns alive.
type Scope interface {
	CheckLoad(address uintptr) rcatomic.Object
	Upgrade(address uintptr) rcatomic.Object
}

// Entries returns the length and the entries of a *heap.Map.
type Entries func(m any) (int, iter.Seq2[any, rcatomic.Object])

// Object returns the text for o, and for the objects up to depth references away.
func Object(s Scope, entries Entries, o rcatomic.Object, depth int) string {
	// An object is shown where it is met first, but as deeply as its shortest path allows. That path
	// may come later in the text, which is then made again.
	reach := map[rcatomic.Object]int{}
	for pass := 0; ; pass++ {
		p := printer{scope: s, entries: entries, depth: depth, marks: map[rcatomic.Object]*mark{}, reach: reach}
		if p.object(o); !p.cut || !p.nearer || pass >= depth {
			return p.text.String()
		}
	}
}

type printer struct {
	scope   Scope
	entries Entries
	text    strings.Builder
	indent  int
	depth   int // how many more references may be followed
	marks   map[rcatomic.Object]*mark
	reach   map[rcatomic.Object]int // the greatest depth with which each object has been met
	// cut says that an object was only named, and nearer that one was met by a shorter path after it was shown.
	cut, nearer bool
}

// mark is what the text has said of an object.
type mark struct {
	number      int
	shown, open bool // it has been printed, and that is still going on
}

func (p *printer) printf(format string, args ...any) { fmt.Fprintf(&p.text, format, args...) }

// name prints the type of an object and a number that tells it from others.
func (p *printer) name(o rcatomic.Object) *mark {
	m := p.marks[o]
	if m == nil {
		m = &mark{number: len(p.marks) + 1}
		p.marks[o] = m
	}
	p.printf("%s#%d", typemap.Of(o.Kind()).Name, m.number)
	return m
}

func (p *printer) object(o rcatomic.Object) {
	if o == 0 {
		p.printf("nil")
		return
	}
	t := typemap.Of(o.Kind())
	if goType := t.Key.GoType(); markerOf(goType) == textMarker {
		p.bytes("%q", arena.Bytes(uintptr(o)+8, uintptr(*o.Slot(0))))
		return
	}
	m, depth := p.name(o), p.depth
	if best, met := p.reach[o]; !met || depth > best {
		p.reach[o], p.nearer = depth, p.nearer || m.shown
	}
	switch {
	case m.open:
		p.printf(" (cycle)")
	case m.shown:
		p.printf(" (see above)")
	case depth < 0:
		p.cut = true
		p.printf(" ...")
	default:
		m.shown, m.open, p.depth = true, true, p.reach[o]-1
		p.printf(" ")
		p.contents(o, t)
		m.open, p.depth = false, depth
	}
}

func (p *printer) contents(o rcatomic.Object, t *typemap.Type) {
	switch goType := t.Key.GoType(); markerOf(goType) {
	case lengthMarker:
		p.elements(o, int(*o.Slot(0)))
	case recordMarker:
		p.record(o, t)
	case mapMarker:
		p.table(p.entries(pointerAt(goType, uintptr(o)).Interface()))
	default:
		p.value(goType, uintptr(o))
	}
}

// weak prints a weak reference, which it does not follow.
func (p *printer) weak(address uintptr) {
	if o := p.scope.Upgrade(address); o == 0 {
		p.printf("nil")
	} else {
		p.printf("weak ")
		p.name(o)
	}
}

func (p *printer) bytes(format string, data []byte) {
	if p.printf(format, data[:min(len(data), maxBytes)]); len(data) > maxBytes {
		p.printf(" ... %d more bytes", len(data)-maxBytes)
	}
}

// group prints shown items out of a total between two brackets: each on a line of its own if
// tall is set, and otherwise all on this one.
func (p *printer) group(brackets string, tall bool, shown, total int, item func(i int)) {
	separate := func(i int) {
		if tall {
			p.printf("\n%s", strings.Repeat("  ", p.indent))
		} else if i > 0 {
			p.printf(", ")
		}
	}
	p.printf("%c", brackets[0])
	p.indent++
	for i := range shown {
		separate(i)
		item(i)
	}
	if total > shown {
		separate(shown)
		p.printf("... %d more", total-shown)
	}
	if p.indent--; total > 0 {
		separate(0)
	}
	p.printf("%c", brackets[1])
}

// record prints the parts of a record by their offsets.
func (p *printer) record(o rcatomic.Object, t *typemap.Type) {
	parts := slices.Clone(t.Plain)
	for _, offset := range slices.Concat(t.Strong, t.Weak) {
		parts = append(parts, typemap.Range{Start: uintptr(offset)})
	}
	slices.SortFunc(parts, func(a, b typemap.Range) int { return cmp.Compare(a.Start, b.Start) })
	p.group("{}", t.Linked(), min(len(parts), maxItems), len(parts), func(i int) {
		part := parts[i]
		at := uintptr(o) + part.Start
		switch p.printf("+%d: ", part.Start); {
		case part.End != 0:
			p.bytes("% x", arena.Bytes(at, part.End-part.Start))
		case slices.Contains(t.Weak, uint32(part.Start)):
			p.weak(at)
		default:
			p.object(p.scope.CheckLoad(at))
		}
	})
}

// table prints the entries of a Map in the order of their keys. Of a large one it takes any.
func (p *printer) table(length int, all iter.Seq2[any, rcatomic.Object]) {
	type entry struct {
		key   reflect.Value
		value rcatomic.Object
	}
	var entries []entry
	for key, value := range all {
		if entries = append(entries, entry{reflect.ValueOf(key), value}); len(entries) == maxItems {
			break
		}
	}
	slices.SortFunc(entries, func(a, b entry) int { return compareKeys(a.key, b.key) })
	p.group("{}", true, len(entries), max(length, len(entries)), func(i int) {
		if key := entries[i].key; key.Kind() == reflect.String {
			p.printf("%q: ", key.String())
		} else {
			p.printf("%+v: ", key)
		}
		p.object(entries[i].value)
	})
}

func compareKeys(a, b reflect.Value) int {
	switch {
	case a.CanInt():
		return cmp.Compare(a.Int(), b.Int())
	case a.CanUint():
		return cmp.Compare(a.Uint(), b.Uint())
	case a.CanFloat():
		return cmp.Compare(a.Float(), b.Float())
	}
	return cmp.Compare(fmt.Sprint(a), fmt.Sprint(b))
}
