package engine

import (
	"testing"

	"github.com/puzpuzpuz/xsync/v3"
	"github.com/stretchr/testify/assert"
)

func TestRegistryTellsApartHeapsThatShareAPlace(t *testing.T) {
	r := registry{all: xsync.NewMapOf[uint32, *Heap]()}
	step := uint32(len(r.newest))
	first, second, third := &Heap{id: 1}, &Heap{id: 1 + step}, &Heap{id: 1 + 2*step}
	for _, h := range []*Heap{first, second, third} {
		r.add(h)
	}
	r.remove(second)
	assert.Same(t, first, r.find(first.id))
	assert.Nil(t, r.find(second.id))
	assert.Same(t, third, r.find(third.id))

	r.remove(third)
	assert.Same(t, first, r.find(first.id))
	assert.Nil(t, r.find(third.id))
}
