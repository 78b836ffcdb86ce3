package bench

import (
	"os"
	"time"

	"golang.org/x/sys/windows"
)

func ownCPU() time.Duration {
	var created, exited, kernel, user windows.Filetime
	if err := windows.GetProcessTimes(windows.CurrentProcess(), &created, &exited, &kernel, &user); err != nil {
		return 0
	}
	span := func(t windows.Filetime) time.Duration {
		return time.Duration(int64(t.HighDateTime)<<32|int64(t.LowDateTime)) * 100 * time.Nanosecond
	}
	return span(kernel) + span(user)
}

// Peak memory is not measured on Windows. Reports show it as unknown.

func ownPeak() uint64                    { return 0 }
func runningPeak(int) uint64             { return 0 }
func exitedPeak(*os.ProcessState) uint64 { return 0 }
