package tune

import "slices"

// Without a limit on garbage, a setting may hold garbageFactor times the
// default's mean garbage and garbageSlack more. CPU time that is bought with
// more memory than that is a trade for the user to make.
const (
	garbageFactor = 2
	garbageSlack  = 4 << 20
)

// A choice is what the rows show so far.
type choice struct {
	best    *row   // nil if no row can be recommended
	doubted []*row // may yet prove better than best, or than a row that best beat
	open    []*row // those, and the rows that they must be measured beside
	short   []*row // might be recommended, if their repeats were longer
	hungry  []*row // within the limits, but passed over for their memory
}

// choose goes through the rows in order of preference, the default first. Each
// takes the place of the best so far only if it is clearly better. The order is
// fixed, so that noise has no part in choosing among equals.
func choose(rows []*row, limits Limits) (c choice) {
	base := rows[0]
	for _, r := range rows {
		switch {
		case !r.MeetsLimits:
		case limits.MaxGarbage == 0 && base.MeetsLimits && r.MeanGarbageBytes > garbageFactor*base.MeanGarbageBytes+garbageSlack:
			c.hungry = append(c.hungry, r)
		case r.TooShort:
			c.short = append(c.short, r)
			if r == base {
				c.best = r
			}
		case c.best == nil:
			c.best = r
		case c.best.TooShort:
			// Nothing can be shown to be better than a default whose cost is unknown.
		default:
			c.challenge(r)
		}
	}
	return c
}

func (c *choice) challenge(r *row) {
	switch compare(r, c.best) {
	case better:
		c.best = r
	case inDoubt:
		c.doubted = append(c.doubted, r)
		c.reopen(c.best, r)
	}
}

func (c *choice) reopen(rows ...*row) {
	for _, r := range rows {
		if !slices.Contains(c.open, r) {
			c.open = append(c.open, r)
		}
	}
}
