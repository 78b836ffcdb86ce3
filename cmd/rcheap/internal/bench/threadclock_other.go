//go:build !linux && !darwin && !freebsd

package bench

import "time"

var processStart = time.Now()

// threadCPU is the wall clock here, which overstates. The thread times of
// Windows advance in ticks of 16 ms, longer than the calls that they would time.
func threadCPU() time.Duration { return time.Since(processStart) }
