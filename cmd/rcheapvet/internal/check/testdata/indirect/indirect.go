// Package indirect does not import package heap itself.
package indirect

import "github.com/rcheap/rcheap/cmd/rcheapvet/internal/check/testdata/model"

func assign(a, b *model.Node) {
	*a = *b // want `assignment copies model.Node`
}
