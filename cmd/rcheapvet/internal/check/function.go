package check

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"

	"golang.org/x/tools/go/ast/inspector"
	"golang.org/x/tools/go/types/typeutil"
)

// function is what flow knows about a declaration, a literal, an imported
// function, or the body of a loop over an iterator that opens a scope.
type function struct {
	node      ast.Node // nil if imported
	signature *types.Signature
	captured  []*ast.Ident // its uses of variables from outside
	// isBody says that it runs in a scope that ends with it. outlived says that
	// the variables around it outlive its Scope, as they also do if none is open
	// around it.
	isBody, outlived bool
	// exits says where each result of a literal goes, if that is out of the scope.
	exits map[int]string
	// nestedIn holds the Scopes in which a loop's iterator opens its own.
	nestedIn borrows

	// summary says what it does with the borrows that it is given.
	summary map[outlet]borrows
}

// An outlet is a way by which borrows leave a function.
type outlet struct {
	kind  outletKind
	place // for stored; its root is the callback for passed and carried
	index int
	where string // for leaked and carried, as a finding says it
}

type outletKind int

const (
	returned  outletKind = iota // as the result at index
	stored                      // behind a parameter, or outside the function
	leaked                      // to where no caller can make it safe
	started                     // to a goroutine that it does not wait for
	allocated                   // not a way out: the Scope is used to allocate
	passed                      // to a callback, as the argument at index
	carried                     // out of the scope, if the callback returns it at index
)

func newFunction(node ast.Node, signature *types.Signature) *function {
	return &function{node: node, signature: signature, outlived: true, exits: map[int]string{}, summary: map[outlet]borrows{}}
}

func (fn *function) contains(pos token.Pos) bool {
	return fn.node != nil && fn.node.Pos() <= pos && pos < fn.node.End()
}

// within reports whether fn is written inside another function.
func (fn *function) within(other *function) bool {
	return fn != other && fn.node != nil && other.contains(fn.node.Pos())
}

func (fn *function) isLiteral() bool {
	_, ok := fn.node.(*ast.FuncLit)
	return ok
}

func (fn *function) isLoop() bool {
	_, ok := fn.node.(*ast.RangeStmt)
	return ok
}

// parameters returns the receiver, which may be nil, and then the others.
func (fn *function) parameters() []*types.Var {
	return slices.AppendSeq([]*types.Var{fn.signature.Recv()}, fn.signature.Params().Variables())
}

func takesScope(signature *types.Signature) bool {
	return slices.ContainsFunc(slices.Collect(signature.Params().Variables()), func(v *types.Var) bool { return isScope(v.Type()) })
}

var functionNodes = []ast.Node{(*ast.FuncDecl)(nil), (*ast.FuncLit)(nil)}

// newFlow gathers what can be read off the syntax, and the Scope parameters.
func newFlow(c *checker) *flow {
	outside := newFunction(nil, nil)
	f := &flow{
		checker:   c,
		functions: map[ast.Node]*function{},
		declared:  map[*types.Func]*function{},
		owners:    map[*types.Var]*function{transient: outside, expiring: outside},
		lent:      map[*types.Var]bool{expiring: true},
		static:    map[*types.Var]token.Pos{},
		holds:     map[*types.Var]borrows{},
	}
	for cursor := range c.root.Preorder(functionNodes...) {
		f.addFunction(cursor)
	}
	for cursor := range c.root.Preorder((*ast.CallExpr)(nil)) {
		call := cursor.Node().(*ast.CallExpr)
		if path, name := c.calleeName(call); path == heapPath && name == "Static" {
			if v := c.variable(call.Args[len(call.Args)-1]); v != nil && f.static[v] == token.NoPos {
				f.static[v] = call.End()
			}
		}
	}
	f.signals = f.findSignals()
	return f
}

func (f *flow) addFunction(cursor inspector.Cursor) {
	fn := newFunction(cursor.Node(), nil)
	switch n := fn.node.(type) {
	case *ast.FuncDecl:
		object := f.Defs[n.Name].(*types.Func)
		fn.signature, f.declared[object] = object.Signature(), fn
		if object.Exported() {
			f.assumeCallers(fn)
		}
	case *ast.FuncLit:
		fn.signature = f.TypeOf(n).(*types.Signature)
		for use := range cursor.Preorder((*ast.Ident)(nil)) {
			id := use.Node().(*ast.Ident)
			if v := f.variable(id); v != nil && !fn.contains(v.Pos()) {
				fn.captured = append(fn.captured, id)
			}
		}
	}
	for outer := range cursor.Parent().Enclosing(functionNodes...) {
		fn.outlived = fn.outlived && !takesScope(f.functions[outer.Node()].signature)
	}
	f.functions[fn.node] = fn
	for _, v := range fn.parameters() {
		if v == nil {
			continue
		}
		if f.owners[v] = fn; isScope(v.Type()) {
			f.lent[v] = true
			f.seed(v, aScope)
		}
	}
}

// seed notes that a parameter may be given a borrow of some shape.
func (f *flow) seed(parameter *types.Var, s shape) {
	learn(f, f.holds, parameter, borrow{origin: parameter, seed: s, shape: s})
}

// around returns the innermost function that a statement is in.
func (f *flow) around(cursor inspector.Cursor) *function {
	for outer := range cursor.Enclosing(functionNodes...) {
		return f.functions[outer.Node()]
	}
	return nil
}

// resolve returns the function that e always is, or nil if that is not known or
// has no summary.
func (f *flow) resolve(e ast.Expr) *function {
	e = f.definition(e)
	callee := typeutil.StaticCallee(f.Info, &ast.CallExpr{Fun: e})
	if callee == nil {
		return f.functions[e]
	}
	if _, known := f.declared[callee.Origin()]; !known {
		f.declared[callee.Origin()] = f.imported(callee.Origin())
	}
	return f.declared[callee.Origin()]
}

// implementations returns the methods of this package that x.m may be, if x is
// an interface that the package declares.
func (f *flow) implementations(e ast.Expr) (methods []*function) {
	x := f.receiver(e)
	if x == nil || nameIn(f.pass.Pkg.Path(), f.TypeOf(x)) == "" {
		return nil
	}
	wanted, ok := f.underlying(x).(*types.Interface)
	if !ok {
		return nil
	}
	name := ast.Unparen(e).(*ast.SelectorExpr).Sel.Name
	for object, fn := range f.declared {
		if object.Name() != name || object.Pkg() != f.pass.Pkg || fn == nil || fn.signature.Recv() == nil {
			continue
		}
		if t := fn.signature.Recv().Type(); types.Implements(t, wanted) || types.Implements(types.NewPointer(t), wanted) {
			methods = append(methods, fn)
		}
	}
	return methods
}
