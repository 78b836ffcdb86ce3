package check

import (
	"go/ast"
	"go/constant"
	"go/token"
	"go/types"
)

// of returns the borrows in the value of e.
func (f *flow) of(e ast.Expr) borrows { return f.nth(e, 0) }

func (f *flow) ofAll(list []ast.Expr) (all borrows) {
	for _, e := range list {
		all = union(all, f.of(e))
	}
	return all
}

// nth returns the borrows in one of the values of e.
func (f *flow) nth(e ast.Expr, index int) borrows {
	e = ast.Unparen(e)
	if call, ok := e.(*ast.CallExpr); ok {
		return f.result(call, index)
	} else if index > 0 {
		return nil // the ok of a comma-ok form
	}
	if v := f.variable(e); v != nil {
		if from := f.static[v]; from.IsValid() && from <= e.Pos() {
			return nil
		}
		return f.holds[v]
	}
	t := f.resultTypes(e)[0]
	switch e := e.(type) {
	case *ast.Ident:
		return f.yieldsOf(e)
	case *ast.SelectorExpr:
		if f.receiver(e) != nil || f.Selections[e] == nil {
			return union(f.ofReceiver(e), f.yieldsOf(e))
		}
		return f.of(e.X).part(f.TypeOf(e.X), t)
	case *ast.IndexExpr:
		return f.of(e.X).part(f.TypeOf(e.X), t)
	case *ast.StarExpr:
		return f.of(e.X).part(f.TypeOf(e.X), t)
	case *ast.SliceExpr:
		return f.into(e.X, t)
	case *ast.TypeAssertExpr:
		return f.asserted(e.X, t)
	case *ast.UnaryExpr:
		switch e.Op {
		case token.AND:
			return f.address(e.X, t)
		case token.ARROW:
			return f.of(e.X).part(nil, t)
		}
	case *ast.BinaryExpr:
		// Go does not copy a string to which it adds only empty ones.
		if e.Op == token.ADD && !f.hasText(e) {
			return union(f.of(e.X), f.of(e.Y))
		}
	case *ast.CompositeLit:
		return f.ofAll(e.Elts)
	case *ast.KeyValueExpr:
		return union(f.of(e.Key), f.of(e.Value))
	case *ast.FuncLit:
		captured := f.yieldsOf(e)
		for _, id := range f.functions[e].captured {
			captured = union(captured, f.of(id).filter(func(b borrow) bool { return b.shape.Yield == 0 }))
		}
		return captured
	}
	return nil
}

// hasText reports whether a sum of strings has a constant that is not empty.
func (f *flow) hasText(e ast.Expr) bool {
	if value := f.Types[e].Value; value != nil {
		return value.Kind() == constant.String && constant.StringVal(value) != ""
	}
	sum, ok := ast.Unparen(e).(*ast.BinaryExpr)
	return ok && (f.hasText(sum.X) || f.hasText(sum.Y))
}

func (f *flow) asserted(e ast.Expr, t types.Type) borrows {
	if t == nil || types.IsInterface(t) {
		return f.of(e)
	}
	return f.of(e).part(nil, t)
}

// address returns the borrows in &e, which has type t.
func (f *flow) address(e ast.Expr, t types.Type) borrows {
	if f.variable(e) == nil {
		switch e := ast.Unparen(e).(type) {
		case *ast.SelectorExpr:
			return f.into(e.X, t)
		case *ast.IndexExpr:
			return f.into(e.X, t)
		case *ast.StarExpr:
			return f.into(e.X, t)
		}
	}
	return f.of(e)
}

// into returns the borrows in a value of type t that points into base, or into
// what base points at.
func (f *flow) into(base ast.Expr, t types.Type) borrows {
	if shapeOf(f.TypeOf(base)).Kind == plain {
		pointer := types.NewPointer(f.TypeOf(base))
		return pointInto(f.address(base, pointer), pointer, t)
	}
	return pointInto(f.of(base), f.TypeOf(base), t)
}

// pointInto derives a pointer or view of type t from one of type from.
func pointInto(all borrows, from, t types.Type) borrows {
	itself, _ := all.split(from)
	return union(itself.as(t), all.part(from, t))
}

// receiver returns x for a method x.m, and otherwise nil.
func (f *flow) receiver(e ast.Expr) ast.Expr {
	if selector, ok := ast.Unparen(e).(*ast.SelectorExpr); ok {
		if s := f.Selections[selector]; s != nil && s.Kind() == types.MethodVal {
			return selector.X
		}
	}
	return nil
}

// ofReceiver returns the borrows that the method x.m gets as its receiver.
func (f *flow) ofReceiver(method ast.Expr) borrows {
	x := f.receiver(method)
	if x == nil {
		return nil
	}
	t := f.Selections[ast.Unparen(method).(*ast.SelectorExpr)].Obj().(*types.Func).Signature().Recv().Type()
	if shapeOf(t).Kind == pointerShape {
		return f.into(x, t)
	} else if _, indirect := f.underlying(x).(*types.Pointer); indirect && !isScope(t) {
		return f.of(x).part(f.TypeOf(x), t)
	}
	return f.of(x)
}

func (f *flow) converted(e ast.Expr, t types.Type) borrows {
	from, to := shapeOf(f.TypeOf(e)).Kind, shapeOf(t).Kind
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
