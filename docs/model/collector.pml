/* The collector: package cycle, in steps of one object each. */

#define GATES_HELD (inGate == 0 || !with(GATE))

#define IDLE 0
#define TAKING 1
#define MARKING 2
#define RESTORING 3
#define UNLINKING 4
#define FINISHING 5

inline take() {
	o = lowest(roots);
	remove(roots, o);
	touch(o);
	if
	:: strong[o] == 0 || has(dead | held, o) -> remove(buffered, o); freeIfUnused(o)
	:: else -> add(visited, o); add(owned, o)
	fi
}

inline taken() {
	if
	:: roots == 0 || !with(TAKING_FIRST) -> phase = MARKING; tracing = true
	:: else
	fi
}

/* A header with counts and nothing else, but for the flag of the first member. */
#define plain(x) (strong[x] > 0 && (weak[x] == 1 || !with(QUICK_ONLY_UNWATCHED)) && \
	!has(held | dead | buffered & ~one(lowest(roots)), x))

/* quick.trace follows o's field. It clears o at the end, and sets doubt on failure. */
inline quickTrace() {
	child = field[o];
	touch(child);
	o = 0;
	if
	:: child == 0
	:: has(members, child) -> surplus--
	:: child && !has(members | visited, child) && plain(child) -> surplus--; add(members, child); o = child
	:: child && !has(members, child) && has(held, child) -> outside = child
	:: else -> doubt = true
	fi;
	child = 0;
	uncounted = (o || doubt -> 0 : members)
}

/* accountedFor reads one header. */
inline quickCount() {
	child = lowest(uncounted);
	remove(uncounted, child);
	touch(child);
	surplus = surplus + strong[child];
	doubt = doubt || !plain(child);
	child = 0
}

inline quickEnd() {
	o = lowest(roots);
	remove(roots, o);
	if
	:: doubt || surplus != 0 -> add(visited, o); add(owned, o)
	:: else ->
		die(members);
		do
		:: members -> o = lowest(members); remove(members, o); assert(weak[o] == 1); free(o)
		:: else -> break
		od;
		if
		:: outside -> due(outside, STRONG_COUNT)++
		:: else
		fi
	fi;
	o = 0; members = 0; outside = 0; surplus = 0; doubt = false;
	taken()
}

inline admit(object) {
	add(visited, object); add(admitted, object);
	order[nodes] = object;
	nodes++
}

inline scan() {
	o = order[cursor];
	cursor++;
	touch(o);
	child = field[o];
	touch(child);
	if
	:: child == 0
	:: child != 0 && !has(visited, child) && has(held, child) -> add(leaky, o)
	:: else ->
		if
		:: !has(admitted, child) -> admit(child)
		:: else
		fi;
		edge[o] = child;
		inner[child]++
	fi
}

inline rescue(set) {
	toFollow = toFollow | (set) & ~restored;
	restored = restored | (set);
	suspect = suspect & ~(set)
}

inline compareCounts() {
	o = order[cursor];
	cursor++;
	touch(o);
	if
	:: has(restored, o)
	:: !has(restored, o) && (strong[o] != inner[o] || has(held, o)) -> rescue(one(o))
	:: else ->
		suspect = suspect | (weak[o] > 1 -> one(o) : 0);
		named = named | (weak[o] > 1 || has(buffered & ~owned, o) -> one(o) : 0)
	fi
}

inline verdict() {
	if
	:: rescued && with(RESCUE) -> rescue(rescued)
	:: else ->
		given = true; exact = !interrupted;
		tracing = false; interrupted = false;
		die(admitted & ~restored);
		phase = UNLINKING; cursor = 0
	fi;
	rescued = 0
}

inline unlink() {
	o = order[cursor];
	cursor++;
	child = (with(SWEEPING_CURRENT_EDGES) -> field[o] : edge[o]);
	if
	:: has(restored, o) || child == 0 || exact && !has(leaky, o) && !has(restored, edge[o])
	:: else ->
		touch(child);
		if
		:: has(visited & ~restored, child) -> assert(inner[child] > 0); inner[child]--
		:: has(visited & restored, child) && exact -> minus(child, 1, false); assert(strong[child] > 0)
		:: else -> due(child, STRONG_COUNT)++
		fi
	fi;
	field[o] = (has(restored, o) -> field[o] : 0);
	edge[o] = 0
}

inline finish() {
	o = order[cursor];
	order[cursor] = 0;
	cursor++;
	touch(o);
	remove(visited, o);
	buffered = buffered & ~(owned & one(o));
	inner[o] = (exact || !with(BURIAL) -> 0 : inner[o]);
	if
	:: has(restored, o)
	:: !has(restored, o) && inner[o] == 0 && !has(named, o) -> assert(weak[o] == 1 && !has(buffered, o)); free(o)
	:: else -> add(dead, o); strong[o] = inner[o] + 1; buried = o
	fi;
	inner[o] = 0;
	remove(owned, o); remove(admitted, o); remove(restored, o); remove(leaky, o); remove(named, o)
}

inline step() {
	if
	:: phase == TAKING ->
		take();
		taken()
	:: phase == MARKING ->
		if
		:: cursor == nodes && (visited & ~admitted) -> o = lowest(visited & ~admitted); admit(o)
		:: else
		fi;
		if
		:: cursor < nodes -> scan()
		:: else ->
			if
			:: roots & ~visited -> owned = owned | roots & visited; roots = roots & ~visited; take()
			:: else -> owned = owned | roots; roots = 0; phase = RESTORING; cursor = 0
			fi
		fi
	:: phase == RESTORING ->
		if
		:: toFollow -> o = lowest(toFollow); remove(toFollow, o); rescue(one(edge[o]) * with(RESTORE))
		:: !toFollow && cursor < nodes -> compareCounts()
		:: else -> verdict()
		fi
	:: phase == UNLINKING ->
		if
		:: cursor < nodes -> unlink()
		:: else
		fi;
		if
		:: cursor == nodes -> phase = FINISHING; cursor = 0
		:: else
		fi
	:: phase == FINISHING ->
		if
		:: cursor < nodes -> finish()
		:: else
		fi;
		if
		:: cursor == nodes ->
			given = false; exact = false; nodes = 0; cursor = 0; phase = IDLE;
			for (each : 0 .. CODES - 1) {
				waitingFor(0, each) = waitingFor(0, each) + aside[each];
				aside[each] = 0
			}
		:: else
		fi
	fi;
	o = 0; child = 0
}

proctype collector() {
	byte phase, cursor, o, child, buried, uncounted, outside;
	short surplus; /* the members' counts, less the edges between them */
	bool doubt;
end:
	do
	/* A collection drains some of the root buffers. */
	:: atomic {
			phase == IDLE && !buried && rootBuffer ->
			if
			:: roots = rootBuffer
			:: pick(o, rootBuffer); roots = one(o); o = 0
			fi;
			rootBuffer = rootBuffer & ~roots;
			phase = TAKING
		}
	:: d_step { phase != IDLE && !buried && GATES_HELD -> step() }
	/* A quick trial, which the collector is free to skip. */
	:: d_step { phase == TAKING && GATES_HELD && plain(lowest(roots)) -> o = lowest(roots); members = one(o) }
		do
		:: d_step { o -> quickTrace() }
		:: d_step { uncounted -> quickCount() }
		:: atomic { !o && !uncounted -> d_step { quickEnd() }; break }
		od
	/* freeSwept gives up the host's count, outside the gate. */
	:: d_step {
			buried -> minus(buried, 1, false);
			if
			:: strong[buried] == 0 -> dropWeak(buried)
			:: else
			fi;
			buried = 0
		}
	od
}
