package check

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"
)

// place is where a store goes: into a variable or, if indirect, into memory that
// the variable leads to.
type place struct {
	root     *types.Var
	indirect bool
}

func (f *flow) placeOf(e ast.Expr) place {
	if v := f.variable(e); v != nil {
		return place{root: v}
	}
	var base ast.Expr
	switch e := ast.Unparen(e).(type) {
	case *ast.SelectorExpr:
		base = e.X
	case *ast.IndexExpr:
		base = e.X
	case *ast.StarExpr:
		base = e.X
	case *ast.TypeAssertExpr:
		base = e.X
	case *ast.CallExpr:
		if base = f.receiver(e.Fun); base == nil || !f.givesOwnPart(e) {
			return place{}
		}
	default:
		return place{}
	}
	return f.behind(base)
}

// behind returns the place of what e points at, or of its parts.
func (f *flow) behind(e ast.Expr) place {
	switch e := ast.Unparen(e).(type) {
	case *ast.UnaryExpr:
		if e.Op == token.AND {
			return f.placeOf(e.X)
		}
	case *ast.SliceExpr:
		return f.behind(e.X)
	}
	p := f.placeOf(e)
	switch f.underlying(e).(type) {
	case *types.Struct, *types.Array:
	default:
		p.indirect = true
	}
	return p
}

// givesOwnPart reports whether a method returns a part of its receiver, as one
// that picks a shard does.
func (f *flow) givesOwnPart(call *ast.CallExpr) bool {
	fn := f.resolve(call.Fun)
	if fn == nil || fn.node == nil {
		path, _ := f.calleeName(call)
		return slices.Contains(containers, path)
	}
	for n := range ast.Preorder(fn.node) {
		if exit, ok := n.(*ast.ReturnStmt); ok && len(exit.Results) > 0 && f.startsAt(exit.Results[0], fn.signature.Recv()) {
			return true
		}
	}
	return false
}

// startsAt reports whether e is v, or a field or element of it, or their address.
func (f *flow) startsAt(e ast.Expr, v *types.Var) bool {
	switch e := ast.Unparen(e).(type) {
	case *ast.UnaryExpr:
		return f.startsAt(e.X, v)
	case *ast.SelectorExpr:
		return f.startsAt(e.X, v)
	case *ast.IndexExpr:
		return f.startsAt(e.X, v)
	}
	return f.variable(e) == v
}
