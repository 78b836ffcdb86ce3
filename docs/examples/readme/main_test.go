package main

import (
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func Example() {
	main()
	// Output: token new, 2 objects freed
}

func TestReadmeShowsThisProgram(t *testing.T) {
	read := func(path string) string {
		text, err := os.ReadFile(path)
		require.NoError(t, err)
		return strings.ReplaceAll(string(text), "\r\n", "\n")
	}
	_, rest, found := strings.Cut(read("../../../README.md"), "```go\n")
	require.True(t, found)
	example, _, _ := strings.Cut(rest, "```")
	require.Contains(t, example, "heap.Alloc")
	require.Contains(t, read("main.go"), example)
}
