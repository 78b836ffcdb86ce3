package check

import (
	"go/ast"
	"go/types"
	"slices"
)

// What the functions of other packages are known to do with their arguments.
var (
	// sharers return a part of the first.
	sharers = map[string][]string{
		"strings": textSharers,
		"bytes":   textSharers,
		"slices":  {"Clip", "Compact", "CompactFunc", "Delete", "DeleteFunc", "Grow"},
	}
	textSharers = []string{
		"Cut", "CutPrefix", "CutSuffix", "Fields", "FieldsFunc", "Split", "SplitAfter", "SplitAfterN", "SplitN",
		"Trim", "TrimFunc", "TrimLeft", "TrimLeftFunc", "TrimPrefix", "TrimRight", "TrimRightFunc", "TrimSpace", "TrimSuffix",
	}
	// rewriters return a string argument itself if there is nothing to change.
	rewriters = []string{"Map", "Repeat", "Replace", "ReplaceAll", "ToLower", "ToTitle", "ToUpper", "ToValidUTF8"}
	// keepers store them in the receiver.
	keepers = map[string][]string{
		"sync":           {"LoadOrStore", "Put", "Store", "Swap"},
		"sync/atomic":    {"CompareAndSwap", "Store", "Swap"},
		"container/list": {"InsertAfter", "InsertBefore", "PushBack", "PushFront"},
	}
	// starters run them on another goroutine.
	starters = map[string][]string{
		"sync":                       {"Go"},
		"time":                       {"AfterFunc"},
		"context":                    {"AfterFunc"},
		"golang.org/x/sync/errgroup": {"Go", "TryGo"},
	}
)

// result returns the borrows in one result of a call.
func (f *flow) result(call *ast.CallExpr, index int) borrows {
	results := f.resultTypes(call)
	if index >= len(results) {
		return nil
	}
	t := results[index]
	if f.Types[call.Fun].IsType() {
		return f.converted(call.Args[0], t)
	}
	if fn := f.resolve(call.Fun); fn != nil {
		returned := f.translate(call, fn, fn.results[index])
		if _, isFunc := t.Underlying().(*types.Signature); isFunc || types.IsInterface(t) {
			return returned
		}
		return returned.part(nil, t) // a type parameter may have stood for plain data
	}

	switch path, name := f.calleeName(call); {
	case path == "builtin" && name == "append":
		if call.Ellipsis.IsValid() {
			return union(f.of(call.Args[0]), f.elements(call.Args[1]))
		}
		return f.ofAll(call.Args)
	case path == "builtin" && (name == "new" || name == "min" || name == "max"):
		return f.ofAll(call.Args)
	case path == "builtin":
		return nil
	case path == "errors" && name == "New":
		return f.of(call.Args[0]) // the error keeps its text
	case path == "slices" && name == "Clone":
		return f.elements(call.Args[0])
	case slices.Contains(sharers[path], name) && len(call.Args) > 0:
		return f.of(call.Args[0]).part(nil, t)
	case path == "strings" && slices.Contains(rewriters, name):
		return f.ofAll(call.Args).part(nil, t)
	case path == heapPath:
		if name == "Static" || shapeOf(t).kind == stringShape && name != "View" {
			return nil
		}
	case !isObjectPointer(t):
		return nil // without the function's body, only its type can tell
	}
	inputs := union(f.ofReceiver(call.Fun), f.ofAll(call.Args))
	if scopes := inputs.filter(func(b borrow) bool { return b.shape.kind == scopeShape }); len(scopes) > 0 {
		inputs = scopes // what is got through a Scope lasts as long as that one
	}
	return inputs.as(t)
}

// isObjectPointer reports whether t points at a type that works only in a heap.
func isObjectPointer(t types.Type) bool {
	pointer, ok := t.Underlying().(*types.Pointer)
	return ok && uncopyable(pointer.Elem()) != nil
}

func (f *flow) converted(e ast.Expr, t types.Type) borrows {
	from, to := shapeOf(f.TypeOf(e)).kind, shapeOf(t).kind
	switch {
	case types.IsInterface(t) || from == plain:
		return f.of(e)
	case (from == stringShape) != (to == stringShape):
		return nil // a copy
	}
	return pointInto(f.of(e), f.TypeOf(e), t)
}

// elements returns the borrows in a copy of a slice's elements.
func (f *flow) elements(slice ast.Expr) borrows {
	_, contents := f.of(slice).split(f.TypeOf(slice))
	return contents
}

// effects applies what a call does besides returning.
func (f *flow) effects(call *ast.CallExpr) {
	path, name := f.calleeName(call)
	switch receiver := f.receiver(call.Fun); {
	case path == "builtin" && name == "copy" && len(call.Args) == 2:
		f.store(call, f.behind(call.Args[0]), f.elements(call.Args[1]))
	case slices.Contains(starters[path], name):
		f.escape(call, f.ofAll(call.Args), "to a goroutine")
	case slices.Contains(keepers[path], name) && receiver != nil:
		f.store(call, f.behind(receiver), f.ofAll(call.Args))
	}

	if body := f.bodyOf(call); body != nil {
		if receiver := f.receiver(call.Args[len(call.Args)-1]); receiver != nil {
			f.escape(call, body.stores[place{body.signature.Recv(), true}],
				"to "+types.ExprString(receiver)+", which outlives the scope")
		}
	}

	fn := f.resolve(call.Fun)
	if fn == nil {
		return
	}
	for _, parameter := range fn.parameters() {
		_, passed := f.argument(call, fn, parameter)
		for b := range passed {
			learn(f, f.holds, parameter, borrow{parameter, b.shape, b.shape})
		}
	}
	for p, stored := range fn.stores {
		if f.owners[p.root] == fn {
			e, _ := f.argument(call, fn, p.root)
			p = f.behind(e)
		}
		f.store(call, p, f.translate(call, fn, stored))
	}
}

// argument returns what a call passes to a parameter. The expression is nil
// unless there is exactly one.
func (f *flow) argument(call *ast.CallExpr, fn *function, parameter *types.Var) (ast.Expr, borrows) {
	if parameter == nil {
		return nil, nil
	}
	parameters, args := fn.parameters(), call.Args
	i := slices.Index(parameters, parameter)
	if receiver := f.receiver(call.Fun); receiver != nil && i == 0 {
		return receiver, f.ofReceiver(call.Fun)
	} else if receiver != nil || parameters[0] == nil { // otherwise it is T.m(x)
		parameters, i = parameters[1:], i-1
	}
	switch {
	case len(args) == 1 && len(f.resultTypes(args[0])) > 1:
		return nil, f.nth(args[0], i)
	case fn.signature.Variadic() && i == len(parameters)-1 && !call.Ellipsis.IsValid():
		return nil, f.ofAll(args[i:])
	}
	return args[i], f.of(args[i])
}

// translate turns borrows in terms of fn's parameters into those of one caller.
func (f *flow) translate(call *ast.CallExpr, fn *function, set borrows) borrows {
	translated := borrows{}
	passed := map[*types.Var]borrows{}
	for b := range set {
		if f.owners[b.origin] != fn {
			translated[b] = true
			continue
		}
		if _, known := passed[b.origin]; !known {
			_, passed[b.origin] = f.argument(call, fn, b.origin)
		}
		for actual := range passed[b.origin] {
			if actual.shape == b.seed {
				translated[borrow{actual.origin, actual.seed, b.shape}] = true
			}
		}
	}
	return translated
}
