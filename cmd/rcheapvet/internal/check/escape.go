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
//  3. A function is summed up by what it does with its parameters. Each call
//     translates that back (call.go), also in another package (fact.go).
//  4. A function that opens a scope lends to its callbacks (callback.go), and to
//     the loops that range over it (iterator.go).
//  5. The statements are visited until nothing more is learnt. A borrow escapes
//     if it reaches a variable from outside its scope's function, a result that
//     leaves the scope, or a goroutine that is not waited for (handoff.go).
type flow struct {
	*checker
	functions map[ast.Node]*function
	declared  map[*types.Func]*function
	owners    map[*types.Var]*function // of parameters
	// lent holds the origins that are known to be borrows. The others are only
	// if some caller passes one.
	lent    map[*types.Var]bool
	signals []signal
	// static holds where each variable is first passed to heap.Static.
	static map[*types.Var]token.Pos

	holds   map[*types.Var]borrows
	changed bool
}

// checkEscapes reports the borrows that outlive their scope.
func (c *checker) checkEscapes() {
	f := newFlow(c)
	for f.changed = true; f.changed; {
		f.changed = false
		for cursor := range c.root.Preorder() {
			f.visit(cursor)
		}
	}
	f.exportSummaries()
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
		f.visitRange(n)
	case *ast.TypeSwitchStmt:
		if _, right := sides(n.Assign); right != nil {
			for _, clause := range n.Body.List {
				if v, ok := f.Implicits[clause].(*types.Var); ok {
					f.store(n, place{v, false}, f.asserted(right[0].(*ast.TypeAssertExpr).X, v.Type()))
				}
			}
		}
	case *ast.SendStmt:
		f.visitSend(cursor)
	case *ast.GoStmt:
		f.visitGo(cursor)
	case *ast.CallExpr:
		f.effects(cursor)
	case *ast.ReturnStmt:
		f.visitReturn(n, f.around(cursor))
	}
}

func (f *flow) visitReturn(n *ast.ReturnStmt, fn *function) {
	for i := range fn.signature.Results().Len() {
		value := f.holds[fn.signature.Results().At(i)]
		if len(n.Results) > 0 {
			value = f.nth(source(n.Results, i))
		}
		for b := range value {
			switch owner := f.owners[b.origin]; {
			case owner.isLoop() && owner.within(fn):
				f.escape(n, borrows{b: true}, "from the loop, and so from its iterator's scope")
			case owner == fn && f.lent[b.origin] && fn.exits[i] != "":
				f.escape(n, borrows{b: true}, fn.exits[i])
			default:
				learn(f, fn.summary, outlet{kind: returned, index: i}, b)
			}
		}
	}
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
	case b.origin == transient:
		learn(f, f.holds, p.root, b)
		return true
	case !global && owner.contains(p.root.Pos()):
		learn(f, f.holds, p.root, b)
		if p.indirect && f.owners[p.root] == owner {
			learn(f, owner.summary, outlet{kind: stored, place: p}, b)
		}
		return true
	case f.lent[b.origin] && (global || owner.outlived):
		f.escape(at, borrows{b: true}, outlives(p.root.Name()))
	default:
		learn(f, owner.summary, outlet{kind: stored, place: p}, b) // it depends on the caller
	}
	return false
}

func outlives(name string) string { return "to " + name + ", which outlives the scope" }

var remedies = [...]string{
	scopeShape:   "open another with Heap.Do where it is needed",
	pointerShape: "pass on a Ref from heap.Retain, or copy the data",
	sliceShape:   "copy it with slices.Clone, or retain its object",
	stringShape:  "use String, which copies",
	unknownShape: "pass on a Ref from heap.Retain, or copy the data",
}

// escape reports the borrows that go where no scope protects them, or leaves that
// to the callers that can tell whether they are borrows.
func (f *flow) escape(at ast.Node, value borrows, where string) {
	for b := range value {
		switch {
		case b.origin == transient || b.shape.Yield > 0: // an iterator is reported for what it captures
		case !f.lent[b.origin]:
			learn(f, f.owners[b.origin].summary, outlet{kind: leaked, where: where}, b)
		case b.via.callback != nil:
			f.noteCarried(b.via)
		default:
			f.report(at, "escape", "%s escapes %s; %s", b.shape.Kind, where, remedies[b.shape.Kind])
		}
	}
}
