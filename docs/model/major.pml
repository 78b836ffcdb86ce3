/* Major collections. */

#define IDLE 0
#define MARKING 1
#define WAITING 2
#define READING_EDGES 3
#define CHECKING 4
#define DECIDING 5
#define SPREADING 6
#define CONDEMNING 7
#define WITHDRAWING 8
#define READING_OLD 9
#define FOLLOWING 10

/* What the last slice has still to free. */
#define SWEEPER 16
byte unswept;

inline rescue(o) {
	rescued = rescued | members & one(o);
	remove(members, o)
}

inline spread(o) {
	rescued = rescued | members & children(o);
	members = members & ~children(o)
}

inline beginRound() {
	for (each : 1 .. EXTRA) {
		edge[each] = 0
	}
	view(MAJOR_VIEW, (with(MAJOR_SEES_HOLDS) -> 31 : ANY_SCOPE));
	enter(READING_EDGES, members | has(members, 1) * slotsOf(1))
}

/* The major has no pin, so a member may have been freed, and its cell may hold a new
 * object with one count from elsewhere. */
inline peek(o) {
	if
	:: seen = header[o]
	:: has(freed, o) -> seen = UNIQUE
	fi
}

#define seenAlive ((seen & COUNT) > 0 && (seen & DEAD) == 0)

inline readEdge() {
	if
	:: !has(members, owner(at))
	:: has(members, owner(at)) && !seenAlive -> rescue(owner(at))
#if GROWTH
	:: has(members, owner(at)) && seenAlive && seen & MOVED * with(COUNTING_SKIPS_MOVED)
#endif
	:: else -> edge[at] = (has(members, slot[at]) -> slot[at] : 0)
	fi
}

inline check() {
	if
	:: !has(members, at)
	:: else ->
		if
		:: has(recent[MAJOR_VIEW], at) && with(RECENT_MEMBER_LIVES) ->
			forgotten = forgotten || with(FORGETTING_RECENT_MEMBER);
			rescue(at)
		:: else ->
			if
			:: !seenAlive || (seen & COUNT) != edgesTo(at, edge) || seen & (HELD | SUSPECT | TRIED | MOVED) -> rescue(at)
			:: else
			fi
		fi
	fi
}

inline advance() {
	at = 0; seen = 0;
	do
	:: !todo && phase == READING_EDGES -> enter(CHECKING, members)
	:: !todo && phase == CHECKING -> endView(MAJOR_VIEW); phase = DECIDING
	:: !todo && phase == CONDEMNING -> phase = WITHDRAWING
	:: else -> break
	od;
	skip
}

inline spare(o) {
	if
	:: has(markable | gone, o) -> remove(members, o)
	:: !has(ALL, o) -> remove(members, o)
	:: has(ALL, o)
	fi
}

proctype major() {
	byte phase, todo, at, edge[5];
	short seen;
end:
	do
	:: d_step { phase == IDLE && forgotten -> forgotten = false; marking = true; mayMark(ROOTS); phase = MARKING }

	/* The mark may have missed anything. */
	:: atomic {
			phase == MARKING -> members = 14;
			spare(1); spare(2); spare(3);
			marking = false; markable = 0;
			witness = true; unaware = working;
			phase = WAITING
		}
	:: d_step { phase == WAITING && (unaware == 0 || !with(WAITING_FOR_WORKERS)) -> beginRound(); advance() }
	:: atomic {
			phase == READING_EDGES || phase == CHECKING ->
			at = lowest(todo);
			todo = todo & ~(1 << at);
			peek(owner(at));
#if GROWTH
			/* An array may be flagged as Moved between the look at its header and that at its slot. */
			if
			:: phase == READING_EDGES && at == OLD && has(members, at) && seenAlive && !(seen & MOVED) ->
				seen = UNIQUE; phase = READING_OLD;
				goto end
			:: else
			fi;
#endif
			d_step {
				if
				:: phase == READING_EDGES -> readEdge()
				:: else -> check()
				fi;
				advance()
			}
		}
	:: d_step {
			phase == DECIDING ->
			for (each : 1 .. EXTRA) {
				edge[each] = 0
			}
			if
			:: rescued && members -> phase = SPREADING
			:: else -> rescued = 0; given = true; die(members); enter(CONDEMNING, members); advance()
			fi
		}
	:: d_step {
			phase == SPREADING ->
			if
			:: rescued ->
				object = lowest(rescued);
				remove(rescued, object);
#if GROWTH
				at = (is(object, MOVED) && with(RESCUE_ENDS_AT_MOVED) -> 0 : object);
				phase = (at -> FOLLOWING : SPREADING)
#else
				spread(object)
#endif
			:: !rescued && !with(NEW_ROUND) -> phase = DECIDING
			:: else -> beginRound(); advance()
			fi
		}
#if GROWTH
	:: d_step { phase == READING_OLD -> phase = READING_EDGES; readEdge(); advance() }
	:: d_step { phase == FOLLOWING -> spread(at); at = 0; phase = SPREADING }
#endif
	:: d_step {
			phase == CONDEMNING -> object = lowest(todo);
			remove(todo, object);
			access(object);
			if
			:: is(object, (WATCHED | BUFFERED) * with(BURIAL)) -> bury(object)
			:: else
			fi;
			dropSlots(object, members);
			advance()
		}
	:: d_step {
			phase == WITHDRAWING ->
			witness = false; given = false; unaware = 0;
			beginWork(SWEEPER * (members && with(SWEEPING_AS_WORK)));
			unswept = unswept | members;
			members = 0;
			phase = IDLE
		}
	od
}

/* A collection has finished once its slices have listed the condemned, so the next
 * may begin while they are being freed. */
proctype sweeper() {
end:
	do
	:: d_step {
			unswept -> object = lowest(unswept);
			remove(unswept, object);
			sweep(object, ALL);
			endWork(SWEEPER * !unswept)
		}
	od
}
