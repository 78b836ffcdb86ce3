/*
 * Pins, holds and horizons, one memory access at a time, with real epochs. It shows
 * what heap.pml takes as given: a stamp is below a horizon only if, when that horizon
 * was computed, there was no scope left that had been open at the drop, and no trial
 * that had been running at the drop or had begun while such a scope was open.
 *
 * One item stands for all. It is a logged decrement, or the stamp of an object.
 */

#define PIN 1
#define EPOCH_FIRST 2
#define HOLDS_AFTER_PINS 3
#define HOLD_AT_HORIZON 4
#define STRICTLY_BELOW 5
#ifndef WITHOUT
#define WITHOUT 0
#endif
#define with(safeguard) (WITHOUT != safeguard)

#define LAST_EPOCH 3
#define ANY_SCOPE 3
#define TRIAL 4

byte epoch = 1, pin[2], hold, stamp;

/* What only the checks know: the scopes and the trial that are running, and those of
 * them that the item has to wait for. */
byte open, waiters;
bool dropped;

#define lowerTo(horizon, value) horizon = ((value) && (value) < horizon -> (value) : horizon)

inline overScopes(horizon) {
	horizon = (with(EPOCH_FIRST) -> epoch : LAST_EPOCH);
	lowerTo(horizon, pin[0]);
	lowerTo(horizon, pin[1]);
#if !with(EPOCH_FIRST)
	lowerTo(horizon, epoch)
#endif
}

active [2] proctype scope() {
	byte seen;
	do
	:: seen = epoch; /* which may be stale by the time it is pinned */
		d_step { pin[_pid] = seen * with(PIN); seen = 0; open = open | 1 << _pid }
		d_step { pin[_pid] = 0; open = open & ~(1 << _pid); waiters = waiters & open }
	od
}

/* A tracer may use one horizon for many trials. */
active proctype tracer() {
	byte horizon;
	do
	:: overScopes(horizon);
		do
		:: d_step {
				hold = (with(HOLD_AT_HORIZON) -> horizon : epoch);
				open = open | TRIAL;
				waiters = waiters | (waiters & ANY_SCOPE -> TRIAL : 0)
			}
			d_step { hold = 0; open = open & ~TRIAL; waiters = waiters & open }
		:: break
		od
	od
}

active proctype item() {
	byte seen;
	d_step { dropped = true; waiters = open }
	seen = epoch;
	stamp = seen
}

active proctype clock() {
end:
	do
	:: d_step { epoch < LAST_EPOCH -> epoch++ }
	od
}

/* So may a decrementer, for any number of items. */
active proctype decrementer() {
	byte horizon, held;
	bool safe;
#if !with(HOLDS_AFTER_PINS)
	held = hold;
#endif
	overScopes(horizon);
	d_step {
		held = (with(HOLDS_AFTER_PINS) -> hold : held);
		lowerTo(horizon, held);
		held = 0;
		safe = dropped && waiters == 0
	}
end:
	stamp && stamp < horizon + !with(STRICTLY_BELOW) -> assert(safe)
}
