package snapshot

import (
	"github.com/rcheap/rcheap/heap/internal/cell"
	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

// label names an edge: an index or the number of a string, and then a bit that is set for an index.
type label uint64

func element(index uint64) label { return label(index<<1 | 1) }

// names is the file's table of strings. All come from types, and none from the data of objects.
type names struct {
	list    []string
	numbers map[string]uint64

	types    map[rcatomic.Kind]*namedType
	last     *namedType
	lastKind rcatomic.Kind
}

type namedType struct {
	*typemap.Type
	name         uint64
	strong, weak []label
	indexed      bool // it is an array of Fields, whose edges go by index
}

func newNames() names {
	return names{numbers: map[string]uint64{}, types: map[rcatomic.Kind]*namedType{}}
}

// of returns the number of a string.
func (n *names) of(text string) uint64 {
	number, ok := n.numbers[text]
	if !ok {
		number = uint64(len(n.list))
		n.numbers[text], n.list = number, append(n.list, text)
	}
	return number
}

// typeOf returns the type of a Kind with its names.
func (n *names) typeOf(kind rcatomic.Kind) *namedType {
	kind &^= cell.Local
	if n.last == nil || n.lastKind != kind {
		if n.last, n.lastKind = n.types[kind], kind; n.last == nil {
			n.last = n.describe(typemap.Of(kind))
			n.types[kind] = n.last
		}
	}
	return n.last
}

func (n *names) describe(t *typemap.Type) *namedType {
	strong := t.FieldNames(t.Strong)
	return &namedType{
		Type: t, name: n.of(t.Name), strong: n.labels(strong), weak: n.labels(t.FieldNames(t.Weak)),
		indexed: t.Repeated && len(strong) == 1 && strong[0] == typemap.Element,
	}
}

func (n *names) labels(texts []string) []label {
	labels := make([]label, len(texts))
	for i, text := range texts {
		labels[i] = label(n.of(text) << 1)
	}
	return labels
}
