package heap

import (
	"fmt"
)

// Mode says who collects cycles, and when.
type Mode int

const (
	// Background collects on the goroutines that make the garbage, and a
	// goroutine of the heap's own finishes what they leave behind.
	Background Mode = iota
	// Inline starts no goroutine and reads no clock for a decision, so a
	// program with one goroutine gets the same counts on every run.
	Inline
	// Manual collects cycles only in Collect, and before it refuses an
	// allocation.
	Manual
)

// String returns the name of the constant.
func (m Mode) String() string {
	if m < Background || m > Manual {
		return fmt.Sprintf("Mode(%d)", int(m))
	}
	return [...]string{"Background", "Inline", "Manual"}[m]
}

// Config configures a heap. The zero value suits most programs.
type Config struct {
	Mode Mode
	// Threshold is the number of candidate roots that starts a collection.
	// Zero adapts by itself.
	Threshold int
	// GarbagePercent is how much dead cyclic garbage may float, as a percentage of
	// the live bytes. Like GOGC it trades memory for the collector's time. Zero
	// stands for 25. Four times as much may float until a major collection has
	// found much garbage, so that a program which makes none is seldom traced.
	GarbagePercent int
	// Limit is the most bytes that objects may take, headers included. Zero is
	// no limit.
	Limit int64
	// Debug poisons and quarantines freed memory, checks every load and store,
	// and records where each Ref was made. Those stacks are in the LeakError,
	// and in the runtime/pprof profile "rcheap.refs". Do returns an error if its
	// scope outlives another whose pointer it used, or if it wrote to an element
	// that a List had moved.
	Debug bool
	// StopThroughout keeps the mutators stopped for the whole of a collection
	// instead of only its verdict. It is meant for comparison.
	StopThroughout bool
}

func (c Config) check() error {
	switch {
	case c.Mode < Background || c.Mode > Manual:
		return fmt.Errorf("rcheap: Config.Mode is %d; use Background, Inline or Manual", int(c.Mode))
	case c.Threshold < 0:
		return fmt.Errorf("rcheap: Config.Threshold is %d; use a positive number of roots, or 0 to adapt", c.Threshold)
	case c.GarbagePercent < 0:
		return fmt.Errorf("rcheap: Config.GarbagePercent is %d; use a positive percentage, or 0 for the default", c.GarbagePercent)
	case c.Limit < 0:
		return fmt.Errorf("rcheap: Config.Limit is %d; use a positive number of bytes, or 0 for no limit", c.Limit)
	}
	return nil
}
