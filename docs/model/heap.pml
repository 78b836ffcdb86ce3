/*
 * Two mutators and a collector on a small graph. README.md says what is checked,
 * how this relates to the code, and what is left out.
 *
 * Each atomic block is one access to shared memory, with the local work around
 * it. An object is a number from 1, and 0 is nil. A set of objects is a bit mask.
 */

#define ANY 9

/* The first graph: each object's field, and the targets of the Ref and the Weak. */
#ifndef OBJECTS
#define OBJECTS 2
#endif
#ifndef FIELD1
#define FIELD1 ANY
#endif
#ifndef FIELD2
#define FIELD2 ANY
#endif
#ifndef FIELD3
#define FIELD3 0
#endif
#ifndef REF
#define REF ANY
#endif
#ifndef WEAK
#define WEAK 0
#endif

/* The operations that the mutators make between them, and which they may use
 * besides Store and Release. */
#ifndef OPS
#define OPS 2
#endif
#ifndef CREDITS
#define CREDITS 0
#endif
#ifndef HOLDS
#define HOLDS 0
#endif

/* The safeguards. WITHOUT names the one to remove. */
#define GRACE 1
#define GATE 2
#define SETTING_ASIDE 3
#define COUNT_BEFORE_STORE 4
#define TAKING_FIRST 5
#define RESTORE 6
#define RESCUE 7
#define REFUSING_ZERO 8
#define REFUSING_CONDEMNED 9
#define CREDIT_ONLY_DUE 10
#define CREDIT_RETURN 11
#define HOLD_OVER_MOVE 12
#define CANDIDATE_ON_UNHOLD 13
#define INTERRUPT 14
#define SWEEPING_CURRENT_EDGES 15
#define BURIAL 16
#define BUFFER_HOLDS_MEMORY 17
#define QUICK_IN_ONE_STEP 18
#define QUICK_ONLY_UNWATCHED 19
#ifndef WITHOUT
#define WITHOUT 0
#endif
#define with(safeguard) (WITHOUT != safeguard)

#define one(o) ((1 << (o)) & 14)
#define has(set, o) (((set) & one(o)) != 0)
#define add(set, o) set = set | one(o)
#define remove(set, o) set = set & ~one(o)
#define lowest(set) (has(set, 1) -> 1 : (has(set, 2) -> 2 : 3))
#define ALL ((2 << OBJECTS) - 2)

/* Objects: the header (rcatomic.Word) and one Field. */
byte strong[4], weak[4], field[4];
byte held, buffered, suspect, dead;

/* The handles. */
byte ref, weakRef;
bool refHolds;

/* Decrements (heap/decrement.go), counted by object, by kind, and by the set of
 * scopes that they still wait for. */
#define STRONG_COUNT 0
#define RETURNED_CREDIT 1
#define COUNT_AND_HOLD 2
#define HOLD_ONLY 3
#define WEAK_COUNT 4
#define KINDS 5
#define CODES (OBJECTS * KINDS)
#define code(o, kind) (((o) - 1) * KINDS + (kind))
#define waitingFor(scopes, c) waiting[(scopes) * CODES + (c)]
#define due(o, kind) waitingFor(0, code(o, kind))
#define anyDue(o) (o <= OBJECTS && due(o, 0) + due(o, 1) + due(o, 2) + due(o, 3) + due(o, 4) > 0)
byte waiting[4 * CODES], aside[CODES];

/* The mutators. open and inGate have a bit for each. */
byte open, inGate, credit[2], rootBuffer, ops = OPS;

/* The collector (cycle/trial.go). edge is the recorded edge of a node. */
byte roots, owned, visited, admitted, restored, leaky, named, toFollow, rescued;
byte members; /* of a quick trial, which holds the gates from start to end */
byte order[3], nodes, edge[4], inner[4];
bool tracing; /* from the first edge to the verdict, while interrupted matters */
bool interrupted, exact, given;

/* What only the checks know. gone is what has died or been condemned. */
byte borrowed[2], gone, freed;

