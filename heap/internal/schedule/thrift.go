package schedule

const (
	// A trial first goes as far as minReach objects.
	minReach = 64
	// Each object that a trial frees pays for payback visits to live ones. Other work,
	// counted in decrements and published objects, pays for one in every workPerVisit.
	payback      = 4
	workPerVisit = 128
	// A mutator can save up maxBalance visits. With none left it defers candidates until
	// it has earned allowance.
	maxBalance = 8192
	allowance  = 1024
	// Once it has spent a whole allowance and found nothing, visits cost it barrenPrice times as much.
	barrenPrice = 4
)

// thrift is the account that one mutator's trials are paid from. It is pure.
type thrift struct {
	balance int // in units of work
	// reach is how far trials go. It follows the size of the garbage that they find. Once
	// wait has run out, one goes as far as furthest, to see whether there is larger garbage.
	reach, furthest, wait int
	barren                int // how often it has gone broke since it last found garbage
}

func newThrift(furthest int) thrift {
	return thrift{balance: maxBalance * workPerVisit, reach: min(minReach, furthest), furthest: furthest}
}

func (t *thrift) earn(work int) {
	t.balance, t.wait = min(t.balance+work, maxBalance*workPerVisit), max(t.wait-work, 0)
}

func (t *thrift) broke() bool { return t.balance < 0 }

func (t *thrift) next() (reach int) {
	if t.wait == 0 {
		return t.furthest
	}
	return t.reach
}

// record charges for a trial that went as far as next allowed.
func (t *thrift) record(traced, freed int) {
	if wasted := traced - freed; t.wait == 0 && wasted > t.reach {
		t.wait, traced = wasted*workPerVisit, freed+t.reach
	}
	t.reach = min(max(t.reach, 2*freed), t.furthest)
	cost := traced - freed
	if freed != 0 {
		t.barren = 0
	} else if t.barren > 1 {
		cost *= barrenPrice
	}
	t.balance = min(t.balance+(payback*freed-cost)*workPerVisit, maxBalance*workPerVisit)
}

// recover gives a broke account its allowance, and returns the work that has to pay for it.
func (t *thrift) recover() (work int) {
	work = allowance*workPerVisit - t.balance
	t.barren++
	t.balance, t.reach = allowance*workPerVisit, min(max(t.reach/2, minReach), t.furthest)
	return work
}
