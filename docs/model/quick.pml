/*
 * The quick trial, which a tracer may try before the full one. It records no edge, and
 * compares one sum: of the members' whole headers, less what they hold if all are dead.
 * edge has what the trace read, for the checks alone, and outside is the set of slots
 * whose targets get a decrement.
 */

#define ignored(o) (WATCHED * !with(SUMMING_WEAK_COUNTS) | BUFFERED * !with(SUMMING_BUFFERED) | TRIED * (o != root && !with(SUMMING_TRIED)))

inline addHeader(o) {
	access(o);
	sum = sum + (header[o] & ~ignored(o)) - OWNED - (o == root) * TRIED
}

inline beginQuick() {
	if
	:: !with(SUMMING_AFTER_TRACE) -> addHeader(root)
	:: else
	fi;
	phase = QUICK_TRACING
}

inline forgetQuick() {
	for (each : 1 .. EXTRA) {
		edge[each] = 0
	}
	sum = 0; outside = 0
}

inline beginFullTrial() {
	forgetQuick();
	traced = one(root);
	enter(TRACING, slotsOf(root))
}

/* One slot. The trace may enter or pass over any new object, whatever its header has,
 * so the look at that needs no step. */
inline followQuickly(entering) {
	other = lowest(todo);
	todo = todo & ~(1 << other);
	access(owner(other));
	object = slot[other];
	access(object);
	edge[other] = object;
	if
	:: object == 0
	:: has(traced, object) -> sum--
	:: object && !has(traced, object) && !entering -> outside = outside | 1 << other
	:: else ->
		sum--;
		add(traced, object);
		todo = todo | slotsOf(object);
		if
		:: !with(SUMMING_AFTER_TRACE) -> addHeader(object)
		:: else
		fi
	fi;
	if
	:: !todo -> enter(SUMMING, traced)
	:: else
	fi
}

/* The sweep drops what the trace saw, which has to be what the slots still hold. */
inline condemnQuickly() {
	die(traced);
	for (each : 1 .. EXTRA) {
		assert(!has(traced, owner(each)) || edge[each] == slot[each] &&
			(outside >> each & 1) == (slot[each] && !has(traced, slot[each])))
	}
	forgetQuick();
	unpin(MY_HOLD);
	endView(me);
	enter(SWEEPING, traced)
}

/* One member, in any order. Its stamp is read with its header: the code reads it later,
 * and a later stamp can only lead to the full trial, as an earlier choice could have. */
inline sumMember() {
	remove(todo, at);
	if
	:: with(SUMMING_AFTER_TRACE) -> addHeader(at)
	:: else
	fi;
	if
	:: has(recent[me], at) && with(QUICK_SEES_STAMPS) -> beginFullTrial()
	:: else ->
		if
		:: todo
		:: !todo && sum == 0 -> condemnQuickly()
		:: else -> beginFullTrial()
		fi
	fi;
	at = 0
}
