//go:build unix && !openbsd

package osmem

import "golang.org/x/sys/unix"

// limits names the resource limits that mappings count against.
var limits = map[int]string{unix.RLIMIT_AS: "RLIMIT_AS", unix.RLIMIT_DATA: "RLIMIT_DATA"}
