package check

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"

	"golang.org/x/tools/go/ast/inspector"
	"golang.org/x/tools/go/types/typeutil"
)

// function is what flow knows about a declaration or a literal.
type function struct {
	node      ast.Node
	signature *types.Signature
	captured  []*ast.Ident // its uses of variables from outside
	// isBody says that it is passed to Do. outlived says that the variables
	// around it outlive its Scope, as they also do if none is open around it.
	isBody, outlived bool

	results map[int]borrows
	stores  map[place]borrows // behind its parameters, or outside it
}

func (fn *function) contains(v *types.Var) bool {
	return fn.node.Pos() <= v.Pos() && v.Pos() < fn.node.End()
}

// parameters returns the receiver, which may be nil, and then the others.
func (fn *function) parameters() []*types.Var {
	return slices.AppendSeq([]*types.Var{fn.signature.Recv()}, fn.signature.Params().Variables())
}

func (fn *function) takesScope() bool {
	return slices.ContainsFunc(fn.parameters()[1:], func(v *types.Var) bool { return isScope(v.Type()) })
}

var functionNodes = []ast.Node{(*ast.FuncDecl)(nil), (*ast.FuncLit)(nil)}

// newFlow gathers what can be read off the syntax, and the Scope parameters.
func newFlow(c *checker) *flow {
	f := &flow{
		checker:   c,
		functions: map[ast.Node]*function{},
		declared:  map[*types.Func]*function{},
		owners:    map[*types.Var]*function{},
		values:    map[*types.Var]ast.Expr{},
		static:    map[*types.Var]token.Pos{},
		holds:     map[*types.Var]borrows{},
	}
	for cursor := range c.root.Preorder(functionNodes...) {
		f.addFunction(cursor)
	}
	for cursor := range c.root.Preorder((*ast.AssignStmt)(nil), (*ast.ValueSpec)(nil)) {
		left, right := sides(cursor.Node())
		for i, target := range left {
			v := c.variable(target)
			if _, again := f.values[v]; again || len(left) != len(right) {
				f.values[v] = nil
			} else if v != nil && f.owners[v] == nil {
				f.values[v] = right[i]
			}
		}
	}
	for cursor := range c.root.Preorder((*ast.CallExpr)(nil)) {
		call := cursor.Node().(*ast.CallExpr)
		if body := f.bodyOf(call); body != nil {
			body.isBody, body.outlived = true, true
		} else if path, name := c.calleeName(call); path == heapPath && name == "Static" {
			if v := c.variable(call.Args[len(call.Args)-1]); v != nil && f.static[v] == token.NoPos {
				f.static[v] = call.End()
			}
		}
	}
	return f
}

func (f *flow) addFunction(cursor inspector.Cursor) {
	fn := &function{node: cursor.Node(), results: map[int]borrows{}, stores: map[place]borrows{}, outlived: true}
	switch n := fn.node.(type) {
	case *ast.FuncDecl:
		object := f.Defs[n.Name].(*types.Func)
		fn.signature, f.declared[object] = object.Signature(), fn
	case *ast.FuncLit:
		fn.signature = f.TypeOf(n).(*types.Signature)
		for use := range cursor.Preorder((*ast.Ident)(nil)) {
			id := use.Node().(*ast.Ident)
			if v := f.variable(id); v != nil && !fn.contains(v) {
				fn.captured = append(fn.captured, id)
			}
		}
	}
	for outer := range cursor.Parent().Enclosing(functionNodes...) {
		fn.outlived = fn.outlived && !f.functions[outer.Node()].takesScope()
	}
	f.functions[fn.node] = fn
	for _, v := range fn.parameters() {
		if v == nil {
			continue
		}
		if f.owners[v] = fn; isScope(v.Type()) {
			learn(f, f.holds, v, borrow{v, shape{kind: scopeShape}, shape{kind: scopeShape}})
		}
	}
}

// around returns the innermost function that a statement is in.
func (f *flow) around(cursor inspector.Cursor) *function {
	for outer := range cursor.Enclosing(functionNodes...) {
		return f.functions[outer.Node()]
	}
	return nil
}

// resolve returns the function of this package that e always is, or nil.
func (f *flow) resolve(e ast.Expr) *function {
	if literal, ok := f.values[f.variable(e)].(*ast.FuncLit); ok {
		e = literal
	}
	if callee := typeutil.StaticCallee(f.Info, &ast.CallExpr{Fun: e}); callee != nil {
		return f.declared[callee.Origin()]
	}
	return f.functions[ast.Unparen(e)]
}

// bodyOf returns the function that a call of Do runs, or nil.
func (f *flow) bodyOf(call *ast.CallExpr) *function {
	if path, name := f.calleeName(call); path == heapPath && name == "Do" {
		return f.resolve(call.Args[len(call.Args)-1])
	}
	return nil
}
