package check

import (
	"go/ast"
	"go/types"
	"maps"

	"golang.org/x/tools/go/ast/inspector"
)

// callbackParameter returns the parameter of function type that e names, or nil.
func (f *flow) callbackParameter(e ast.Expr) *types.Var {
	if v := f.variable(f.definition(e)); f.owners[v] != nil && signatureOf(v.Type()) != nil {
		return v
	}
	return nil
}

// callValue applies a call of a function value: a callback, or an iterator.
func (f *flow) callValue(at inspector.Cursor) {
	call := at.Node().(*ast.CallExpr)
	if callback := f.callbackParameter(call.Fun); callback != nil {
		for i, arg := range call.Args {
			f.notePassed(callback, i, f.of(arg))
		}
	}
	for i := range yields(f.TypeOf(call.Fun)) {
		f.give(at, call.Args[0], i, f.of(call.Fun).yielded(i))
	}
}

// notePassed notes that a callback gets borrows as its argument at index.
func (f *flow) notePassed(callback *types.Var, index int, set borrows) {
	out, taker := outlet{kind: passed, place: place{root: callback}, index: index}, f.owners[callback]
	for b := range set {
		switch owner := f.owners[b.origin]; {
		case b.origin == expiring || owner.within(taker) && owner.isBody:
			learn(f, taker.summary, out, borrow{origin: transient, shape: b.shape})
		case owner.within(taker):
			learn(f, owner.summary, out, b) // a helper closure: it depends on its caller
		default:
			learn(f, taker.summary, out, b)
		}
	}
}

// give passes borrows to a callback as its argument at index.
func (f *flow) give(at inspector.Cursor, callback ast.Expr, index int, set borrows) {
	if v := f.callbackParameter(callback); v != nil {
		f.notePassed(v, index, set)
		return
	}
	fn := f.resolve(callback)
	if fn == nil || len(set) == 0 || index >= fn.signature.Params().Len() {
		return
	}
	parameter, given := fn.signature.Params().At(index), borrows{}
	for b := range set {
		if b.origin == transient && fn.isLiteral() {
			f.lend(fn, parameter, b.shape) // so that a finding is at the line within it
			continue
		} else if b.origin == transient {
			b.origin = expiring
		}
		given[b] = true
	}
	method := f.definition(callback)
	f.apply(at, fn, func(v *types.Var) (ast.Expr, borrows) {
		if v == parameter {
			return nil, given
		} else if v == fn.signature.Recv() {
			return f.receiver(method), f.ofReceiver(method)
		}
		return nil, nil
	})
}

// lend notes that a parameter gets a borrow that ends when fn returns.
func (f *flow) lend(fn *function, parameter *types.Var, s shape) {
	if !fn.isBody || !f.lent[parameter] {
		fn.isBody, fn.outlived, f.lent[parameter], f.changed = true, true, true, true
	}
	f.seed(parameter, s)
}

// carry notes that one result of a callback leaves the scope that it runs in.
func (f *flow) carry(callback ast.Expr, index int, where string) {
	if v := f.callbackParameter(callback); v != nil {
		f.noteCarried(callbackResult{v, index})
		return
	}
	switch fn := f.resolve(callback); {
	case fn == nil:
		if path, _ := f.calleeName(&ast.CallExpr{Fun: callback}); path == heapPath {
			t := signatureOf(f.TypeOf(callback)).Results().At(index).Type()
			f.escape(callback, borrows{{origin: expiring}: true}.as(t), where)
		}
	case !fn.isLiteral():
		for b := range fn.summary[outlet{kind: returned, index: index}] {
			if f.owners[b.origin] == fn && b.origin != fn.signature.Recv() {
				f.escape(callback, borrows{{origin: expiring, shape: b.shape}: true}, where)
			}
		}
	case fn.exits[index] == "":
		fn.exits[index], f.changed = where, true
	}
}

func (f *flow) noteCarried(via callbackResult) {
	taker, name := f.owners[via.callback], "the call"
	if declaration, ok := taker.node.(*ast.FuncDecl); ok {
		name = declaration.Name.Name
	}
	where := returnedBy(name, signatureOf(via.callback.Type()).Results().At(via.index).Type())
	learn(f, taker.summary, outlet{carried, place{root: via.callback}, via.index, where}, borrow{origin: transient})
}

func returnedBy(name string, t types.Type) string {
	if types.Identical(t, types.Universe.Lookup("error").Type()) {
		return "in the error that " + name + " returns"
	}
	return "in the result of " + name
}

// callbackResult returns the borrows that one result of a callback may hold.
func (f *flow) callbackResult(call *ast.CallExpr, index int) (all borrows) {
	callback := f.callbackParameter(call.Fun)
	if callback == nil {
		return nil
	}
	t := f.resultTypes(call)[index]
	shapes := maps.Clone(inventoryOf(t).shapes)
	if types.IsInterface(t) {
		shapes[anUnknown] = true
	}
	for s := range shapes {
		all = union(all, f.lenders(call).changed(func(b *borrow) { b.shape, b.via = s, callbackResult{callback, index} }))
	}
	return all
}

// settle adds a borrow of fn's summary to a caller's set. If it came through a
// callback of fn, what the caller passed for that decides what it is.
func (f *flow) settle(into borrows, fn *function, bound binding, b borrow) {
	if f.owners[b.via.callback] != fn {
		into[b] = true
		return
	}
	e, _ := bound(b.via.callback)
	if e == nil {
		return
	}
	if b.via.callback = f.callbackParameter(e); b.via.callback != nil {
		into[b] = true
	} else if callback := f.resolve(e); callback != nil {
		for r := range callback.summary[outlet{kind: returned, index: b.via.index}] {
			if f.owners[r.origin] == callback {
				r.origin, r.seed = b.origin, b.seed
			}
			r.shape.Yield = max(r.shape.Yield, b.shape.Yield)
			into[r] = true
		}
	}
}