hidden byte each, scope, closure;

inline reach(from) {
	closure = from;
	for (each : 1 .. OBJECTS) {
		closure = closure | (has(closure, 1) -> one(field[1]) : 0) |
			(has(closure, 2) -> one(field[2]) : 0) | (has(closure, 3) -> one(field[3]) : 0)
	}
}

/* A load changes nothing, so every open scope is taken to have loaded all that
 * it ever could. */
inline borrow() {
	for (scope : 0 .. 1) {
		if
		:: open & (1 << scope) -> reach(borrowed[scope] | one(ref)); borrowed[scope] = closure
		:: else
		fi
	}
	assert(((borrowed[0] | borrowed[1]) & gone) == 0)
}

inline die(set) {
	assert((gone & (set)) == 0);
	gone = gone | (set);
	reach(borrowed[0] | borrowed[1] | one(ref));
	assert((closure & gone) == 0)
}

#define touch(o) assert(!has(freed, o))

inline free(o) {
	touch(o);
	assert(has(gone, o));
	add(freed, o);
	strong[o] = 0; weak[o] = 0; field[o] = 0;
	remove(buffered, o); remove(suspect, o); remove(dead, o)
}

inline freeIfUnused(o) {
	if
	:: strong[o] == 0 && weak[o] == 0 && !has(held, o) && !(has(buffered, o) && with(BUFFER_HOLDS_MEMORY)) -> free(o)
	:: else
	fi
}

inline dropWeak(o) {
	touch(o);
	assert(weak[o] > 0);
	weak[o]--;
	freeIfUnused(o)
}

/* Word.minus. */
inline minus(o, n, candidate) {
	touch(o);
	assert(strong[o] >= n);
	strong[o] = strong[o] - n;
	if
	:: has(held, o) && strong[o] == 0 -> remove(held, o); strong[o] = 1
	:: candidate && strong[o] > 0 && !has(held | dead | buffered, o) -> add(buffered, o); add(rootBuffer, o)
	:: else
	fi
}

inline unhold(o, n) {
	if
	:: has(held, o) -> remove(held, o); minus(o, n, with(CANDIDATE_ON_UNHOLD))
	:: else -> minus(o, (n + 1), true)
	fi
}

inline logDecrement(o, kind) {
	waitingFor((with(GRACE) -> open : 0), code(o, kind))++
}

#include "mutator.pml"
#include "collector.pml"

inline choose(variable, value) {
	if
	:: value != ANY -> variable = value
	:: value == ANY -> variable = 0
	:: value == ANY -> variable = 1
	:: value == ANY -> variable = 2
	:: value == ANY && OBJECTS > 2 -> variable = 3
	fi
}

init {
	atomic {
		choose(field[1], FIELD1);
		choose(field[2], FIELD2);
		choose(field[3], FIELD3);
		choose(weakRef, WEAK);
		choose(ref, REF);
		if
		:: HOLDS && ref -> refHolds = true; add(held, ref)
		:: true
		fi;
		d_step {
			for (each : 1 .. OBJECTS) {
				strong[each] = (field[1] == each) + (field[2] == each) + (field[3] == each) + (ref == each);
				weak[each] = 1 + (weakRef == each)
			}
			/* All begin as candidates. A collection may clear any of them first. */
			buffered = ALL; rootBuffer = ALL
		}
		if
		:: strong[1] == 0 || strong[2] == 0 || OBJECTS > 2 && strong[3] == 0 -> goto impossible
		:: else -> run mutator(0); run mutator(1); run collector()
		fi
	}

	/* Once nothing can move, nothing is left over. */
	timeout;
	d_step {
		reach(one(ref));
		assert(gone == (ALL & ~closure));
		assert(freed == (gone & ~one(weakRef)));
		for (each : 1 .. OBJECTS) {
			assert(has(gone, each) || strong[each] + has(held, each) ==
				(field[1] == each) + (field[2] == each) + (field[3] == each) + (ref == each) * (1 + refHolds))
		}
		skip
	}
impossible:
	skip
}
