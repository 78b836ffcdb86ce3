package check

import (
	"go/ast"
	"go/types"

	"golang.org/x/tools/go/ast/inspector"
)

// yields returns the types of the values that t gives, if it is an iterator.
func yields(t types.Type) (values []types.Type) {
	if iterator := signatureOf(t); iterator != nil && iterator.Params().Len() == 1 && iterator.Results().Len() == 0 {
		if yield := signatureOf(iterator.Params().At(0).Type()); yield != nil {
			for v := range yield.Params().Variables() {
				values = append(values, v.Type())
			}
		}
	}
	return values
}

// yieldsOf returns the borrows that the function e gives, if it is an iterator.
func (f *flow) yieldsOf(e ast.Expr) (all borrows) {
	values := yields(f.TypeOf(e))
	if len(values) == 0 {
		return nil
	}
	fn := f.resolve(e)
	if fn == nil || fn.signature.Params().Len() != 1 {
		return nil
	}
	bound := func(v *types.Var) (ast.Expr, borrows) {
		if v == fn.signature.Recv() {
			return nil, f.ofReceiver(e)
		}
		return nil, nil
	}
	for i := range values {
		out := outlet{kind: passed, place: place{root: fn.signature.Params().At(0)}, index: i}
		all = union(all, f.translate(fn, bound, fn.summary[out]).yielding(i))
	}
	return all
}

// visitRange gives the variables of a loop their borrows.
func (f *flow) visitRange(loop *ast.RangeStmt) {
	over := f.of(loop.X)
	for i, target := range []ast.Expr{loop.Key, loop.Value} {
		var given borrows
		if signatureOf(f.TypeOf(loop.X)) != nil {
			given = over.yielded(i).changed(func(b *borrow) {
				if b.origin == transient {
					b.origin = f.loopScope(loop, over)
				}
			})
		} else if target != nil {
			given = over.part(f.TypeOf(loop.X), f.TypeOf(target))
		}
		if target != nil {
			f.assign(target, given)
		}
	}
}

// loopScope returns the origin of what an iterator lends from a scope of its own.
// The loop's body is then like the function passed to Do.
func (f *flow) loopScope(loop *ast.RangeStmt, over borrows) *types.Var {
	body := f.functions[loop]
	if body == nil {
		origin := types.NewParam(loop.Pos(), f.pass.Pkg, "", types.Typ[types.Invalid])
		body = newFunction(loop, types.NewSignatureType(nil, nil, nil, types.NewTuple(origin), nil, false))
		body.isBody, f.functions[loop], f.owners[origin], f.lent[origin] = true, body, body, true
	}
	body.nestedIn = over.scopes()
	return body.signature.Params().At(0)
}

// allocate notes that a call allocates through these Scopes. A refusal unwinds to
// the innermost Do, and Go does not let an iterator stop a panic of the loop's body.
func (f *flow) allocate(at inspector.Cursor, scopes borrows) {
	for b := range scopes {
		owner := f.owners[b.origin]
		for outer := range at.Enclosing((*ast.FuncDecl)(nil), (*ast.FuncLit)(nil), (*ast.RangeStmt)(nil)) {
			fn := f.functions[outer.Node()]
			if fn == nil || fn.isLoop() && at.Node().Pos() < fn.node.(*ast.RangeStmt).Body.Pos() {
				continue
			}
			if fn.isLoop() && (fn == owner || fn.nestedIn[b]) {
				f.report(at.Node(), "iterator", "the loop body allocates in its iterator's scope, where ErrLimit becomes a Go panic; "+
					"allocate in a nested Scope.Do, or open the scope around the loop")
			} else if fn == owner {
				learn(f, owner.summary, outlet{kind: allocated}, b)
			} else if fn.isLoop() || !fn.isBody {
				continue
			}
			break
		}
	}
}

// lentByIterators returns what a call's arguments yield from scopes of their own.
func (f *flow) lentByIterators(call *ast.CallExpr) borrows {
	return f.ofAll(call.Args).filter(func(b borrow) bool { return b.origin == transient && b.shape.Yield > 0 })
}

// adapted returns the borrows of an iterator of type t that an imported function
// makes out of others.
func (f *flow) adapted(call *ast.CallExpr, t types.Type) borrows {
	if fn := f.resolve(call.Fun); len(yields(t)) == 0 || fn != nil && fn.node != nil {
		return nil
	}
	return f.lentByIterators(call).regrouped(t)
}

// regrouped returns the borrows of a container or iterator of type t that is
// filled from others that hold these.
func (set borrows) regrouped(t types.Type) (all borrows) {
	items := set.changed(func(b *borrow) { b.shape.Yield = 0 })
	for i, value := range yields(t) {
		all = union(all, items.part(nil, value).yielding(i))
	}
	return union(all, items.part(nil, t))
}

// checkCollected reports a function of another package, such as slices.Collect
// or iter.Pull, that gives its caller what an iterator lent only to a loop.
func (f *flow) checkCollected(call *ast.CallExpr) {
	path, name := f.calleeName(call)
	if path == "" || path == "builtin" {
		return
	}
	lent := f.lentByIterators(call).changed(func(b *borrow) { b.origin, b.shape.Yield = expiring, 0 })
	if path == "iter" {
		f.escape(call, lent, "through iter."+name+", where the iterator's scope may end at the next call")
		return
	}
	for _, t := range f.resultTypes(call) {
		if shapeOf(t).Kind != stringShape {
			f.escape(call, lent.part(nil, t), returnedBy(name, t)+", which outlives the iterator's scope")
		}
	}
}
