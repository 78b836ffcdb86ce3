// Rcheapvet finds misuse of package heap before a program runs: an object
// pointer, view or Scope that escapes its scope, a loop body that allocates in
// its iterator's scope, Go memory used as an object, a Ref or Weak that is
// discarded or used after its Release, a copied Field, and a type that cannot be
// allocated.
//
// Usage:
//
//	rcheapvet ./...
//	go vet -vettool="$(which rcheapvet)" ./...
package main

import (
	"golang.org/x/tools/go/analysis/singlechecker"

	"github.com/rcheap/rcheap/cmd/rcheapvet/internal/check"
)

func main() { singlechecker.Main(check.Analyzer) }
