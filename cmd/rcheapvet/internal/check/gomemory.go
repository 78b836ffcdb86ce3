package check

import (
	"go/ast"
	"go/token"
	"go/types"

	"golang.org/x/tools/go/ast/edge"
	"golang.org/x/tools/go/ast/inspector"
	"golang.org/x/tools/go/types/typeutil"
)

const notAScope = "this is no open Scope; use the one that Heap.Do passes to its function"

// checkGoMemory reports Go's memory where an object is needed: a Field that is
// made outside the heap, and a Go pointer that is given to the heap.
func (c *checker) checkGoMemory() {
	made := map[types.Object]bool{} // the types that are made here, in one way or another
	note := func(t types.Type) {
		if named, ok := types.Unalias(t).(*types.Named); ok {
			made[named.Obj()] = true
		}
	}
	for _, instance := range c.Instances {
		for t := range instance.TypeArgs.Types() {
			note(t)
		}
	}
	constructors := c.findConstructors()
	for cursor := range c.root.Preorder() {
		if t := c.created(cursor); nameIn(heapPath, t) == "Scope" {
			c.report(cursor.Node(), "gomemory", notAScope)
		} else if uncopyable(t) != nil {
			note(t)
			c.reportGoField(cursor.Node(), t, "is in Go's memory")
		} else if call, ok := cursor.Node().(*ast.CallExpr); ok {
			c.checkObjectArguments(call, constructors)
		}
	}
	for cursor := range c.root.Preorder((*ast.TypeSpec)(nil)) {
		name := cursor.Node().(*ast.TypeSpec).Name
		if object := c.Defs[name]; object != nil && !made[object] && uncopyable(object.Type()) != nil {
			if _, err := c.slotsOf(object.Type(), ""); err != nil && nameIn(heapPath, object.Type()) == "" && marker(object.Type()) == "" {
				c.reportGoField(name, object.Type(), "can only be in Go's memory")
			}
		}
	}
}

func (c *checker) reportGoField(at ast.Node, t types.Type, state string) {
	what := typeName(t)
	if part := uncopyable(t); part != t {
		what = "the " + typeName(part) + " in " + what
	}
	c.report(at, "gomemory", "%s %s, where it does not work; make objects with heap.Alloc or a heap.New function, and hold one from Go with a heap.Ref", what, state)
}

// created returns the type of the Go memory that a node makes for later use, or nil.
func (c *checker) created(cursor inspector.Cursor) types.Type {
	switch n := cursor.Node().(type) {
	case *ast.ValueSpec:
		if len(n.Values) == 0 && !isBlank(n.Names[0]) && !c.isOnlyMeasured(c.Defs[n.Names[0]]) {
			return c.TypeOf(n.Type)
		}
	case *ast.CompositeLit:
		if c.isKept(cursor) {
			return stripContainer(c.TypeOf(n))
		}
	case *ast.CallExpr:
		if path, name := c.calleeName(n); path == "builtin" && (name == "new" || name == "make") && c.isKept(cursor) {
			return stripContainer(c.TypeOf(n))
		}
	}
	return nil
}

// stripContainer returns the element of a pointer, slice, map or channel, or t.
func stripContainer(t types.Type) types.Type {
	if outer, ok := t.Underlying().(interface{ Elem() types.Type }); ok {
		return outer.Elem()
	}
	return t
}

// isKept reports whether a new value is more than a sample of its type, and is not
// reported as part of a larger literal or as overwriting an object.
func (c *checker) isKept(value inspector.Cursor) bool {
	parent := value.Parent()
	switch kind, index := value.ParentEdge(); kind {
	case edge.ParenExpr_X, edge.UnaryExpr_X, edge.SelectorExpr_X, edge.KeyValueExpr_Value:
		return c.isKept(parent)
	case edge.CompositeLit_Elts:
		return uncopyable(stripContainer(c.TypeOf(parent.Node().(ast.Expr)))) == nil
	case edge.AssignStmt_Rhs, edge.ValueSpec_Values:
		left, _ := sides(parent.Node())
		return !isBlank(left[index]) && (c.variable(left[index]) != nil || uncopyable(c.TypeOf(left[index])) == nil)
	case edge.CallExpr_Args:
		return !c.measures(parent.Node().(*ast.CallExpr))
	}
	return true
}

