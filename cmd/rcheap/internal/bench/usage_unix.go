//go:build unix

package bench

import (
	"fmt"
	"os"
	"runtime"
	"strings"
	"syscall"
	"time"
)

func ownUsage() *syscall.Rusage {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // fails only on a bad argument
	return &usage
}

func ownCPU() time.Duration {
	usage := ownUsage()
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

func ownPeak() uint64 {
	if peak := runningPeak(os.Getpid()); peak > 0 {
		return peak
	}
	return maxResident(ownUsage())
}

// runningPeak returns a running process's peak resident memory where /proc
// gives it, and otherwise 0.
func runningPeak(pid int) uint64 {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	if err != nil {
		return 0
	}
	_, rest, _ := strings.Cut(string(status), "VmHWM:")
	var kib uint64
	if _, err := fmt.Sscan(rest, &kib); err != nil {
		return 0
	}
	return kib << 10
}

// exitedPeak returns a child's peak resident memory, or 0 if it is unknown.
// Linux starts a child's figure at its parent's, so a figure no larger than
// ours says nothing about the child.
func exitedPeak(state *os.ProcessState) uint64 {
	usage, ok := state.SysUsage().(*syscall.Rusage)
	if !ok || maxResident(usage) <= runningPeak(os.Getpid()) {
		return 0
	}
	return maxResident(usage)
}

func maxResident(usage *syscall.Rusage) uint64 {
	if runtime.GOOS == "darwin" {
		return uint64(usage.Maxrss)
	}
	return uint64(usage.Maxrss) << 10
}
