package engine

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/rcheap/rcheap/heap/internal/arena"
	"github.com/rcheap/rcheap/rcatomic"
)

func TestEveryArrayFromSomeSizeOnIsATable(t *testing.T) {
	for size := uintptr(32); size <= 4*arena.MaxCell; size *= 2 {
		assert.Equal(t, size >= minTable, isTable(rcatomic.Kind(arena.ClassOf(size))), "%d bytes", size)
	}
}
