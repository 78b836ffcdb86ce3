package check

import (
	"go/ast"
	"go/types"
	"slices"

	"golang.org/x/tools/go/ast/inspector"
)

// What the functions of the standard library do with their arguments.
var (
	// sharers return a part of the first.
	sharers = map[string][]string{
		"strings": textSharers,
		"bytes":   append([]string{"NewBuffer"}, textSharers...),
		"slices":  {"Chunk", "Clip", "Compact", "CompactFunc", "Delete", "DeleteFunc", "Grow"},
	}
	textSharers = []string{
		"Cut", "CutPrefix", "CutSuffix", "Fields", "FieldsFunc", "FieldsFuncSeq", "FieldsSeq", "Lines", "NewReader",
		"Split", "SplitAfter", "SplitAfterN", "SplitAfterSeq", "SplitN", "SplitSeq",
		"Trim", "TrimFunc", "TrimLeft", "TrimLeftFunc", "TrimPrefix", "TrimRight", "TrimRightFunc", "TrimSpace", "TrimSuffix",
	}
	// rewriters return a string argument itself if there is nothing to change.
	rewriters = []string{"Map", "Repeat", "Replace", "ReplaceAll", "ToLower", "ToTitle", "ToUpper", "ToValidUTF8"}
	// containers are the packages whose results hold what their arguments hold.
	containers = []string{"cmp", "container/heap", "container/list", "container/ring", "maps", "slices", "sync", "sync/atomic"}
	// keepers store them in the receiver, or else in the first.
	keepers = map[string][]string{
		"container/heap": {"Push"},
		"container/list": {"InsertAfter", "InsertBefore", "PushBack", "PushBackList", "PushFront", "PushFrontList"},
		"container/ring": {"Link"},
		"maps":           {"Copy", "Insert"},
		"net/http":       {"Handle", "HandleFunc"},
		"sync":           {"CompareAndSwap", "LoadOrStore", "Put", "Store", "Swap"},
		"sync/atomic":    {"CompareAndSwap", "Store", "Swap"},
	}
	// starters run them on another goroutine.
	starters = map[string][]string{
		"context":                    {"AfterFunc"},
		"golang.org/x/sync/errgroup": {"Go", "TryGo"},
		"sync":                       {"Go"},
		"time":                       {"AfterFunc"},
	}
)

// libraryResult returns the borrows in one result of a function in the tables.
func (f *flow) libraryResult(call *ast.CallExpr, path, name string, index int) (_ borrows, known bool) {
	t := f.resultTypes(call)[index]
	switch {
	case path == "builtin" && name == "append" && call.Ellipsis.IsValid():
		return union(f.of(call.Args[0]), f.elements(call.Args[1])), true
	case path == "builtin" && slices.Contains([]string{"append", "new", "min", "max"}, name),
		path == "context" && name == "WithValue":
		return f.ofAll(call.Args), true
	case path == "builtin":
		return nil, true
	case path == "errors" && name == "New":
		return f.of(call.Args[0]), true // the error keeps its text
	case path == "iter":
		return f.ofAll(call.Args).filter(func(b borrow) bool { return index == 0 && b.origin != transient }), true
	case slices.Contains(sharers[path], name) && len(call.Args) > 0:
		return f.of(call.Args[0]).regrouped(t), true
	case path == "strings" && slices.Contains(rewriters, name):
		return f.ofAll(call.Args).part(nil, t), true
	case slices.Contains(containers, path):
		return union(f.ofReceiver(call.Fun), f.contents(call.Args)).regrouped(t), true
	case path != "" && len(yields(t)) > 0:
		return f.adapted(call, t), true
	}
	return nil, false
}

// contents returns the borrows that a container gets from these arguments: the
// elements of a slice, the values of an iterator, and any other value itself.
func (f *flow) contents(args []ast.Expr) (all borrows) {
	for _, arg := range args {
		switch f.underlying(arg).(type) {
		case *types.Slice:
			all = union(all, f.elements(arg))
		case *types.Signature:
			all = union(all, f.of(arg).filter(func(b borrow) bool { return b.shape.Yield > 0 && b.origin != transient }))
		default:
			all = union(all, f.of(arg))
		}
	}
	return all
}

func (f *flow) libraryEffects(at inspector.Cursor, path, name string) {
	call := at.Node().(*ast.CallExpr)
	switch receiver := f.receiver(call.Fun); {
	case path == "builtin" && name == "copy" && len(call.Args) == 2:
		f.store(call, f.behind(call.Args[0]), f.elements(call.Args[1]))
	case path == "builtin" && name == "panic":
		f.escape(call, f.ofAll(call.Args), "in a panic")
	case slices.Contains(starters[path], name) && receiver != nil:
		f.start(at, f.ofAll(call.Args), f.mentioned(receiver))
	case slices.Contains(starters[path], name):
		f.start(at, f.ofAll(call.Args), nil)
	case slices.Contains(keepers[path], name) && receiver != nil:
		f.store(call, f.behind(receiver), f.ofAll(call.Args))
	case slices.Contains(keepers[path], name) && len(call.Args) == 2:
		kept := f.of(call.Args[1]).changed(func(b *borrow) {
			if b.shape.Yield = 0; b.origin == transient {
				b.origin = expiring
			}
		})
		f.store(call, f.behind(call.Args[0]), kept)
	}
}
