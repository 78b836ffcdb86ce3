// Cachebench compares heap.Map with other caches, each in a process of its own. It is a module of
// its own so that users of rcheap do not depend on those.
package main

import (
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"os"
	"runtime"
)

func main() {
	var z size
	flag.IntVar(&z.keys, "keys", 5_000_000, "entries to fill each store with")
	flag.IntVar(&z.operations, "operations", 10_000_000, "operations to time after that")
	flag.IntVar(&z.workers, "workers", runtime.GOMAXPROCS(0), "goroutines")
	runs := flag.Int("runs", 1, "runs of each store, of which the table has the medians")
	only := flag.String("only", "", "run one `workload/store`, such as even/rcheap, in this process and print JSON")
	flag.Parse()
	switch {
	case flag.NArg() > 0 || min(z.keys, z.workers, *runs) < 1 || z.operations < 100*z.workers:
		fmt.Fprintln(os.Stderr, "cachebench: it takes only flags, all positive, and at least 100 operations for each worker")
		os.Exit(2)
	case *only == "":
		check(compare(os.Stdout, z, *runs))
	default:
		check(runOne(os.Stdout, *only, z))
	}
}

func runOne(out io.Writer, name string, z size) error {
	for _, w := range workloads {
		for _, k := range kinds {
			if name != w.name+"/"+k.name {
				continue
			}
			r, err := w.run(k.open(z.keys), z)
			if err != nil {
				return err
			}
			return json.NewEncoder(out).Encode(r)
		}
	}
	return fmt.Errorf("%q is not a workload and a store, such as even/rcheap", name)
}

func check(err error) {
	if err != nil {
		fmt.Fprintln(os.Stderr, "cachebench:", err)
		os.Exit(1)
	}
}
