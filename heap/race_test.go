//go:build race

package heap_test

import (
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	. "github.com/rcheap/rcheap/heap"
)

func init() { underRace = true }

func writeWithoutLock(n *node) { n.ID++ }

func TestRaceOnObjectDataIsReported(t *testing.T) {
	if !inChildProcess() {
		out, err := runChildProcess(t)
		require.Error(t, err, out)
		assert.Contains(t, out, "DATA RACE")
		assert.Contains(t, out, "writeWithoutLock")
		return
	}
	h := testHeap(t, Config{})
	r := retainedNode(t, h, 0)
	defer r.Release()
	var inside, writers sync.WaitGroup
	inside.Add(2)
	for range 2 {
		writers.Go(func() {
			do(t, h, func(s *Scope) {
				n := r.Get(s)
				inside.Done()
				inside.Wait()
				writeWithoutLock(n)
			})
		})
	}
	writers.Wait()
}
