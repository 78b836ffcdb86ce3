package bench

import "math"

// Target is one figure beside the bound that the project sets for it.
type Target struct {
	ID      string   `json:"id"`
	Measure string   `json:"measure"`
	Figure  *float64 `json:"figure"` // from the medians; nil if it was not measured
	Min     *float64 `json:"min"`    // the least and the greatest that a round gave
	Max     *float64 `json:"max"`
	Unit    string   `json:"unit"`
	Rule    string   `json:"rule"`
	Bound   float64  `json:"bound"`
	Verdict string   `json:"verdict"`
	Detail  string   `json:"detail,omitempty"` // the measurements behind a ratio
}

const (
	atLeast = "at least"
	atMost  = "at most"
	above   = "above"
	below   = "below"

	met         = "met"
	missed      = "missed"
	notMeasured = "not measured"
)

// A row is a Target's definition, with its figure from one view.
type row struct {
	id, measure string
	figure      figure
	rule        string
	bound       float64
}

// A view shows one Measurement of each Result: the median, or that of a round.
type view struct {
	Options
	all  results
	pick func(*Result) *Measurement
}

// get returns nil if no such run finished.
func (v view) get(w workload, f form, engine Engine) *Measurement {
	if r := v.all.find(v.spec(w, f), engine); r != nil && r.Median != nil {
		return v.pick(r)
	}
	return nil
}

// judge returns the targets of the chosen workloads, and those of a scope.
func judge(o Options, all results, scope Scope) (targets []Target) {
	// Every view gives the same rows in the same order.
	rounds := make([][]row, o.Runs)
	for i := range rounds {
		// An engine that was spared its repeats counts with its last run.
		rounds[i] = view{o, all, func(r *Result) *Measurement { return &r.Runs[min(i, len(r.Runs)-1)] }}.rows()
	}
	medians := view{o, all, func(r *Result) *Measurement { return r.Median }}
	for k, r := range medians.rows() {
		targets = append(targets, r.target(span(r.figure.value, o.Runs, func(i int) float64 { return rounds[i][k].figure.value })))
	}
	return append(targets, scopeTargets(scope)...)
}

// span returns the least and the greatest of mid and n values, but for NaNs.
func span(mid float64, n int, value func(i int) float64) (low, high float64) {
	low, high = mid, mid
	for i := range n {
		if x := value(i); !math.IsNaN(x) {
			low, high = min(low, x), max(high, x)
		}
	}
	return low, high
}

func (r row) target(low, high float64) Target {
	t := Target{ID: r.id, Measure: r.measure, Unit: r.figure.unit, Rule: r.rule, Bound: r.bound, Verdict: notMeasured}
	x := r.figure.value
	if math.IsNaN(x) {
		return t
	}
	t.Figure, t.Min, t.Max, t.Detail, t.Verdict = &x, &low, &high, r.figure.detail, missed
	if r.rule == atLeast && x >= r.bound || r.rule == atMost && x <= r.bound ||
		r.rule == above && x > r.bound || r.rule == below && x < r.bound {
		t.Verdict = met
	}
	return t
}