func (c *checker) measures(call *ast.CallExpr) bool {
	path, name := c.calleeName(call)
	return path == "reflect" || path == "builtin" && (name == "Sizeof" || name == "Offsetof" || name == "Alignof")
}

// isOnlyMeasured reports whether a variable serves only unsafe.Sizeof and the like.
func (c *checker) isOnlyMeasured(v types.Object) bool {
	if v == nil || uncopyable(v.Type()) == nil {
		return false
	}
	measured := false
	for use := range c.root.Preorder((*ast.Ident)(nil)) {
		if c.Uses[use.Node().(*ast.Ident)] == v {
			if measured = !c.isKept(use); !measured {
				return false
			}
		}
	}
	return measured
}

// checkObjectArguments looks at the arguments of a function of package heap that
// takes a Scope and a *T, which must be the address of an object.
func (c *checker) checkObjectArguments(call *ast.CallExpr, constructors map[*types.Func]bool) {
	if path, _ := c.calleeName(call); path != heapPath {
		return
	}
	callee := c.heapFunction(call)
	parameters := callee.Signature().Params()
	if parameters.Len() != len(call.Args) || !takesScope(callee.Signature()) && callee.Name() != "Erase" {
		return
	}
	for i, arg := range call.Args {
		if isScope(parameters.At(i).Type()) && c.Types[arg].IsNil() {
			c.report(arg, "gomemory", notAScope)
		}
		pointer, ok := parameters.At(i).Type().(*types.Pointer)
		if !ok || !isTypeParam(pointer.Elem()) {
			continue
		}
		// A Go value that holds a Field is reported where it is made.
		if c.isGoPointer(arg, constructors) && !isObjectPointer(c.TypeOf(arg)) {
			c.report(arg, "gomemory", "%s is given a pointer into Go's memory; make the object with heap.Alloc", callee.Name())
		} else if isPartAddress(c.definition(arg)) {
			c.report(arg, "gomemory", "%s is given a pointer to a field or an element; make that an object of its own with heap.Alloc", callee.Name())
		}
	}
}

func (c *checker) isGoPointer(e ast.Expr, constructors map[*types.Func]bool) bool {
	switch e := c.definition(e).(type) {
	case *ast.UnaryExpr:
		_, isLiteral := ast.Unparen(e.X).(*ast.CompositeLit)
		return e.Op == token.AND && (isLiteral || c.variable(e.X) != nil)
	case *ast.CallExpr:
		if callee := typeutil.StaticCallee(c.Info, e); callee != nil {
			return constructors[callee.Origin()]
		}
		path, name := c.calleeName(e)
		return path == "builtin" && name == "new"
	}
	return false
}

func isPartAddress(e ast.Expr) bool {
	if address, ok := e.(*ast.UnaryExpr); ok && address.Op == token.AND {
		switch ast.Unparen(address.X).(type) {
		case *ast.SelectorExpr, *ast.IndexExpr:
			return true
		}
	}
	return false
}

// findConstructors returns the functions of the package that return a Go pointer.
func (c *checker) findConstructors() map[*types.Func]bool {
	constructors := map[*types.Func]bool{}
	for known := -1; known != len(constructors); {
		known = len(constructors)
		for exit := range c.root.Preorder((*ast.ReturnStmt)(nil)) {
			results := exit.Node().(*ast.ReturnStmt).Results
			for outer := range exit.Enclosing(functionNodes...) {
				if declaration, ok := outer.Node().(*ast.FuncDecl); ok && len(results) == 1 && c.isGoPointer(results[0], constructors) {
					constructors[c.Defs[declaration.Name].(*types.Func)] = true
				}
				break
			}
		}
	}
	return constructors
}
