package engine

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rcheap/rcheap/heap/internal/count"
	"github.com/rcheap/rcheap/heap/internal/fixture"
	"github.com/rcheap/rcheap/rcatomic"
)

func TestEditSeesAStampThatComesWhileItReadsThePins(t *testing.T) {
	m := openMutators(t, 1)[0]
	o := fixture.NewArray[fixture.Field[fixture.Link]](t, fixture.NewCache(t), 1)
	o.Format(rcatomic.Unique, o.Kind())
	stampAndCancel := func() {
		m.counter.Raise(o, o.Header().Load())
		m.counter.Lower(o)
		m.counter.CloseLedger()
	}
	stampAndCancel()
	read := count.StampOf(o)
	require.False(t, m.othersMayUse(o, read), "no other scope is open")

	stampAndCancel() // as by a scope that has ended before its pin is read
	assert.True(t, m.othersMayUse(o, read))
}
