package check

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"

	"golang.org/x/tools/go/ast/inspector"
)

// flow finds the borrows that outlive their scope.
//
//  1. Every Scope parameter is a borrow, and what package heap gives through a
//     Scope is a borrow of the same origin.
//  2. A variable holds every borrow that any statement puts in it.
//  3. A function of the package is summed up by what it returns and what it
//     stores for its caller, in terms of its parameters. Each call translates
//     that back; see call.go.
//  4. The statements are visited until nothing more is learnt. A borrow escapes
//     if it reaches a variable from outside its scope's function, a channel, a
//     goroutine or the error that Do returns.
type flow struct {
	*checker
	functions map[ast.Node]*function
	declared  map[*types.Func]*function
	owners    map[*types.Var]*function // of parameters
	// values holds what each variable is assigned, or nil if that is not always
	// the same expression.
	values map[*types.Var]ast.Expr
	// static holds where each variable is first passed to heap.Static.
	static map[*types.Var]token.Pos

	holds   map[*types.Var]borrows
	changed bool
}

// checkEscapes reports the borrows that outlive their scope.
func (c *checker) checkEscapes() {
	f := newFlow(c)
	for f.changed {
		f.changed = false
		for cursor := range c.root.Preorder() {
			f.visit(cursor)
		}
	}
}

// learn adds a borrow to one set of a map.
func learn[K comparable](f *flow, sets map[K]borrows, key K, b borrow) {
	if !sets[key][b] {
		sets[key], f.changed = union(sets[key], borrows{b: true}), true
	}
}

func (f *flow) visit(cursor inspector.Cursor) {
	switch n := cursor.Node().(type) {
	case *ast.AssignStmt, *ast.ValueSpec:
		left, right := sides(n)
		for i, target := range left {
			f.assign(target, f.nth(source(right, i)))
		}
	case *ast.IncDecStmt:
		f.assign(n.X, nil)
	case *ast.RangeStmt:
		for _, target := range []ast.Expr{n.Key, n.Value} {
			if target != nil {
				f.assign(target, f.of(n.X).part(f.TypeOf(n.X), f.TypeOf(target)))
			}
		}
	case *ast.TypeSwitchStmt:
		if _, right := sides(n.Assign); right != nil {
			for _, clause := range n.Body.List {
				if v, ok := f.Implicits[clause].(*types.Var); ok {
					f.store(n, place{v, false}, f.asserted(right[0].(*ast.TypeAssertExpr).X, v.Type()))
				}
			}
		}
	case *ast.SendStmt:
		f.escape(n, f.of(n.Value), "to a channel")
	case *ast.GoStmt:
		f.escape(n, union(f.of(n.Call.Fun), f.ofAll(n.Call.Args)), "to a goroutine")
	case *ast.CallExpr:
		f.effects(n)
	case *ast.ReturnStmt:
		fn := f.around(cursor)
		for i := range fn.signature.Results().Len() {
			returned := f.holds[fn.signature.Results().At(i)]
			if len(n.Results) > 0 {
				returned = f.nth(source(n.Results, i))
			}
			for b := range returned {
				if fn.isBody && f.owners[b.origin] == fn && isScope(b.origin.Type()) {
					f.escape(n, borrows{b: true}, "in the error that Do returns")
				} else {
					learn(f, fn.results, i, b)
				}
			}
		}
	}
}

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

func (f *flow) assign(target ast.Expr, value borrows) {
	if index, ok := ast.Unparen(target).(*ast.IndexExpr); ok {
		value = union(value, f.of(index.Index)) // a map keeps its key
	}
	f.store(target, f.placeOf(target), value)
}

// store puts borrows in a place and, if that is behind a local name for some
// other variable, there too.
func (f *flow) store(at ast.Node, p place, value borrows) {
	var seen []*types.Var
	for len(value) > 0 && p.root != nil && !slices.Contains(seen, p.root) {
		value = value.filter(func(b borrow) bool { return f.hold(at, p, b) })
		if !p.indirect || f.values[p.root] == nil {
			return
		}
		seen = append(seen, p.root)
		p = f.behind(f.values[p.root])
	}
}

// hold puts one borrow in a place, and reports whether that is local to it.
func (f *flow) hold(at ast.Node, p place, b borrow) (local bool) {
	owner, global := f.owners[b.origin], p.root.Kind() == types.PackageVar
	switch {
	case !global && owner.contains(p.root):
		learn(f, f.holds, p.root, b)
		if p.indirect && f.owners[p.root] == owner {
			learn(f, owner.stores, p, b)
		}
		return true
	case isScope(b.origin.Type()) && (global || owner.outlived):
		f.escape(at, borrows{b: true}, "to "+p.root.Name()+", which outlives the scope")
	default:
		learn(f, owner.stores, p, b) // it depends on the caller
	}
	return false
}

var remedies = [...]string{
	scopeShape:   "open another with Heap.Do where it is needed",
	pointerShape: "pass on a Ref from heap.Retain, or copy the data",
	sliceShape:   "copy it with slices.Clone, or retain its object",
	stringShape:  "use String, which copies",
}

func (f *flow) escape(at ast.Node, value borrows, where string) {
	for b := range value {
		f.report(at, "escape", "%s escapes %s; %s", b.shape.kind, where, remedies[b.shape.kind])
	}
}
