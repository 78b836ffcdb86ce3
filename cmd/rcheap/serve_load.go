package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"
	"golang.org/x/time/rate"

	"github.com/rcheap/rcheap/heap"
	"github.com/rcheap/rcheap/stress"
)

// serveLoad keeps a workload running.
type serveLoad struct {
	instance stress.Instance
	workers  int
	rate     int // operations a second over all workers; 0 is unlimited
	logger   *log.Logger

	refused sync.Once
}

// run returns nil when ctx ends, or the first error of an operation.
func (l *serveLoad) run(ctx context.Context) error {
	// Operations go in batches, which keeps the limiter's lock and clock out of
	// their way. A batch is at most a millisecond of the rate.
	limit, batch := rate.Inf, 256
	if l.rate > 0 {
		limit, batch = rate.Limit(l.rate), min(batch, 1+l.rate/1000)
	}
	// The burst lets a worker that overslept catch up.
	limiter := rate.NewLimiter(limit, max(batch, l.rate/20))

	group, ctx := errgroup.WithContext(ctx)
	for worker := range l.workers {
		group.Go(func() error {
			for limiter.WaitN(ctx, batch) == nil {
				if err := l.steps(worker, batch); err != nil {
					return err
				}
			}
			// WaitN gives up early if it would pass a deadline.
			<-ctx.Done()
			return nil
		})
	}
	return group.Wait()
}

func (l *serveLoad) steps(worker, n int) error {
	for range n {
		err := l.instance.Step(worker)
		if errors.Is(err, heap.ErrLimit) {
			// A full heap is worth watching, so the service stays up.
			l.refused.Do(func() { l.logger.Printf("Operations are being refused: %v", err) })
			time.Sleep(10 * time.Millisecond)
			return nil
		}
		if err != nil {
			return fmt.Errorf("the workload failed: %w", err)
		}
	}
	return nil
}
