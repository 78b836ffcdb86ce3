/* Local trials. */

#define TRACING 1
#define JUDGING 2
#define SUSPECTING 3
#define BURYING 4
#define SWEEPING 5
#define RETREATING 6
#define ENTERING 7
#define QUICK_TRACING 8
#define SUMMING 9

#define afterTrace (phase > TRACING && phase <= RETREATING)

#define MY_HOLD (8 << me)
#define AS_WORKER (4 << me)

/* The hold has the value of a horizon over scopes, so it holds up what they do. */
inline hold() {
	for (each : 1 .. OBJECTS) {
		stamp[each] = stamp[each] | (stamp[each] & ANY_SCOPE -> MY_HOLD * with(HOLD_FOR_OPEN_SCOPES) : 0)
	}
	for (each : 0 .. LOG - 1) {
		log[each] = log[each] | (waitersOf(log[each]) & ANY_SCOPE -> MY_HOLD * with(HOLD_FOR_OPEN_SCOPES) << 4 : 0)
	}
	sortLog();
	open = open | MY_HOLD
}

inline endTrial() {
	if
	:: phase == RETREATING -> access(root); lower(root, TRIED); forgotten = forgotten || doubt
	:: else
	fi;
	unpin(MY_HOLD);
	endView(me);
	endWork(AS_WORKER);
	for (each : 1 .. EXTRA) {
		edge[each] = 0
	}
	phase = 0; root = 0; traced = 0; living = 0; named = 0; todo = 0; doubt = false
}

#define contested(o) (is(o, SUSPECT) || o != root && is(o, TRIED) && with(FOREIGN_ROOT_LIVES))
#define explained(o) (count(o) == edgesTo(o, edge) && !is(o, HELD | MOVED))
#define recorded(o) (has(living, o) -> one(edge[o]) | (o == 1 -> one(edge[EXTRA]) : 0) : 0)
#define CONDEMNED (traced & ~living)

/* One slot, with a look at whether its target is Held. */
inline follow(outOfRoom) {
	other = lowest(todo);
	todo = todo & ~(1 << other);
	access(owner(other));
	object = slot[other];
	access(object);
	if
	:: object == 0 || !has(traced, object) && is(object, HELD)
	:: object && !has(traced, object) && !is(object, HELD) && outOfRoom -> doubt = with(FORGETTING_CLIPPED)
	:: else ->
		edge[other] = object;
		todo = todo | (has(traced, object) -> 0 : slotsOf(object));
		add(traced, object)
	fi;
	if
	:: !todo -> enter(JUDGING, traced)
	:: else
	fi
}

#if GROWTH
/* The same in two steps, since the target may be flagged as Moved between them. */
inline readSlot() {
	at = lowest(todo);
	remove(todo, at);
	access(at);
	edge[at] = slot[at];
	phase = ENTERING;
	if
	:: edge[at] == 0 || has(traced, edge[at]) -> endSlot()
	:: else
	fi
}

inline endSlot() {
	at = 0;
	if
	:: todo -> phase = TRACING
	:: else -> enter(JUDGING, traced)
	fi
}

inline enterTarget() {
	access(edge[at]);
	if
	:: is(edge[at], HELD | MOVED) -> doubt = doubt || is(edge[at], MOVED); edge[at] = 0
	:: else -> add(todo, edge[at]); add(traced, edge[at])
	fi;
	endSlot()
}
#endif

/* The header and the stamp are one step, as for a decrement. */
inline judge(o) {
	if
	:: contested(o) -> add(living, o); doubt = doubt || with(FORGETTING_CONTESTED)
	:: !contested(o) && has(recent[me], o) && with(RECENT_LIVES) -> add(living, o); doubt = doubt || with(FORGETTING_RECENT)
	:: else ->
		if
		:: !explained(o) -> add(living, o)
		:: explained(o) && is(o, WATCHED | BUFFERED) -> add(named, o)
		:: else
		fi
	fi;
	for (each : 1 .. OBJECTS * with(RESTORE)) {
		living = living | recorded(1) | recorded(2) | recorded(3)
	}
	named = named & ~living;
	todo = todo & ~living
}

