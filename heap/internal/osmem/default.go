//go:build !race

package osmem

// Default is the operating system.
var Default System = native{}
