package tune

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/rcheap/rcheap/stress"
)

// maxStretch is how many times Options.Duration a repeat may last, for a setting
// that collects too rarely to be judged in less.
const maxStretch = 4

// Sweep measures w under each setting, every time on a new heap, and recommends
// one. It runs in rounds that try the settings in a shuffled order, so that a
// slow spell of the machine does not fall on one of them.
//
// It counts the CPU time of the whole process, so nothing else in the process
// should be busy meanwhile.
//
// If ctx ends or the workload fails, Sweep returns the error, and with it a
// Result of the rounds that were finished, or nil if there were none.
func Sweep(ctx context.Context, w stress.Workload, o Options) (*Result, error) {
	if w.Start == nil {
		return nil, errors.New("the workload has no Start function")
	}
	if err := o.Check(); err != nil {
		return nil, err
	}
	o = o.withDefaults()
	return o.sweep(w.Name, func(s setting, d time.Duration) (trial, error) { return o.runTrial(ctx, w, s, d) })
}

// A sweep is the schedule of the rounds. It reads no clock and knows no heap:
// all that it learns comes from measure.
type sweep struct {
	Options
	measure      func(setting, time.Duration) (trial, error)
	rows         []*row
	order        *rand.Rand
	rounds, done int // finished rounds and trials
	spent        time.Duration
}

func (o Options) sweep(workload string, measure func(setting, time.Duration) (trial, error)) (_ *Result, err error) {
	s := sweep{Options: o, measure: measure, order: rand.New(rand.NewPCG(1, 1))}
	for _, setting := range o.settings() {
		s.rows = append(s.rows, &row{setting: setting, duration: o.Duration})
	}
	for err == nil {
		next := s.plan()
		s.report(len(next))
		if len(next) == 0 {
			break
		}
		if err = s.runRound(next); err != nil {
			err = fmt.Errorf("%s %w", workload, err)
		}
	}
	if s.rounds == 0 {
		return nil, err
	}
	return newResult(workload, o, s.rows, s.rounds), err
}

// plan returns the rows of the next round, and lengthens the repeats of those
// that need it. It returns none when the sweep is over.
func (s *sweep) plan() []*row {
	if s.rounds == 0 {
		return s.rows
	}
	var open []*row
	if s.spent < s.Budget && s.rounds < maxRepeats {
		c := choose(s.rows, s.Limits)
		for _, r := range c.short {
			if r.duration/maxStretch < s.Duration {
				r.duration *= 2
				c.reopen(s.rows[0], r)
			}
		}
		open = c.open
	}
	if s.rounds < s.Repeats {
		return s.rows
	}
	return open
}

// runRound adds a trial to each of rows, or to none if one fails.
func (s *sweep) runRound(rows []*row) error {
	trials := make([]trial, len(rows))
	for n, i := range s.order.Perm(len(rows)) {
		if n > 0 {
			s.report(len(rows) - n)
		}
		t, err := s.measure(rows[i].setting, rows[i].duration)
		if err != nil {
			return fmt.Errorf("with threshold %s: %w", rows[i].name(), err)
		}
		t.round, t.duration = s.rounds, rows[i].duration
		trials[i] = t
		s.spent += t.took
		s.done++
	}
	for i, r := range rows {
		r.add(trials[i], s.Limits)
	}
	s.rounds++
	return nil
}

// report gives the progress, when left trials of the present round are to come.
func (s *sweep) report(left int) {
	s.Progress(s.done, s.done+left+max(0, s.Repeats-s.rounds-1)*len(s.rows))
}
