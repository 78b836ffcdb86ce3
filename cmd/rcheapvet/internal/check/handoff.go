package check

import (
	"go/ast"
	"go/types"
	"slices"

	"golang.org/x/tools/go/ast/inspector"
)

// A borrow may go to another goroutine if its giver waits until that one is done
// with it. A signal says so: a WaitGroup's Done, or a send on or close of a channel.
type signal struct {
	at inspector.Cursor
	on ast.Expr
}

func (f *flow) findSignals() (signals []signal) {
	for at := range f.root.Preorder((*ast.SendStmt)(nil), (*ast.CallExpr)(nil)) {
		switch n := at.Node().(type) {
		case *ast.SendStmt:
			signals = append(signals, signal{at, n.Chan})
		case *ast.CallExpr:
			if path, name := f.calleeName(n); path == "builtin" && name == "close" {
				signals = append(signals, signal{at, n.Args[0]})
			} else if path == "sync" && name == "Done" && f.receiver(n.Fun) != nil {
				signals = append(signals, signal{at, f.receiver(n.Fun)})
			}
		}
	}
	return signals
}

// named returns the variable or field that stands for a channel or a group.
func (f *flow) named(e ast.Expr) types.Object {
	switch e := ast.Unparen(e).(type) {
	case *ast.Ident:
		return f.ObjectOf(e)
	case *ast.SelectorExpr:
		return f.ObjectOf(e.Sel)
	case *ast.UnaryExpr:
		return f.named(e.X)
	case *ast.IndexExpr:
		return f.named(e.X)
	}
	return nil
}

// mentioned returns a test for being named within n, or being part of what is.
func (f *flow) mentioned(n ast.Node) func(ast.Expr) bool {
	return func(awaited ast.Expr) bool {
		root := f.placeOf(awaited).root
		for inner := range ast.Preorder(n) {
			if id, ok := inner.(*ast.Ident); ok && root != nil && f.variable(id) == root {
				return true
			}
		}
		return false
	}
}

// visitGo follows the borrows that a go statement hands over.
func (f *flow) visitGo(at inspector.Cursor) {
	call := at.Node().(*ast.GoStmt).Call
	given := union(f.of(call.Fun), f.ofAll(call.Args))
	fn := f.resolve(call.Fun)
	if fn == nil || fn.node == nil {
		f.start(at, given, f.mentioned(call))
		return
	}
	f.start(at, given, func(awaited ast.Expr) bool {
		return slices.ContainsFunc(f.signals, func(s signal) bool {
			if !fn.contains(s.at.Node().Pos()) || !f.comesLast(s, fn) {
				return false
			}
			if root := f.placeOf(s.on).root; f.owners[root] == fn {
				argument, _ := f.bind(call, fn)(root)
				return argument != nil && f.mentioned(argument)(awaited)
			}
			return f.named(s.on) == f.named(awaited)
		})
	})
}

// comesLast reports whether fn gives a signal only once its scopes have ended and
// it has no more use for a borrow.
func (f *flow) comesLast(s signal, fn *function) bool {
	for outer := range s.at.Enclosing() {
		if outer.Node() == fn.node {
			break
		} else if _, deferred := outer.Node().(*ast.DeferStmt); deferred && f.around(outer) == fn {
			return true
		}
	}
	if f.around(s.at) != fn {
		return false
	}
	for n := range ast.Preorder(fn.node) {
		if id, ok := n.(*ast.Ident); ok && id.Pos() > s.at.Node().End() && len(f.holds[f.variable(id)]) > 0 {
			return false
		}
	}
	return true
}

// start hands borrows to a goroutine. ends tells the channels and groups by which
// that one says it has finished, and may be nil.
func (f *flow) start(at inspector.Cursor, given borrows, ends func(ast.Expr) bool) {
	for b := range given {
		owner := f.owners[b.origin]
		switch {
		case b.origin == transient:
		case b.shape == aScope:
			f.escape(at.Node(), borrows{b: true}, "to a goroutine")
		case ends != nil && f.waits(at, owner, ends):
		case f.lent[b.origin] && (owner.isBody || !f.callerCanWait(owner, at.Node())):
			f.escape(at.Node(), borrows{b: true}, "to a goroutine that the scope does not always wait for")
		default:
			learn(f, owner.summary, outlet{kind: started}, b)
		}
	}
}

