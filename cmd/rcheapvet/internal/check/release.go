package check

import (
	"go/ast"
	"go/token"
	"go/types"
)

// checkReleases reports a Ref or Weak that is used after its Release. It looks
// only at the statements that follow in the same block, and stops where the
// variable may change.
func (c *checker) checkReleases() {
	for cursor := range c.root.Preorder((*ast.ExprStmt)(nil)) {
		released, method := c.handleCall(cursor.Node().(*ast.ExprStmt).X)
		if method != "Release" || released == nil || released.Kind() == types.PackageVar {
			continue
		}
		for next, ok := cursor.NextSibling(); ok && !c.mayChange(next.Node(), released); next, ok = next.NextSibling() {
			for n := range ast.Preorder(next.Node()) {
				if v, method := c.handleCall(n); v == released {
					c.report(n, "release", "%s is called on %s after its Release; release it last, or Clone it first", method, v.Name())
				}
			}
		}
	}
}

// handleCall returns v and the method's name if n calls a method of a Ref or Weak v.
func (c *checker) handleCall(n ast.Node) (v *types.Var, method string) {
	if call, ok := n.(*ast.CallExpr); ok {
		if selector, ok := call.Fun.(*ast.SelectorExpr); ok {
			if v := c.variable(selector.X); v != nil && marker(v.Type()) == "HeapID" {
				return v, selector.Sel.Name
			}
		}
	}
	return nil, ""
}

// mayChange reports whether a statement assigns to v or takes its address, or
// can be reached by a jump.
func (c *checker) mayChange(statement ast.Node, v *types.Var) bool {
	for n := range ast.Preorder(statement) {
		targets, _ := sides(n)
		switch n := n.(type) {
		case *ast.LabeledStmt:
			return true
		case *ast.RangeStmt:
			targets = []ast.Expr{n.Key, n.Value}
		case *ast.UnaryExpr:
			if n.Op == token.AND {
				targets = []ast.Expr{n.X}
			}
		}
		for _, target := range targets {
			if c.variable(target) == v {
				return true
			}
		}
	}
	return false
}
