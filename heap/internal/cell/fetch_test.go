package cell

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rcheap/rcheap/rcatomic"
)

func TestOnlyTheTargetsOfAnObjectWithFewReferencesAreFetched(t *testing.T) {
	r, err := newArena(t).AllocLarge(1)
	require.NoError(t, err)
	o := Object(r.Start)
	for i, word := range []rcatomic.Slot{1, 0, 20, 30, 40, 50, 60, 70} {
		*o.Slot(8 * uintptr(i)) = word
	}
	for name, c := range map[string]struct {
		layout rcatomic.Layout
		want   []rcatomic.Object
	}{
		"few":   {rcatomic.Layout{Strong: []uint32{8, 24}, Weak: []uint32{16}}, []rcatomic.Object{30, 20}},
		"many":  {rcatomic.Layout{Strong: []uint32{8, 16, 24, 32, 40, 48}, Weak: []uint32{56}}, nil},
		"array": {rcatomic.Layout{Strong: []uint32{0}, Size: 8, Repeated: true}, nil},
	} {
		kind, err := rcatomic.Register(&c.layout)
		require.NoError(t, err)
		o.Format(rcatomic.Unique, kind)
		assert.Equal(t, c.want, appendFewTargets(nil, o), name)
		FetchTargets(o) // none of those is an address
	}
}
