/*
 * Scopes, decrements, trials and major collections on a small graph. Each file in
 * searches/ chooses the graph and who takes part. README.md says what is checked,
 * how this relates to the code, and what is left out.
 *
 * Each atomic block is one access to shared memory, with the local work around it,
 * unless a comment says why two may be joined. An object is a number from 1, and 0
 * is nil. A set is a bit mask.
 */

#include "options.pml"

#define one(o) ((1 << (o)) & 14)
#define has(set, o) (((set) & one(o)) != 0)
#define add(set, o) set = set | one(o)
#define remove(set, o) set = set & ~one(o)
#define lowest(set) ((set) & 2 -> 1 : ((set) & 4 -> 2 : ((set) & 8 -> 3 : 4)))
#define ALL ((2 << OBJECTS) - 2)

/* Slot n is the field of object n. ROOT is a field of an object that never dies,
 * and EXTRA is a second field of object 1. */
#define ROOT 0
#define EXTRA 4
#define owner(s) ((s) == EXTRA -> 1 : (s))
#define slotsOf(o) ((o) == 1 && WIDE -> 18 : one(o))
#define children(o) (one(slot[o]) | ((o) == 1 -> one(slot[EXTRA]) : 0))
#define edgesTo(o, edges) ((edges[1] == o) + (edges[2] == o) + (edges[3] == o) + (edges[EXTRA] == o))
byte slot[5];

/* The header. OWNED is the weak count that the strong ones share, and WATCHED that
 * of the Weak. */
#define COUNT 15
#define HELD 16
#define BUFFERED 32
#define TRIED 64
#define SUSPECT 128
#define DEAD 256
#define OWNED 512
#define WATCHED 1024
#define MOVED 2048
#define UNIQUE (OWNED | 1)
#define count(o) (header[o] & COUNT)
#define is(o, flags) ((header[o] & (flags)) != 0)
#define raise(o, flags) header[o] = header[o] | (flags)
#define lower(o, flags) header[o] = header[o] & ~(flags)
#define alive(o) (count(o) > 0 && !is(o, DEAD))
#define WATCHED_OBJECTS (is(1, WATCHED) * 2 | is(2, WATCHED) * 4 | is(3, WATCHED) * 8)
short header[4];

/* For grow.pml. unborn is the set of objects that have yet to be published. */
#if GROWTH
#define OLD 2
#define HEIR 3
byte home, unborn = one(HEIR);
bool isMap, grown;
#else
#define unborn 0
#endif

/* The handles. */
byte ref, weakRef;
bool refHolds;

/*
 * There are no epochs here. Instead, a log entry and a stamp each have the set of
 * scopes and holds that keep them from falling below the horizon; epoch.pml shows
 * that epochs keep them at least that long. Bits 0 to 2 are scopes, 3 and 4 holds.
 */
#define ANY_SCOPE 7
byte open, stamp[4], stamped;
#define stampedBy(waiters) (((stamp[1] & (waiters)) != 0) * 2 | ((stamp[2] & (waiters)) != 0) * 4 | ((stamp[3] & (waiters)) != 0) * 8)

/* Two tracers, the major and two decrementers may each keep a horizon. These are the
 * objects that are recent to each, and the set of those that have one. */
#define MAJOR_VIEW 2
#define DECREMENTER_VIEW 2 /* plus its number, which is 1 or 2 */
byte recent[5], viewing;

/* The decrements of all logs, queues and cascades, sorted so that their order makes
 * no new states. */
#define STRONG_COUNT 0
#define COUNT_AND_HOLD 1
#define HOLD_ONLY 2
#define WEAK_COUNT 3
#define LOG 8
#define waitersOf(entry) ((entry) >> 4)
short log[LOG];

byte ops = OPS, storing, credit, credits, dying, rootBuffer;
bool forgotten;

/* The major collection. working is the set of decrementers, tracers and sweepers in
 * the middle of their work, and unaware those that began before the witness. */
byte members, rescued, working, unaware;
bool witness, given;

