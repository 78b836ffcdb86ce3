// Package check is the analyzer behind rcheapvet. Its six checks start in
// escape.go, gomemory.go, discard.go, release.go, copy.go and allocate.go.
package check

import (
	"cmp"
	"fmt"
	"go/ast"
	"go/token"
	"go/types"
	"maps"
	"slices"
	"strings"

	"golang.org/x/tools/go/analysis"
	"golang.org/x/tools/go/analysis/passes/inspect"
	"golang.org/x/tools/go/ast/inspector"
)

// Analyzer reports misuse of package heap.
var Analyzer = &analysis.Analyzer{
	Name: "rcheapvet",
	Doc: `find misuse of an rcheap

It reports an object pointer, view or Scope that escapes its scope, a loop body
that allocates in its iterator's scope, Go memory used as an object, a Ref or
Weak that is discarded or used after its Release, a copied Field, and a type that
cannot be allocated. A comment ` + ignoreDirective + ` silences its line.`,
	Requires:  []*analysis.Analyzer{inspect.Analyzer},
	Run:       run,
	FactTypes: []analysis.Fact{new(summaryFact)},
}

const ignoreDirective = "//rcheapvet:ignore"

// checker holds what the checks of one package share.
type checker struct {
	*types.Info
	pass     *analysis.Pass
	root     inspector.Cursor
	values   map[*types.Var]ast.Expr // see findValues
	findings map[finding]bool        // a set, since the escape check makes several passes
}

type finding struct {
	pos               token.Pos
	category, message string
}

func run(pass *analysis.Pass) (any, error) {
	usesHeap := reachesHeap(pass.Pkg, map[*types.Package]bool{})
	if pass.Pkg.Path() == heapPath || !usesHeap && !isUsersOwn(pass.Module) {
		return nil, nil
	}
	c := &checker{
		Info:     pass.TypesInfo,
		pass:     pass,
		root:     pass.ResultOf[inspect.Analyzer].(*inspector.Inspector).Root(),
		findings: map[finding]bool{},
	}
	c.values = c.findValues()
	c.checkEscapes()
	if !usesHeap {
		return nil, nil // only its summaries were wanted
	}
	c.checkGoMemory()
	c.checkDiscards()
	c.checkReleases()
	c.checkCopies()
	c.checkAllocations()
	c.emit()
	return nil, nil
}

// isUsersOwn reports whether a module is one that is being worked on. Its
// containers and helpers may be handed borrows without ever naming the heap.
func isUsersOwn(module *analysis.Module) bool {
	return module != nil && module.Version == "" && !slices.Contains([]string{"", "std", "cmd"}, module.Path)
}

// reachesHeap reports whether pkg may see a type of package heap.
func reachesHeap(pkg *types.Package, seen map[*types.Package]bool) bool {
	if seen[pkg] {
		return false
	}
	seen[pkg] = true
	return pkg.Path() == heapPath ||
		slices.ContainsFunc(pkg.Imports(), func(p *types.Package) bool { return reachesHeap(p, seen) })
}

func (c *checker) report(at ast.Node, category, format string, args ...any) {
	c.findings[finding{at.Pos(), category, fmt.Sprintf(format, args...)}] = true
}

// emit reports the findings in order, but for those on an ignored line.
func (c *checker) emit() {
	lineOf := func(pos token.Pos) token.Position {
		p := c.pass.Fset.Position(pos)
		return token.Position{Filename: p.Filename, Line: p.Line}
	}
	ignored := map[token.Position]bool{}
	for _, file := range c.pass.Files {
		for _, group := range file.Comments {
			for _, comment := range group.List {
				if strings.HasPrefix(comment.Text+" ", ignoreDirective+" ") {
					ignored[lineOf(comment.Pos())] = true
				}
			}
		}
	}
	for _, f := range slices.SortedFunc(maps.Keys(c.findings), func(a, b finding) int {
		return cmp.Or(cmp.Compare(a.pos, b.pos), cmp.Compare(a.message, b.message))
	}) {
		if !ignored[lineOf(f.pos)] {
			c.pass.Report(analysis.Diagnostic{Pos: f.pos, Category: f.category, Message: f.message})
		}
	}
}
