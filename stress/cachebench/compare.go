package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"time"
)

// compare runs every store on every workload, and prints Markdown tables.
func compare(out io.Writer, z size, runs int) error {
	for _, w := range workloads {
		results := make([][]result, len(kinds))
		for range runs { // in turns, so that a slow minute is slow for all
			for i, k := range kinds {
				r, err := inChild(w.name+"/"+k.name, z)
				if err != nil {
					return err
				}
				results[i] = append(results[i], r)
			}
		}
		printTable(out, w, results)
	}
	return nil
}

func inChild(name string, z size) (r result, err error) {
	self, err := os.Executable()
	if err != nil {
		return r, err
	}
	fmt.Fprintln(os.Stderr, name)
	child := exec.Command(self, "-only", name,
		"-keys", strconv.Itoa(z.keys), "-operations", strconv.Itoa(z.operations), "-workers", strconv.Itoa(z.workers))
	child.Stderr = os.Stderr
	output, err := child.Output()
	if err != nil {
		return r, fmt.Errorf("%s: %w", name, err)
	}
	return r, json.Unmarshal(output, &r)
}

func median[T cmp.Ordered](runs []result, figure func(result) T) T {
	var all []T
	for _, r := range runs {
		all = append(all, figure(r))
	}
	slices.Sort(all)
	return all[len(all)/2]
}

func medians(runs []result) result {
	return result{
		Fill:       median(runs, func(r result) time.Duration { return r.Fill }),
		Operations: median(runs, func(r result) time.Duration { return r.Operations }),
		Peak:       median(runs, func(r result) uint64 { return r.Peak }),
		Scanned:    median(runs, func(r result) uint64 { return r.Scanned }),
		Hits:       median(runs, func(r result) float64 { return r.Hits }),
	}
}

func printTable(out io.Writer, w workload, results [][]result) {
	fmt.Fprintf(out, "| Store, on `%s` | Seconds to fill | Seconds for the operations | Peak MiB | MiB that Go scans | Hits |\n|---|---|---|---|---|---|\n", w.name)
	best := result{Fill: time.Hour, Operations: time.Hour, Peak: 1 << 62}
	for i, k := range kinds {
		r := medians(results[i])
		fmt.Fprintf(out, "| %s | %.2f | %.2f | %d | %.1f | %.0f%% |\n",
			k.name, r.Fill.Seconds(), r.Operations.Seconds(), r.Peak>>20, float64(r.Scanned)/(1<<20), 100*r.Hits)
		if k.typed {
			best = result{Fill: min(best.Fill, r.Fill), Operations: min(best.Operations, r.Operations), Peak: min(best.Peak, r.Peak)}
		}
	}
	subject := medians(results[0])
	against := func(name string, r result) {
		fmt.Fprintf(out, "| rcheap against %s | %.2f times the speed | %.2f times the speed | %.2f of the memory | | |\n", name,
			r.Fill.Seconds()/subject.Fill.Seconds(), r.Operations.Seconds()/subject.Operations.Seconds(), float64(subject.Peak)/float64(r.Peak))
	}
	against("the best typed store", best)
	against(kinds[len(kinds)-1].name, medians(results[len(kinds)-1]))
	fmt.Fprintln(out)
}
