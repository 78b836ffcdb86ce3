package check

import (
	"cmp"
	"fmt"
	"go/types"
	"slices"
)

// summaryFact carries a function's summary to the packages that import it.
type summaryFact struct{ Entries []summaryEntry }

// summaryEntry is one borrow at one outlet. A variable is given as its place in
// function.parameters, or as -1 for none and for the origin transient.
type summaryEntry struct {
	Kind          outletKind
	Root, Index   int
	Indirect      bool
	Where         string
	Origin        int
	Seed, Shape   shape
	Via, ViaIndex int
}

func (*summaryFact) AFact() {}

func (*summaryFact) String() string { return "summary" }

// assumeCallers gives the parameters of an exported function every borrow that
// their types can hold, since its callers are not in sight.
func (f *flow) assumeCallers(fn *function) {
	for _, v := range fn.parameters() {
		if v != nil {
			for s := range inventoryOf(v.Type()).shapes {
				f.seed(v, s)
			}
		}
	}
}

func (f *flow) exportSummaries() {
	for object, fn := range f.declared {
		if object.Pkg() != f.pass.Pkg || !object.Exported() || fn == nil {
			continue
		}
		if fact := f.encode(fn); len(fact.Entries) > 0 {
			f.pass.ExportObjectFact(object, fact)
		}
	}
}

func (f *flow) encode(fn *function) *summaryFact {
	parameters := fn.parameters()
	number := func(v *types.Var) int {
		if v == nil {
			return -1
		}
		return slices.Index(parameters, v)
	}
	fact := &summaryFact{}
	for out, set := range fn.summary {
		if out.kind == stored && number(out.root) < 0 {
			out = outlet{kind: leaked, where: outlives(f.pass.Pkg.Name() + "." + out.root.Name())}
		}
		for b := range set {
			if number(b.origin) >= 0 || b.origin == transient {
				fact.Entries = append(fact.Entries, summaryEntry{
					out.kind, number(out.root), out.index, out.indirect, out.where,
					number(b.origin), b.seed, b.shape, number(b.via.callback), b.via.index,
				})
			}
		}
	}
	// go vet caches facts by their bytes.
	slices.SortFunc(fact.Entries, func(a, b summaryEntry) int { return cmp.Compare(fmt.Sprint(a), fmt.Sprint(b)) })
	return fact
}

// imported returns what is known of a function of another package, or nil.
func (f *flow) imported(object *types.Func) *function {
	var fact summaryFact
	if !f.pass.ImportObjectFact(object, &fact) {
		return nil
	}
	fn := newFunction(nil, object.Signature())
	variables := map[int]*types.Var{}
	for i, v := range fn.parameters() {
		if v != nil {
			variables[i], f.owners[v] = v, fn
		}
	}
	for _, e := range fact.Entries {
		out := outlet{e.Kind, place{variables[e.Root], e.Indirect}, e.Index, e.Where}
		b := borrow{cmp.Or(variables[e.Origin], transient), e.Seed, e.Shape, callbackResult{variables[e.Via], e.ViaIndex}}
		learn(f, fn.summary, out, b)
	}
	return fn
}