/* Does the phase's work on one object. */
inline step() {
	access(object);
	if
	:: phase == JUDGING -> judge(object)
	:: phase == SUSPECTING ->
		if
		:: (explained(object) || !with(RECOUNTING_NAMED)) && !contested(object) ->
			/* A stamp between the flag and this look can only make the trial retreat. */
			raise(object, SUSPECT);
			if
			:: has(recent[me], object) && with(REREADING_STAMPS) -> doubt = true; enter(RETREATING, named & ~todo)
			:: else
			fi
		:: else -> doubt = true; enter(RETREATING, named & ~todo & ~one(object))
		fi
	:: phase == BURYING -> bury(object)
	:: phase == SWEEPING ->
		if
		:: with(FREEING_TOUCHES) -> touch(object, AS_WORKER)
		:: else
		fi;
		sweep(object, CONDEMNED)
	:: phase == RETREATING -> lower(object, SUSPECT)
	fi;
	do
	:: !todo && phase == JUDGING && has(living, root) ->
		/* Joined to the last judgement, since a later look could only find more stamps. */
		doubt = doubt || (living & WATCHED_OBJECTS & recent[me]) && with(FORGETTING_BORROWED);
		enter(RETREATING, 0)
	:: !todo && phase == JUDGING && !has(living, root) -> enter(SUSPECTING, named)
	:: !todo && phase == SUSPECTING -> die(CONDEMNED); enter(BURYING, named)
	:: !todo && phase == BURYING -> unpin(MY_HOLD); endView(me); enter(SWEEPING, CONDEMNED)
	:: else -> break
	od;
	skip
}

#if QUICK
#include "quick.pml"
#endif

proctype tracer(byte me) {
	byte phase, root, traced, living, named, todo, edge[5];
	bool doubt;
#if GROWTH || QUICK
	byte at;
#endif
#if QUICK
	byte outside;
	short sum;
#endif
end:
	atomic {
		/* The tracers are alike too. */
		rootBuffer && (me == 0 || working & 4) ->
		pick(root, rootBuffer);
		remove(rootBuffer, root);
		beginWork(AS_WORKER);
		doubt = knowsOf(root, AS_WORKER) && with(LEAVING_MEMBERS)
#if MAJOR
	}
	atomic {
		skip
#endif
		if
		:: doubt || !alive(root) || is(root, HELD | SUSPECT | TRIED | MOVED * with(DISMISSING_MOVED)) ->
			d_step {
				forgotten = forgotten || doubt && with(FORGETTING_MEMBERS) || is(root, SUSPECT);
				dropFlag(root, BUFFERED);
				endTrial()
			}
			goto end
		:: else ->
			d_step {
				lower(root, BUFFERED); raise(root, TRIED);
				view(me, (with(TRIAL_SEES_HOLDS) -> 31 : ANY_SCOPE));
				if
				:: with(HOLD) -> hold()
				:: else
				fi;
				traced = one(root);
				enter(TRACING, slotsOf(root))
			}
#if QUICK
			if
			:: d_step { beginQuick() }
			:: true
			fi
#endif
		fi
	}

	do
#if GROWTH
	:: d_step { phase == TRACING -> readSlot() }
	:: d_step { phase == ENTERING -> enterTarget() }
#else
	:: d_step { phase == TRACING -> follow(false) }
#endif
#if QUICK
	:: d_step { phase == QUICK_TRACING -> followQuickly(true) }
	:: d_step { phase == QUICK_TRACING -> followQuickly(false) }
	:: atomic { phase == SUMMING -> pick(at, todo); d_step { sumMember() } }
#endif
#if CLIPPED
	:: d_step { phase == TRACING -> follow(true) }
#endif
	:: d_step { afterTrace && todo -> object = (has(todo, root) -> root : lowest(todo)); remove(todo, object); step() }
	:: atomic { afterTrace && !todo -> d_step { endTrial() }; goto end }
	od
}