// callerCanWait reports whether a statement of fn names a channel or a group that
// fn's caller has too.
func (f *flow) callerCanWait(fn *function, statement ast.Node) bool {
	for n := range ast.Preorder(statement) {
		if e, ok := n.(ast.Expr); ok && f.owners[f.placeOf(e).root] == fn && isAwaitable(f.TypeOf(e)) {
			return true
		}
	}
	return false
}

func isAwaitable(t types.Type) bool {
	if pointer, ok := t.Underlying().(*types.Pointer); ok {
		t = pointer.Elem()
	}
	_, isChannel := t.Underlying().(*types.Chan)
	return isChannel || nameIn("sync", t) == "WaitGroup" || nameIn("golang.org/x/sync/errgroup", t) == "Group"
}

// visitSend follows the borrows that go into a channel. One that is made within
// the scope holds them as a slice would, and whoever gets it gets them.
func (f *flow) visitSend(at inspector.Cursor) {
	send := at.Node().(*ast.SendStmt)
	channel := f.behind(f.definition(send.Chan))
	if _, made := f.definition(send.Chan).(*ast.CallExpr); made {
		channel = f.behind(send.Chan)
	}
	isAnswer := func(awaited ast.Expr) bool { return f.runsReceiver(awaited, send.Chan) || f.isReceipt(awaited, at) }
	for b := range f.of(send.Value) {
		owner := f.owners[b.origin]
		switch {
		case channel.root != nil && owner.contains(channel.root.Pos()) && (f.isMade(channel.root) || !f.lent[b.origin]):
			f.store(send, channel, borrows{b: true})
		case b.shape == aScope || !f.waits(at, owner, isAnswer):
			f.escape(send, borrows{b: true}, "to a channel")
		}
	}
}

// isMade reports whether a variable is given a new value and no other.
func (f *flow) isMade(v *types.Var) bool {
	call, ok := f.values[v].(*ast.CallExpr)
	if !ok {
		return false
	}
	path, _ := f.calleeName(call)
	return path == "builtin"
}

// runsReceiver reports whether a group starts a function that uses a channel.
func (f *flow) runsReceiver(group, channel ast.Expr) bool {
	for at := range f.root.Preorder((*ast.CallExpr)(nil)) {
		call := at.Node().(*ast.CallExpr)
		path, name := f.calleeName(call)
		if slices.Contains(starters[path], name) && f.named(f.receiver(call.Fun)) == f.named(group) && f.mentioned(call)(channel) {
			return true
		}
	}
	return false
}

// isReceipt reports whether what a sender waits for is signalled by others, and
// only outside their scopes. Where it travels with the job, its type identifies it.
func (f *flow) isReceipt(awaited ast.Expr, send inspector.Cursor) bool {
	sender := f.around(send)
	candidates := slices.DeleteFunc(slices.Clone(f.signals), func(s signal) bool {
		return f.around(s.at) == sender || !types.Identical(signalled(f.TypeOf(s.on)), signalled(f.TypeOf(awaited)))
	})
	isOther := func(s signal) bool { return f.named(s.on) != f.named(awaited) }
	if own := slices.DeleteFunc(slices.Clone(candidates), isOther); len(own) > 0 {
		candidates = own
	}
	return len(candidates) > 0 && !slices.ContainsFunc(candidates, func(s signal) bool {
		for outer := range s.at.Enclosing((*ast.FuncDecl)(nil), (*ast.FuncLit)(nil), (*ast.GoStmt)(nil)) {
			if fn := f.functions[outer.Node()]; fn == nil || takesScope(fn.signature) {
				return fn != nil
			}
		}
		return false
	})
}

// signalled returns a channel's element, or a group's type without the pointer.
func signalled(t types.Type) types.Type {
	if outer, ok := t.Underlying().(interface{ Elem() types.Type }); ok {
		return outer.Elem()
	}
	return t
}
