package stress

import (
	"fmt"
	"os"
)

// Memory is what a run took at some time, in bytes.
type Memory struct {
	// Mapped is the heap's own memory.
	Mapped uint64

	// Resident is the whole process's, the oracle's model included. It is zero
	// except on Linux.
	Resident uint64
}

func (m Memory) max(other Memory) Memory {
	return Memory{max(m.Mapped, other.Mapped), max(m.Resident, other.Resident)}
}

func residentBytes() uint64 {
	statm, err := os.ReadFile("/proc/self/statm")
	if err != nil {
		return 0
	}
	var size, resident uint64
	if _, err := fmt.Sscan(string(statm), &size, &resident); err != nil {
		return 0
	}
	return resident * uint64(os.Getpagesize())
}
