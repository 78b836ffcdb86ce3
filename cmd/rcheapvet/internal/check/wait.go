package check

import (
	"go/ast"
	"go/token"
	"go/types"

	"golang.org/x/tools/go/ast/inspector"
)

// awaited returns the channel or group that n waits for, or nil.
func (f *flow) awaited(n ast.Node) ast.Expr {
	switch n := n.(type) {
	case *ast.UnaryExpr:
		if n.Op == token.ARROW {
			return n.X
		}
	case *ast.RangeStmt:
		if _, ok := f.underlying(n.X).(*types.Chan); ok {
			return n.X
		}
	case *ast.CallExpr:
		if _, name := f.calleeName(n); name == "Wait" {
			return f.receiver(n.Fun)
		}
	}
	return nil
}

// waits reports whether, once it has reached from, owner cannot return without
// waiting for something that ends accepts.
func (f *flow) waits(from inspector.Cursor, owner *function, ends func(ast.Expr) bool) bool {
	for body := range from.Enclosing() {
		if body.Node() != owner.node {
			continue
		}
		for wait := range body.Preorder((*ast.UnaryExpr)(nil), (*ast.RangeStmt)(nil), (*ast.CallExpr)(nil)) {
			if e := f.awaited(wait.Node()); e != nil && ends(e) && f.alwaysReaches(from, wait) {
				return true
			}
		}
	}
	return false
}

// alwaysReaches reports whether every way on from one statement passes the other.
// It takes a loop around the second to run as often as is needed.
func (f *flow) alwaysReaches(from, to inspector.Cursor) bool {
	// Climb from each to the statements that stand side by side.
	var common inspector.Cursor
	last, deferred, inLiteral := to, false, false
	for common = range to.Enclosing() {
		if common.Contains(from) {
			break
		}
		switch n := common.Node().(type) {
		case *ast.DeferStmt:
			deferred, inLiteral = true, false
		case *ast.FuncLit:
			inLiteral = true
		case *ast.IfStmt:
			if to.Node().Pos() > n.Body.Pos() {
				return false
			}
		case *ast.SelectStmt:
			if len(n.Body.List) > 1 {
				return false
			}
		case *ast.CaseClause:
			return false
		}
		last = common
	}
	first := from
	for first != common && first.Parent() != common {
		first = first.Parent()
	}
	switch common.Node().(type) {
	case *ast.BlockStmt, *ast.CaseClause, *ast.CommClause:
	default:
		return false
	}
	if inLiteral || last.Node().Pos() < first.Node().Pos() {
		return !inLiteral && deferred
	}
	for exit := range common.Preorder((*ast.ReturnStmt)(nil)) {
		between := first.Node().Pos() < exit.Node().Pos() && exit.Node().Pos() < last.Node().End()
		if between && f.around(exit) == f.around(common) && !returnsAfter(exit, to, from) {
			return false
		}
	}
	return true
}

// returnsAfter reports whether a return leaves only when a wait is over, and not
// in the middle of a loop of them.
func returnsAfter(exit, wait, from inspector.Cursor) bool {
	for loop := range wait.Enclosing((*ast.ForStmt)(nil), (*ast.RangeStmt)(nil)) {
		if loop.Contains(exit) && !loop.Contains(from) {
			return false
		}
	}
	return exit.Node().End() >= wait.Node().End()
}
