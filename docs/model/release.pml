/*
 * The end of a call in heap/internal/release, without batches and without a background
 * goroutine, one memory access at a time. It shows that no decrement is left in the
 * shared queue, and that a call beside which no scope was open settles its own.
 *
 * A log is only empty or not, and the shared queue holds the stamps of logs.
 */

/* The calls that the two goroutines make between them, the trials that a third runs,
 * and how often a decrement is logged again. */
#define CALLS 3
#define TRIALS 1
#define POSTPONEMENTS 1

#define LOOKING_AFTER_UNPINNING 1
#define LOOKING_AFTER_QUEUEING 2
#define WAITING_FOR_OWN 3
#define WAITING_FOR_QUEUED 4
#define SHARING_POSTPONED 5
#ifndef WITHOUT
#define WITHOUT 0
#endif
#define with(safeguard) (WITHOUT != safeguard)

byte calls = CALLS, postponements = POSTPONEMENTS;
byte epoch = 1, pin[2], hold;
bool brief[2], logged[2];
byte queue[CALLS + POSTPONEMENTS + 1], queued;

/* What only the check knows: whether a scope has been open beside a call. */
bool overlapped[2];

hidden byte each;

#define OTHER (1 - _pid)
#define least(horizon, value) ((value) && (value) < (horizon) -> (value) : (horizon))
#define isOpen(i) (pin[i] && !brief[i])
#define SCOPES_NOW least(epoch, pin[OTHER])
#define DUE_NOW least(SCOPES_NOW, hold)
#define hasDue(horizon) (queued && queue[0] < (horizon))

/* A call has unpinned before it looks, so only the other's pin counts. */
inline overScopes() {
	horizon = epoch;
	d_step { horizon = least(horizon, pin[OTHER]); open = isOpen(OTHER) }
}

inline withHolds() {
	overScopes();
	horizon = least(horizon, hold)
}

inline advance() {
	d_step { stamp = epoch; epoch++ }
}

inline put() {
	d_step { queue[queued] = stamp; queued++; stamp = 0; logged[_pid] = false }
}

inline apply() {
	if
	:: d_step { postponements -> postponements--; logged[_pid] = true }
	:: true
	fi
}

/* A wait polls. Here it sleeps until a poll would end it, so that one which never ends
 * shows as a deadlock. */
inline settlePromptly() {
	do
	:: !logged[_pid] -> break
	:: logged[_pid] ->
		if
		:: !stamp -> advance()
		:: else
		fi;
		withHolds();
		if
		:: d_step { horizon > stamp -> logged[_pid] = false; stamp = 0; horizon = 0; open = false }; apply()
		:: d_step { horizon <= stamp && (open || !with(WAITING_FOR_OWN)) -> assert(overlapped[_pid]); horizon = 0; open = false }
			put();
			queuedOwn = !with(LOOKING_AFTER_QUEUEING)
		:: else -> d_step { DUE_NOW > stamp || isOpen(OTHER) -> horizon = 0 }
		fi
	od
}

inline help() {
	do
	::	if
		:: logged[_pid] -> advance(); put()
		:: else
		fi;
		withHolds();
		do
		:: d_step {
				hasDue(horizon) -> queued--;
				for (each : 0 .. CALLS + POSTPONEMENTS - 1) {
					queue[each] = queue[each + 1]
				}
				skip
			}
			apply()
		:: d_step { !hasDue(horizon) -> horizon = 0; open = false }; break
		od;
		if
		:: logged[_pid] && with(SHARING_POSTPONED)
		:: else ->
			if
			:: !queued || !with(WAITING_FOR_QUEUED) -> break
			:: else -> open = isOpen(OTHER)
			fi;
			if
			:: open ->
				overScopes();
				if
				:: !hasDue(horizon) -> break
				:: else
				fi
			:: else
			fi;
			!queued || hasDue(DUE_NOW) || isOpen(OTHER) && !hasDue(SCOPES_NOW)
		fi
	od
}

active [2] proctype caller() {
	byte stamp, horizon;
	bool open, queuedOwn, wanted;
end:
	do
	:: d_step { calls -> calls--; horizon = epoch; overlapped[_pid] = isOpen(OTHER) }
		atomic {
			if
			:: pin[_pid] = horizon; overlapped[OTHER] = true; /* a scope */
				if
				:: logged[_pid] = true
				:: true
				fi
			:: pin[_pid] = horizon; brief[_pid] = true /* Clone or Upgrade */
			:: logged[_pid] = true /* Release */
			fi;
			horizon = 0
		}
#if !with(LOOKING_AFTER_UNPINNING)
		wanted = queued || logged[_pid];
#endif
		d_step { pin[_pid] = 0; brief[_pid] = false }
		settlePromptly();
		if
		:: queued && (wanted || with(LOOKING_AFTER_UNPINNING)) && !queuedOwn -> help()
		:: else
		fi;
		atomic { horizon = 0; open = false; queuedOwn = false; wanted = false; overlapped[_pid] = false }
	od
}

active proctype tracer() {
	byte trials = TRIALS, horizon;
	do
	:: d_step { trials -> trials--; horizon = least(least(epoch, pin[0]), pin[1]) }
		d_step { hold = horizon; horizon = 0 }
		hold = 0
	:: break
	od
}

active proctype check() {
	timeout -> assert(!queued && !logged[0] && !logged[1])
}