/* What only the checks know. gone is what has died or been condemned, and markable
 * what a mark in progress might reach. */
byte borrowed[3], gone, freed, markable;
bool marking;

hidden byte each, other, closure, object;
hidden short moved;

inline reach(from) {
	closure = from;
	for (each : 1 .. OBJECTS) {
		closure = closure | (has(closure, 1) -> children(1) : 0) |
			(has(closure, 2) -> children(2) : 0) | (has(closure, 3) -> children(3) : 0)
	}
}

#define ROOTS (one(ref) | one(slot[ROOT]))
#define BORROWED (borrowed[0] | borrowed[1] | borrowed[2])

inline mayMark(from) {
	if
	:: marking -> reach(markable | (from)); markable = closure
	:: else
	fi
}

/* A load changes nothing, so every open scope is taken to have loaded all that it
 * ever could. */
inline borrow() {
	for (other : 0 .. SCOPES - 1) {
		if
		:: open & (1 << other) -> reach(borrowed[other] | ROOTS); borrowed[other] = closure
		:: else
		fi
	}
	assert((BORROWED & gone) == 0);
	mayMark(ROOTS)
}

inline die(set) {
	assert((gone & (set)) == 0);
	gone = gone | (set);
	reach(BORROWED | ROOTS);
	assert((closure & gone) == 0)
}

#define access(o) assert(!has(freed, o))

inline free(o) {
	access(o);
	assert(has(gone, o) && !has(rootBuffer, o) && weakRef != o);
	add(freed, o);
	header[o] = 0; stamp[o] = 0; slot[o] = 0;
	slot[EXTRA] = (o == 1 -> 0 : slot[EXTRA]);
	remove(stamped, o)
}

inline dropFlag(o, flag) {
	access(o);
	assert(is(o, flag));
	lower(o, flag);
	if
	:: !is(o, ~(DEAD | SUSPECT | MOVED | BUFFERED * !with(BUFFER_HOLDS_MEMORY))) -> free(o)
	:: else
	fi
}

inline sortLog() {
	for (each : 1 .. LOG - 1) {
		other = each;
		do
		:: other > 0 && log[other] > log[other - 1] ->
			moved = log[other]; log[other] = log[other - 1]; log[other - 1] = moved;
			other--
		:: else -> break
		od
	}
	skip
}

inline enqueue(o, kind, waiters) {
	assert(log[LOG - 1] == 0);
	log[LOG - 1] = (waiters) << 4 | (kind) << 2 | (o);
	sortLog()
}

#define logDecrement(o, kind) enqueue(o, kind, open * with(GRACE))

/* A dead object's reference needs no grace period. */
inline dropSlot(s, spared) {
	if
	:: slot[s] && !has(spared, slot[s]) -> enqueue(slot[s], STRONG_COUNT, 0); slot[s] = 0
	:: else
	fi
}

inline dropSlots(o, spared) {
	access(o);
	dropSlot(o, spared);
#if WIDE
	if
	:: o == 1 -> dropSlot(EXTRA, spared)
	:: else
	fi
#endif
}

/* A scope or a hold ends. */
inline unpin(waiter) {
	open = open & ~(waiter);
	for (each : 1 .. OBJECTS) {
		stamp[each] = stamp[each] & ~(waiter)
	}
	for (each : 0 .. LOG - 1) {
		log[each] = log[each] & ~((waiter) << 4)
	}
	sortLog()
}

/* A horizon is computed, to be kept. */
inline view(viewer, waiters) {
	recent[viewer] = stampedBy(waiters);
	viewing = viewing | 1 << (viewer)
}

inline endView(viewer) {
	recent[viewer] = 0;
	viewing = viewing & ~(1 << (viewer))
}

#define knowsOf(o, worker) (witness && (unaware & (worker)) == 0 && has(members, o))

inline touch(o, worker) {
	if
	:: knowsOf(o, worker) -> assert(!given); remove(members, o); add(rescued, o)
	:: else
	fi
}

inline beginWork(worker) {
	working = working | (worker)
}

