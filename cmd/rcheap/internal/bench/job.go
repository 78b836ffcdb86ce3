package bench

import (
	"encoding/json"
	"errors"
	"sync"
	"time"
)

// A job is one run of a workload. It holds what both engines' programs share.
type job struct {
	Spec
	graph *Graph
	meter meter

	began, ended reading // around the operations; zero until parallel is called

	latencies           timings // of service
	builders, bystander timings // of calls
}

// parallel runs work on every worker, and adds up what they return.
func (j *job) parallel(work func(worker int) (uint64, error)) (total uint64, err error) {
	if j.began.at.IsZero() {
		j.began = j.meter.read()
	}
	parts, errs := make([]uint64, j.Workers), make([]error, j.Workers)
	var group sync.WaitGroup
	for w := range j.Workers {
		group.Go(func() { parts[w], errs[w] = work(w) })
	}
	group.Wait()
	j.ended = j.meter.read()
	for _, part := range parts {
		total += part
	}
	return total, errors.Join(errs...)
}

// requests times every call of handle on every worker. A worker reads and
// replaces only its own share of the slots, which keeps the checksum fixed.
func (j *job) requests(handle func(i, slot int, replace bool) (uint64, error)) (uint64, error) {
	return j.parallel(func(w int) (total uint64, _ error) {
		random, share, latencies := newRandom(w), j.Size/j.Workers, newLatencies()
		start := time.Now()
		for i := range j.Ops / j.Workers {
			slot := w*share + random.below(share)
			before := time.Since(start)
			part, err := handle(i, slot, i%10 == 0)
			if err == nil {
				err = latencies.RecordValue(int64(time.Since(start) - before))
			}
			if err != nil {
				return 0, err
			}
			total += part
		}
		j.latencies.merge(latencies)
		return total, nil
	})
}

// echo is the part of a request that makes ordinary Go garbage. It sends the
// ids through JSON and adds them up.
func echo(ids []uint64) (total uint64, _ error) {
	type reply struct {
		IDs []uint64 `json:"ids"`
	}
	text, err := json.Marshal(reply{ids})
	if err != nil {
		return 0, err
	}
	var back reply
	if err := json.Unmarshal(text, &back); err != nil {
		return 0, err
	}
	for _, id := range back.IDs {
		total += id
	}
	return total, nil
}

// random is the MINSTD generator, which the peers' programs use too.
type random uint64

const modulus = 2147483647

func newRandom(worker int) random { return random(worker + 1) }

func (r *random) below(n int) int {
	*r = *r * 48271 % modulus
	return int(*r) % n
}
