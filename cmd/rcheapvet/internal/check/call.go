package check

import (
	"go/ast"
	"go/types"
	"slices"

	"golang.org/x/tools/go/ast/inspector"
)

// binding returns what one call passes to a parameter. The expression is nil
// unless there is exactly one.
type binding func(parameter *types.Var) (ast.Expr, borrows)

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
		given := f.translate(fn, f.bind(call, fn), fn.summary[outlet{kind: returned, index: index}])
		return union(given.fitting(t), f.adapted(call, t))
	}
	if path, name := f.calleeName(call); path == heapPath {
		return f.heapResult(call, index)
	} else if known, ok := f.libraryResult(call, path, name, index); ok {
		return known
	}
	pulled := f.of(call.Fun).yielded(index).fitting(t)
	if isObjectPointer(t) {
		return union(pulled, f.lenders(call).as(t)) // without the function's body, only its type can tell
	}
	return union(pulled, f.callbackResult(call, index))
}

// fitting leaves out the borrows that a result of type t cannot hold: a type
// parameter may have stood for plain data.
func (set borrows) fitting(t types.Type) borrows {
	if signatureOf(t) != nil || types.IsInterface(t) {
		return set
	}
	return set.part(nil, t)
}

// lenders returns the borrows that a result of a call depends on. What is got
// through a Scope lasts as long as that one.
func (f *flow) lenders(call *ast.CallExpr) borrows {
	inputs := union(f.ofReceiver(call.Fun), f.ofAll(call.Args))
	if scopes := inputs.scopes(); len(scopes) > 0 {
		return scopes
	}
	return inputs
}

// isObjectPointer reports whether t points at a type that works only in a heap.
func isObjectPointer(t types.Type) bool {
	pointer, ok := t.Underlying().(*types.Pointer)
	return ok && uncopyable(pointer.Elem()) != nil
}

// effects applies what a call does besides returning.
func (f *flow) effects(at inspector.Cursor) {
	call := at.Node().(*ast.CallExpr)
	if f.Types[call.Fun].IsType() {
		return
	}
	fn := f.resolve(call.Fun)
	switch path, name := f.calleeName(call); {
	case fn != nil:
		f.apply(at, fn, f.bind(call, fn))
	case path == heapPath:
		f.heapEffects(at, name)
	case path != "":
		f.libraryEffects(at, path, name)
		for _, method := range f.implementations(call.Fun) {
			f.apply(at, method, f.bind(call, method))
		}
	default:
		f.callValue(at)
	}
	if fn == nil || fn.node == nil {
		f.checkCollected(call)
	}
}

// apply does to a caller's borrows what fn's summary says.
func (f *flow) apply(at inspector.Cursor, fn *function, bound binding) {
	if fn.node != nil {
		for _, parameter := range fn.parameters() {
			_, given := bound(parameter)
			for b := range given {
				if b.origin == transient {
					learn(f, f.holds, parameter, b)
				} else {
					f.seed(parameter, b.shape)
				}
			}
		}
	}
	call := at.Node().(*ast.CallExpr)
	for out, set := range fn.summary {
		if out.kind == returned {
			continue
		}
		set = f.translate(fn, bound, set)
		var target ast.Expr
		isParameter := f.owners[out.root] == fn
		if isParameter {
			target, _ = bound(out.root)
		}
		switch {
		case out.kind == leaked:
			f.escape(call, set, out.where)
		case out.kind == started:
			f.start(at, set, f.mentioned(call))
		case out.kind == allocated:
			f.allocate(at, set)
		case out.kind == stored && isParameter:
			f.store(call, f.behind(target), set)
		case out.kind == stored:
			f.store(call, out.place, set)
		case out.kind == passed && !isParameter:
			f.notePassed(out.root, out.index, set)
		case out.kind == passed && target != nil:
			f.give(at, target, out.index, set)
		case out.kind == carried && target != nil:
			f.carry(target, out.index, out.where)
		}
	}
}

func (f *flow) bind(call *ast.CallExpr, fn *function) binding {
	callee := f.definition(call.Fun)
	return func(parameter *types.Var) (ast.Expr, borrows) {
		if parameter == nil {
			return nil, nil
		}
		parameters, args := fn.parameters(), call.Args
		i := slices.Index(parameters, parameter)
		if receiver := f.receiver(callee); receiver != nil && i == 0 {
			return receiver, f.ofReceiver(callee)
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
}

// translate turns borrows in terms of fn's parameters into those of one caller.
func (f *flow) translate(fn *function, bound binding, set borrows) borrows {
	translated := borrows{}
	given := map[*types.Var]borrows{}
	for b := range set {
		if f.owners[b.origin] != fn {
			f.settle(translated, fn, bound, b)
			continue
		}
		if _, known := given[b.origin]; !known {
			_, given[b.origin] = bound(b.origin)
		}
		for actual := range given[b.origin] {
			if actual.origin == transient || !fn.standsFor(b, actual.shape) {
				continue
			}
			if b.via.callback != nil {
				actual.via = b.via
			}
			if same := (shape{b.seed.Kind, b.seed.Elem, b.shape.Yield}); b.shape == same {
				actual.shape.Yield = same.Yield // it knows its type better than the summary
			} else {
				actual.shape = b.shape
			}
			f.settle(translated, fn, bound, actual)
		}
	}
	return translated
}

// standsFor reports whether a borrow of fn's summary comes from an argument of
// the given shape. An imported function has seen only the shapes it assumed.
func (fn *function) standsFor(b borrow, actual shape) bool {
	if fn.node != nil {
		return b.seed == actual
	}
	return b.seed.matches(actual) || b.seed == anUnknown && !actual.matches(shapeOf(b.origin.Type()))
}