inline endWork(worker) {
	working = working & ~(worker);
	unaware = unaware & ~(worker)
}

inline bury(o) {
	access(o);
	header[o] = header[o] & ~(COUNT | TRIED | SUSPECT) | DEAD | 1
}

/* Frees a condemned object, or gives up the count that burial left. */
inline sweep(o, spared) {
	dropSlots(o, spared);
	if
	:: is(o, DEAD) -> assert(count(o) == 1); lower(o, COUNT); dropFlag(o, OWNED)
	:: else -> free(o)
	fi
}

/* A tracer or the major begins a phase, with a set of objects or slots to go through. */
inline enter(which, set) {
	todo = set;
	phase = which
}

inline pick(variable, set) {
	if
	:: has(set, 1) -> variable = 1
	:: has(set, 2) -> variable = 2
	:: has(set, 3) -> variable = 3
	fi
}

#include "scope.pml"
#include "decrement.pml"
#if TRACERS
#include "trial.pml"
#endif
#if MAJOR
#include "major.pml"
#endif

inline choose(variable, value) {
	if
	:: value != ANY -> variable = value
	:: value == ANY -> variable = 0
	:: value == ANY -> pick(variable, ALL)
	fi
}

#define references(o) (edgesTo(o, slot) + (slot[ROOT] == o) + (ref == o))

init {
	byte dropped;
	atomic {
		choose(slot[ROOT], FIRST_ROOT);
		choose(slot[1], FIELD1);
		choose(slot[2], FIELD2);
		choose(slot[3], FIELD3);
		choose(slot[EXTRA], FIRST_EXTRA);
		choose(weakRef, WEAK);
		choose(ref, REF);
		choose(dropped, DROPPED);
#if GROWTH
		if
		:: isMap = true
		:: true
		fi;
		home = (slot[1] == OLD -> 1 : ROOT);
		if
		:: references(OLD) != 1 || slot[home] != OLD || references(HEIR) || dropped > 1 -> goto impossible
		:: else
		fi;
#endif
		if
		:: HOLDS && ref -> refHolds = true
		:: true
		fi;
		d_step {
			for (each : 1 .. OBJECTS) {
				header[each] = references(each) + (dropped == each) | OWNED | (weakRef == each) * WATCHED |
					(refHolds && ref == each) * HELD | has(CANDIDATES, each) * BUFFERED
			}
#if GROWTH
			header[HEIR] = 0;
#endif
			rootBuffer = CANDIDATES;
			log[0] = dropped;
			reach(ROOTS | CANDIDATES | one(dropped));
			forgotten = (closure | unborn) != ALL || FORGOTTEN;
			dropped = 0
		}
		if
		:: count(1) == 0 || count(2) == 0 && OBJECTS > 1 || count(3) == 0 && OBJECTS > 2 && !unborn -> goto impossible
		:: else
		fi;
		run scope(0);
#if SCOPES > 1
		run scope(1);
#endif
#if SCOPES > 2
		run scope(2);
#endif
		run decrementer(1);
#if DECREMENTERS > 1
		run decrementer(2);
#endif
		run helper();
#if TRACERS
		run tracer(0);
#endif
#if TRACERS > 1
		run tracer(1);
#endif
#if MAJOR
		run major();
		run sweeper();
#endif
	}

	/* Once nothing can move, nothing is left over. In a search without major
	 * collections, garbage may remain if one has been asked for. */
	timeout;
	d_step {
#if GROWTH
		gone = gone | unborn; freed = freed | unborn;
#endif
		reach(ROOTS);
		assert(gone == (ALL & ~closure) || !MAJOR && forgotten);
		assert(freed == (gone & ~one(weakRef)));
		assert(log[0] == 0 && open == 0);
		for (each : 1 .. OBJECTS) {
			assert(has(gone, each) || count(each) > 0 && !is(each, BUFFERED | TRIED | SUSPECT | DEAD) &&
				count(each) + is(each, HELD) == references(each) + (ref == each && refHolds))
		}
		skip
	}
impossible:
	skip
}
