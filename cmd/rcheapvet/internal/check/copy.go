package check

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"
)

// movers are the functions that copy or overwrite the elements of a slice.
var movers = map[string][]string{
	"builtin": {"append", "clear", "copy"},
	"sort":    {"Slice", "SliceStable"},
	"slices": {
		"All", "Backward", "Clone", "Compact", "CompactFunc", "Concat", "Delete", "DeleteFunc", "Grow",
		"Insert", "Repeat", "Replace", "Reverse", "SortFunc", "SortStableFunc", "Values",
	},
}

// checkCopies reports Fields that are copied or overwritten, which bypasses
// their counts, and objects that are copied without the elements behind them.
func (c *checker) checkCopies() {
	for cursor := range c.root.Preorder() {
		switch n := cursor.Node().(type) {
		case *ast.AssignStmt, *ast.ValueSpec:
			c.copiesInAssignment(sides(n))
		case *ast.CallExpr:
			c.copiesInCall(n)
		case *ast.ReturnStmt:
			c.copiesIn("return copies", n.Results...)
		case *ast.SendStmt:
			c.copiesIn("send copies", n.Value)
		case *ast.CompositeLit:
			for _, element := range n.Elts {
				if pair, ok := element.(*ast.KeyValueExpr); ok {
					element = pair.Value
				}
				c.copiesIn("literal copies", element)
			}
		case *ast.RangeStmt:
			if n.Value != nil && !isBlank(n.Value) {
				c.reportCopy(n.Value, "range copies", c.TypeOf(n.Value))
			}
		case *ast.FuncDecl:
			c.copiesInParameters("receiver copies", n.Recv)
		case *ast.FuncType:
			c.copiesInParameters("parameter copies", n.Params)
		}
	}
}

func (c *checker) copiesInAssignment(left, right []ast.Expr) {
	for i, target := range left {
		value, _ := source(right, i)
		if !isBlank(target) && !c.copiesIn("assignment copies", value) && c.variable(target) == nil {
			c.reportCopy(target, "assignment overwrites", c.TypeOf(target))
		}
	}
}

func (c *checker) copiesInCall(call *ast.CallExpr) {
	path, name := c.calleeName(call)
	if slices.Contains(movers[path], name) {
		if slice, ok := c.underlying(call.Args[0]).(*types.Slice); ok && c.reportCopy(call, name+" copies or overwrites", slice.Elem()) {
			return
		}
	}
	if path != "builtin" || name == "append" || name == "new" || name == "panic" {
		c.copiesIn("call copies", call.Args...)
	}
}

func (c *checker) copiesInParameters(action string, list *ast.FieldList) {
	if list != nil {
		for _, field := range list.List {
			c.reportCopy(field.Type, action, c.TypeOf(field.Type))
		}
	}
}

// copiesIn reports the values that exist already. A literal or a call's result
// is new, or was reported where it was copied.
func (c *checker) copiesIn(action string, values ...ast.Expr) (reported bool) {
	for _, value := range values {
		switch e := ast.Unparen(value).(type) {
		case *ast.CompositeLit, *ast.CallExpr:
			continue
		case *ast.UnaryExpr:
			if e.Op == token.ARROW {
				continue
			}
		}
		if c.Types[value].IsValue() && c.reportCopy(value, action, c.TypeOf(value)) {
			reported = true
		}
	}
	return reported
}

func (c *checker) reportCopy(at ast.Node, action string, t types.Type) (reported bool) {
	part := uncopyable(t)
	if part == nil {
		return false
	}
	what, advice := typeName(t), "use it through a pointer"
	if part != t {
		what += ", which holds a " + typeName(part)
		advice = "use a pointer, or set its fields one by one"
	} else if m := marker(t); m == "Strong" {
		advice = "use Load and Store"
	} else if m == "Weak" {
		advice = "use Upgrade and Store"
	}
	c.report(at, "copy", "%s %s; %s", action, what, advice)
	return true
}

// uncopyable returns the part of t that must not be copied, or nil.
func uncopyable(t types.Type) types.Type {
	if t == nil {
		return nil
	}
	if m := marker(t); m != "" && m != "HeapID" || isCollection(t) {
		return t
	}
	switch u := t.Underlying().(type) {
	case *types.Array:
		if u.Len() > 0 {
			return uncopyable(u.Elem())
		}
	case *types.Struct:
		for field := range u.Fields() {
			if part := uncopyable(field.Type()); part != nil {
				return part
			}
		}
	}
	return nil
}

// isCollection reports whether t is a generic struct of package heap, such as
// List or Map, other than a Ref or a Weak.
func isCollection(t types.Type) bool {
	named, ok := types.Unalias(t).(*types.Named)
	if !ok || !token.IsExported(nameIn(heapPath, t)) || named.TypeArgs().Len() == 0 {
		return false
	}
	_, isStruct := t.Underlying().(*types.Struct)
	return isStruct && marker(t) != "HeapID"
}
