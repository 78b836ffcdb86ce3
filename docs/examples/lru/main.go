// Lru is a concurrent LRU cache of open files, kept in an rcheap. It runs the
// cache beside its twin on Go's heap, each in a process of its own, and
// prints their memory, collection time and throughput.
package main

import (
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"strconv"
	"text/tabwriter"
)

func main() {
	var l load
	flag.IntVar(&l.entries, "entries", 5_000_000, "capacity of the cache")
	flag.IntVar(&l.lookups, "lookups", 0, "lookups to time (default 5 for each entry)")
	flag.IntVar(&l.workers, "workers", runtime.GOMAXPROCS(0), "goroutines that look up")
	only := flag.String("only", "", "run one `cache` (go or rcheap) in this process and print JSON")
	flag.Parse()
	if l.lookups == 0 {
		l.lookups = 5 * l.entries
	}

	var err error
	switch {
	case flag.NArg() > 0 || *only != "" && !slices.Contains(cacheNames, *only):
		flag.Usage()
		os.Exit(2)
	case l.entries < shards || l.lookups < 1 || l.workers < 1:
		fmt.Fprintf(os.Stderr, "lru: -entries must be at least %d, and -lookups and -workers positive\n", shards)
		os.Exit(2)
	case *only == "":
		err = compare(os.Stdout, l)
	default:
		var r result
		if r, err = measure(*only, l); err == nil {
			err = json.NewEncoder(os.Stdout).Encode(r)
		}
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "lru:", err)
		os.Exit(1)
	}
}

// compare runs this program once for each cache and prints the table.
func compare(out io.Writer, l load) error {
	self, err := os.Executable()
	if err != nil {
		return err
	}
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', tabwriter.AlignRight)
	fmt.Fprintln(table, "cache\tmemory MiB\tGo GC CPU s\tcycle collector s\tmillion lookups/s\thits\t")
	for _, name := range cacheNames {
		fmt.Fprintf(os.Stderr, "%s: %d entries, %d lookups, %d workers\n", name, l.entries, l.lookups, l.workers)
		child := exec.Command(self, "-only", name,
			"-entries", strconv.Itoa(l.entries), "-lookups", strconv.Itoa(l.lookups), "-workers", strconv.Itoa(l.workers))
		child.Stderr = os.Stderr
		var r result
		output, err := child.Output()
		if err == nil {
			err = json.Unmarshal(output, &r)
		}
		if err != nil {
			return fmt.Errorf("the %s cache: %w", name, err)
		}
		fmt.Fprintf(table, "%s\t%.1f\t%.2f\t%.2f\t%.2f\t%.0f%%\t\n", name, float64(r.Bytes)/(1<<20),
			r.GC.Seconds(), r.Tracing.Seconds(), float64(l.lookups)/r.Elapsed.Seconds()/1e6, 100*r.Hits)
	}
	return table.Flush()
}
