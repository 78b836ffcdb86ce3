package main

import (
	"fmt"
	"runtime"
	"runtime/debug"
)

// version describes this build. The go command stamps the module's version into
// the binary: a tag, or the date and hash of a commit.
func version() string {
	module := "(unknown)"
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		module = info.Main.Version
	}
	return fmt.Sprintf("%s %s %s/%s", module, runtime.Version(), runtime.GOOS, runtime.GOARCH)
}
