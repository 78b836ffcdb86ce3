package main

import (
	"io"
	"os"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"
)

const progressSteps = 1000

// progress is a bar that shows on a terminal and writes nothing elsewhere.
type progress struct {
	bar *progressbar.ProgressBar // nil unless there is a terminal
}

// newProgress starts a bar on w, which is the command's standard error.
func newProgress(w io.Writer, label string) *progress {
	file, ok := w.(*os.File)
	if !ok || !term.IsTerminal(int(file.Fd())) {
		return &progress{}
	}
	return &progress{progressbar.NewOptions(progressSteps,
		progressbar.OptionSetWriter(w),
		progressbar.OptionSetDescription(label),
		progressbar.OptionSetWidth(24),
		progressbar.OptionSetPredictTime(false),
		progressbar.OptionSetRenderBlankState(true),
		progressbar.OptionThrottle(100*time.Millisecond),
		progressbar.OptionClearOnFinish(),
	)}
}

// set moves the bar to the fraction done, and gives it a new label.
func (p *progress) set(done float64, label string) {
	if p.bar == nil {
		return
	}
	// A full bar would erase itself and stay away. A failed write to the
	// terminal has nowhere to be reported.
	_ = p.bar.Set(min(max(int(done*progressSteps), 0), progressSteps-1))
	p.bar.Describe(label)
}

// close erases the bar. Call it before printing results.
func (p *progress) close() {
	if p.bar != nil {
		_ = p.bar.Finish()
		p.bar = nil
	}
}
