package check

import (
	"go/ast"
	"go/types"
	"slices"
	"strings"

	"golang.org/x/tools/go/ast/inspector"
	"golang.org/x/tools/go/types/typeutil"
)

// The functions of package heap are judged by their signatures, so that a new
// one needs no entry here.

// neverAllocate are the exceptions to the rule that a function with a Scope
// parameter may be refused memory.
var neverAllocate = []string{
	"All", "At", "Backward", "Clear", "CompareAndSwap", "Delete", "Do", "Get", "Keep", "Load", "Move",
	"Retain", "Slice", "Sort", "SortFunc", "Sprint", "Static", "Store", "Swap", "Truncate", "Upgrade",
}

func (c *checker) heapFunction(call *ast.CallExpr) *types.Func {
	return typeutil.Callee(c.Info, call).(*types.Func).Origin()
}

// heapResult returns the borrows in a result of a function of package heap. It
// lends every pointer and slice, also those that an iterator gives. A string is
// a copy unless the function is a View, and so is the value of a type parameter.
func (f *flow) heapResult(call *ast.CallExpr, index int) (all borrows) {
	callee := f.heapFunction(call)
	lend := func(declared, t types.Type) borrows {
		if kind := shapeOf(declared).Kind; kind == plain || kind == stringShape && !strings.HasSuffix(callee.Name(), "View") {
			return nil
		}
		return f.lenders(call).as(t)
	}
	declared, t := callee.Signature().Results().At(index).Type(), f.resultTypes(call)[index]
	switch {
	case callee.Name() == "Static":
		return nil
	case isTypeParam(declared) && len(call.Args) > 0:
		// Eval's function may return what belongs to a scope around it.
		if body := f.resolve(call.Args[len(call.Args)-1]); body != nil {
			return body.summary[outlet{kind: returned, index: index}].filter(func(b borrow) bool { return f.owners[b.origin] != body })
		}
	}
	for i, value := range yields(declared) {
		all = union(all, lend(value, yields(t)[i]).yielding(i))
	}
	if all != nil {
		return union(all, f.lenders(call)) // the iterator itself needs them
	}
	return lend(declared, t)
}

// heapEffects applies a call of a function of package heap. A callback with a
// Scope parameter runs in a new scope, which its results leave. Any other is lent
// its arguments.
func (f *flow) heapEffects(at inspector.Cursor, name string) {
	call := at.Node().(*ast.CallExpr)
	for _, arg := range call.Args {
		callback := signatureOf(f.TypeOf(arg))
		if callback == nil {
			continue
		}
		for i := range callback.Params().Len() {
			if t := callback.Params().At(i).Type(); isScope(t) {
				f.give(at, arg, i, borrows{{origin: transient, shape: aScope}: true})
			} else if name == "OnRelease" {
				f.give(at, arg, i, borrows{{origin: transient}: true}.as(t))
			} else if shapeOf(t).Kind != stringShape {
				f.give(at, arg, i, f.lenders(call).scopes().as(t))
			}
		}
		for i := 0; takesScope(callback) && i < callback.Results().Len(); i++ {
			f.carry(arg, i, returnedBy(name, callback.Results().At(i).Type()))
		}
	}
	receiver := f.heapFunction(call).Signature().Recv()
	growsMap := receiver != nil && (name == "Store" || name == "CompareAndSwap") && shapeOf(receiver.Type()).Elem == "Map"
	if growsMap || !slices.Contains(neverAllocate, name) {
		f.allocate(at, f.ofAll(call.Args).scopes())
	}
}
