/*
 * The epochs and the gate of heap/grace.go and heap/gate.go, one memory access
 * at a time. It shows the two things that heap.pml takes as given: a decrement
 * waits for the scopes that were open when its reference was dropped, and none
 * is applied during a step. It also shows that none is left behind.
 */

/* The scopes and Releases that the two mutators make between them. */
#ifndef OPS
#define OPS 3
#endif
/* Whether releases are batched. Only the background goroutine, which is not
 * modelled, guarantees that a batch is applied in the end. */
#ifndef BATCHED
#define BATCHED 0
#endif

#define PIN 1
#define STAMP_BELOW_PINS 2
#define ANNOUNCING_FIRST 3
#define WAITING_FOR_THE_GATE 4
#define PENDING_AT_SCOPE_END 5
#define LOWERING_BY_CAS 6
#define WAITING_TO_DRAIN 7
#ifndef WITHOUT
#define WITHOUT 0
#endif
#define with(safeguard) (WITHOUT != safeguard)

byte ops = OPS;
byte epoch = 1, pending, pin[2];
bool inGate[2], held, draining;

/* The lock gates.holding. A writer that waits keeps new readers out. */
bool writer;
byte readers;

/* A decrement is known by the operation that logged it. stamp is zero unless it
 * is in a queue. */
byte stamp[OPS + 1], queue[OPS + 1];

/* What only the checks know. */
byte open, borrowers[OPS + 1], unapplied;
bool stepping;

hidden byte each;

#define ME (1 << me)

inline enterGate() {
	if
	:: with(ANNOUNCING_FIRST) -> d_step { pin[me] = 0; inGate[me] = true }
		if
		:: !held
		:: held -> inGate[me] = false;
			d_step { !writer -> readers++ }
			inGate[me] = true;
			readers--
		fi
	:: else -> pin[me] = 0; !held; inGate[me] = true
	fi
}

inline apply(set) {
	d_step {
		assert(!stepping);
		for (each : 1 .. OPS) {
			assert((set & (1 << each)) == 0 || borrowers[each] == 0)
		}
		assert((unapplied & set) == set);
		unapplied = unapplied & ~set;
		set = 0;
		inGate[me] = false
	}
}

/* A mutator has dropped its own pin before it looks, so only the other's counts. */
inline horizon() {
	limit = epoch;
	limit = (pin[1 - me] && pin[1 - me] < limit -> pin[1 - me] : limit)
}

inline seal() {
	d_step { limit = epoch; epoch++ }
	d_step { stamp[logged] = limit; queue[logged] = me; logged = 0; limit = 0 }
}

inline drain(owner) {
	d_step {
		for (each : 1 .. OPS) {
			if
			:: stamp[each] && stamp[each] < limit + !with(STAMP_BELOW_PINS) && queue[each] == (owner) ->
				taken = taken | (1 << each); stamp[each] = 0; queue[each] = 0
			:: else
			fi
		}
		skip
	}
	if
	:: taken -> enterGate(); apply(taken)
	:: else
	fi;
	d_step {
		for (each : 1 .. OPS) {
			left = left || stamp[each] && queue[each] == (owner)
		}
		skip
	}
}

inline drainPending() {
	if
	:: pin[1 - me] == 0 && with(WAITING_TO_DRAIN) -> d_step { !draining -> draining = true }
	:: else ->
		if
		:: d_step { !draining -> draining = true }
		:: draining -> goto idle
		fi
	fi;
	seen = pending;
	horizon();
	drain(0);
	drain(1);
	d_step {
		pending = (!left && (pending == seen || !with(LOWERING_BY_CAS)) -> 0 : pending);
		left = false; seen = 0; limit = 0
	}
	draining = false
}

inline settlePromptly() {
	if
	:: logged ->
		enterGate();
		if
		:: pin[1 - me] == 0 -> d_step { taken = 1 << logged; logged = 0 }; apply(taken)
		:: else -> inGate[me] = false; seal(); pending++
		fi
	:: else
	fi;
	if
	:: pending -> drainPending()
	:: else
	fi
}

inline settleBatch() {
	pin[me] = 0;
	if
	:: logged -> seal()
	:: else
	fi;
	horizon();
	drain(me);
	drain(1 - me); /* as the background goroutine does */
	d_step { left = false; limit = 0 }
}

inline drop() {
	logged = number;
	borrowers[logged] = open;
	unapplied = unapplied | (1 << logged)
}

active [2] proctype mutator() {
	bit me = _pid;
	byte number, logged, limit, taken, seen;
	bool left;
idle:
end:
	do
	:: d_step { ops > 0 -> number = ops; ops-- }
		if
		:: d_step { drop(); number = 0 } /* Release */
		:: limit = epoch; /* a scope, whose epoch may be stale when it is pinned */
			d_step { pin[me] = limit * with(PIN); limit = 0; open = open | ME }
			if
			:: d_step { drop() }
			:: true
			fi;
			d_step {
				open = open & ~ME; number = 0;
				for (each : 1 .. OPS) {
					borrowers[each] = borrowers[each] & ~ME
				}
				skip
			}
		fi;
		/* mutator.leave */
		if
		:: logged
		:: else ->
			pin[me] = 0;
			if
			:: BATCHED || pending && with(PENDING_AT_SCOPE_END)
			:: else -> goto idle
			fi
		fi;
		if
		:: BATCHED -> settleBatch()
		:: else -> settlePromptly()
		fi
	od
}

active proctype collector() {
	do
	:: writer = true;
		readers == 0;
		held = true;
		!inGate[0] || !with(WAITING_FOR_THE_GATE);
		d_step { !inGate[1] || !with(WAITING_FOR_THE_GATE) -> stepping = true }
		d_step { stepping = false; held = false }
		writer = false
	:: break
	od
}

/* Once nothing can move, every decrement has been applied. */
active proctype check() {
	timeout -> assert(BATCHED || unapplied == 0)
}
