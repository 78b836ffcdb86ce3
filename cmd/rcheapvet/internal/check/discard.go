package check

import (
	"go/ast"
	"go/types"
	"slices"

	"golang.org/x/tools/go/ast/edge"
	"golang.org/x/tools/go/ast/inspector"
	"golang.org/x/tools/go/types/typeutil"
)

// handles follows new Refs and Weaks to where they are released, kept or lost.
type handles struct {
	*checker
	uses map[*types.Var][]inspector.Cursor
	// makers holds the results by which the package's functions hand a new one
	// to their callers. Any other result may be a copy, which is free to drop.
	makers map[result]bool
}

type result struct {
	function *types.Func
	index    int
}

// checkDiscards reports each new Ref or Weak that nothing can release.
func (c *checker) checkDiscards() {
	h := handles{c, map[*types.Var][]inspector.Cursor{}, map[result]bool{}}
	for cursor := range c.root.Preorder((*ast.Ident)(nil)) {
		if v, ok := c.Uses[cursor.Node().(*ast.Ident)].(*types.Var); ok && marker(v.Type()) == "HeapID" {
			h.uses[v] = append(h.uses[v], cursor)
		}
	}
	for known := -1; known != len(h.makers); {
		known = len(h.makers)
		for cursor := range c.root.Preorder((*ast.CallExpr)(nil)) {
			call := cursor.Node().(*ast.CallExpr)
			for i, t := range c.resultTypes(call) {
				if h.isNew(call, i) {
					h.follow(cursor, i, t)
				}
			}
		}
	}
}

func (h handles) isNew(call *ast.CallExpr, index int) bool {
	callee := typeutil.StaticCallee(h.Info, call)
	if callee == nil {
		return false
	}
	if declaredIn(heapPath, callee) {
		return marker(h.resultTypes(call)[index]) == "HeapID"
	}
	return h.makers[result{callee.Origin(), index}]
}

// follow looks at what becomes of one result of a call.
func (h handles) follow(call inspector.Cursor, index int, t types.Type) {
	cursor := outsideParentheses(call)
	kind, position := cursor.ParentEdge()
	lost := h.onlyLooksAt(cursor)
	switch kind {
	case edge.ExprStmt_X, edge.GoStmt_Call, edge.DeferStmt_Call:
		lost = true
	case edge.AssignStmt_Rhs, edge.ValueSpec_Values:
		left, _ := sides(cursor.Parent().Node())
		target := left[position+index]
		if lost = isBlank(target); !lost {
			h.followVariable(call, h.variable(target), t)
		}
	case edge.ReturnStmt_Results:
		h.noteMaker(cursor, position+index)
	}
	if lost {
		h.report(call.Node(), "discard", "the new %s is discarded, so it can never be released; keep it and call Release", typeName(t))
	}
}

// followVariable looks at the uses of a local variable that gets a new handle.
func (h handles) followVariable(call inspector.Cursor, v *types.Var, t types.Type) {
	if v == nil || v.Kind() != types.LocalVar && v.Kind() != types.ResultVar || marker(v.Type()) != "HeapID" {
		return
	}
	var returns []inspector.Cursor
	for _, use := range h.uses[v] {
		use = outsideParentheses(use)
		if kind, _ := use.ParentEdge(); kind == edge.ReturnStmt_Results {
			returns = append(returns, use)
		} else if !h.onlyLooksAt(use) {
			return
		}
	}
	for _, use := range returns {
		_, index := use.ParentEdge()
		h.noteMaker(use, index)
	}
	if v.Kind() == types.ResultVar {
		for declaration := range call.Enclosing((*ast.FuncDecl)(nil)) {
			function := h.Defs[declaration.Node().(*ast.FuncDecl).Name].(*types.Func)
			if index := slices.Index(slices.Collect(function.Signature().Results().Variables()), v); index >= 0 {
				h.makers[result{function, index}] = true
			}
		}
	} else if len(returns) == 0 {
		h.report(call.Node(), "discard", "the new %s in %s is never released or passed on; call %[2]s.Release", typeName(t), v.Name())
	}
}

// onlyLooksAt reports whether this use of a handle neither releases it nor puts
// it anywhere else.
func (h handles) onlyLooksAt(use inspector.Cursor) bool {
	switch kind, position := use.ParentEdge(); kind {
	case edge.SelectorExpr_X:
		return use.Parent().Node().(*ast.SelectorExpr).Sel.Name != "Release"
	case edge.AssignStmt_Rhs:
		return isBlank(use.Parent().Node().(*ast.AssignStmt).Lhs[position])
	case edge.AssignStmt_Lhs, edge.BinaryExpr_X, edge.BinaryExpr_Y:
		return true
	}
	return false
}

// noteMaker notes that the function around a return gives a new handle.
func (h handles) noteMaker(returned inspector.Cursor, index int) {
	for function := range returned.Enclosing((*ast.FuncDecl)(nil), (*ast.FuncLit)(nil)) {
		if declaration, ok := function.Node().(*ast.FuncDecl); ok {
			h.makers[result{h.Defs[declaration.Name].(*types.Func), index}] = true
		}
		return
	}
}

func outsideParentheses(cursor inspector.Cursor) inspector.Cursor {
	for {
		if kind, _ := cursor.ParentEdge(); kind != edge.ParenExpr_X {
			return cursor
		}
		cursor = cursor.Parent()
	}
}
