package check

import (
	"go/ast"
	"go/types"

	"golang.org/x/tools/go/types/typeutil"
)

const (
	heapPath    = "github.com/rcheap/rcheap/heap"
	typemapPath = heapPath + "/internal/typemap"
)

// nameIn returns the name of t if the package at path declares it.
func nameIn(path string, t types.Type) string {
	if named, ok := types.Unalias(t).(*types.Named); ok && declaredIn(path, named.Obj()) {
		return named.Obj().Name()
	}
	return ""
}

func declaredIn(path string, object types.Object) bool {
	return object.Pkg() != nil && object.Pkg().Path() == path
}

func isScope(t types.Type) bool {
	pointer, ok := types.Unalias(t).(*types.Pointer)
	return ok && nameIn(heapPath, pointer.Elem()) == "Scope"
}

// marker returns the name of the marker that ends a struct of package heap. As
// at run time, that identifies it also in a type defined from it.
func marker(t types.Type) string {
	if s, ok := t.Underlying().(*types.Struct); ok && s.NumFields() > 0 {
		return nameIn(typemapPath, s.Field(s.NumFields()-1).Type())
	}
	return ""
}

// argument returns T for a struct that begins with a field of type [0]*T.
func argument(t types.Type) types.Type {
	return t.Underlying().(*types.Struct).Field(0).Type().(*types.Array).Elem().(*types.Pointer).Elem()
}

func typeName(t types.Type) string { return types.TypeString(t, (*types.Package).Name) }

// calleeName returns the package path and name of the function or method that
// call names. The path is "builtin" for those, and empty for a function value.
func (c *checker) calleeName(call *ast.CallExpr) (path, name string) {
	switch callee := typeutil.Callee(c.Info, call).(type) {
	case *types.Builtin:
		return "builtin", callee.Name()
	case *types.Func:
		if callee.Pkg() != nil {
			return callee.Pkg().Path(), callee.Name()
		}
	}
	return "", ""
}

// variable returns the variable that e names, or nil.
func (c *checker) variable(e ast.Expr) *types.Var {
	switch e := ast.Unparen(e).(type) {
	case *ast.Ident:
		v, _ := c.ObjectOf(e).(*types.Var)
		if v != nil && !v.IsField() && e.Name != "_" {
			return v
		}
	case *ast.SelectorExpr:
		if c.Selections[e] == nil {
			return c.variable(e.Sel)
		}
	}
	return nil
}

// underlying is never nil, so that it can be asked about any expression.
func (c *checker) underlying(e ast.Expr) types.Type {
	if t := c.TypeOf(e); t != nil {
		return t.Underlying()
	}
	return types.Typ[types.Invalid]
}

// resultTypes returns the type of each value that e gives.
func (c *checker) resultTypes(e ast.Expr) []types.Type {
	tuple, ok := c.TypeOf(e).(*types.Tuple)
	if !ok {
		return []types.Type{c.TypeOf(e)}
	}
	var results []types.Type
	for v := range tuple.Variables() {
		results = append(results, v.Type())
	}
	return results
}

func isBlank(e ast.Expr) bool {
	id, ok := ast.Unparen(e).(*ast.Ident)
	return ok && id.Name == "_"
}

// sides returns the two sides of an assignment or of a declaration with values.
func sides(n ast.Node) (left, right []ast.Expr) {
	switch n := n.(type) {
	case *ast.AssignStmt:
		return n.Lhs, n.Rhs
	case *ast.ValueSpec:
		if len(n.Values) > 0 {
			for _, name := range n.Names {
				left = append(left, name)
			}
		}
		return left, n.Values
	}
	return nil, nil
}

// source returns the expression that gives value i of a list, and which of that
// expression's values it is.
func source(list []ast.Expr, i int) (e ast.Expr, result int) {
	if len(list) == 1 {
		return ast.Unparen(list[0]), i
	}
	return ast.Unparen(list[i]), 0
}

// signatureOf returns nil unless t is a function type.
func signatureOf(t types.Type) *types.Signature {
	if t == nil {
		return nil
	}
	signature, _ := t.Underlying().(*types.Signature)
	return signature
}

// findValues returns what each variable but a parameter is assigned, or nil if
// that is not always the same expression.
func (c *checker) findValues() map[*types.Var]ast.Expr {
	values := map[*types.Var]ast.Expr{}
	for cursor := range c.root.Preorder((*ast.AssignStmt)(nil), (*ast.ValueSpec)(nil)) {
		left, right := sides(cursor.Node())
		for i, target := range left {
			v := c.variable(target)
			if _, again := values[v]; again || len(left) != len(right) {
				values[v] = nil
			} else if v != nil && v.Kind() != types.ParamVar && v.Kind() != types.RecvVar {
				values[v] = ast.Unparen(right[i])
			}
		}
	}
	return values
}

// definition returns the one value that the variable e is ever assigned, or e.
func (c *checker) definition(e ast.Expr) ast.Expr {
	if value := c.values[c.variable(e)]; value != nil {
		return value
	}
	return ast.Unparen(e)
}
