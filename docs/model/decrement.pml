/* Decrements that are due, which anyone may apply at any time. */

/* The counts that a decrement takes from a header. A hold is the flag or a count. */
#define taken(w) ((kind != HOLD_ONLY) + (kind != STRONG_COUNT && ((w) & HELD) == 0))
#define staysHeld(w) (kind == STRONG_COUNT && ((w) & HELD) != 0)
#define fatal(w) (((w) & COUNT) < taken(w) + !staysHeld(w))

inline finish() {
	o = 0; kind = 0; seen = 0; wasRecent = false;
	endView(DECREMENTER_VIEW + me);
	endWork(me)
}

inline logAgain() {
	logDecrement(o, kind)
}

inline kill() {
	access(o);
	assert(count(o) == taken(header[o]) && !staysHeld(header[o]));
	lower(o, COUNT | HELD | SUSPECT);
	die(one(o));
	add(dying, o)
}

/* A decrement that leaves the object alive depends on nothing but the header, so its
 * read and its CAS are one step. */
inline survive() {
	d_step {
		moved = header[o];
		header[o] = moved - taken(moved) & ~(HELD * !staysHeld(moved));
		mayMark(one(o))
	}
	if
	:: count(o) == 0 -> lower(o, HELD); header[o]++
	:: else ->
		if
		:: is(o, HELD | BUFFERED) || kind != STRONG_COUNT && !with(CANDIDATE_ON_UNHOLD)
		:: else ->
			if
			:: TRACERS -> raise(o, BUFFERED); add(rootBuffer, o)
			:: !TRACERS || PACED -> forgotten = true
			fi
		fi
	fi
}

#define isDue(i) (log[i] && waitersOf(log[i]) == 0 && log[i] != log[(i) + 1])

inline take(i) {
	d_step {
		o = log[i] & 3; kind = log[i] >> 2 & 3;
		log[i] = 0;
		sortLog()
	}
}

proctype decrementer(byte me) {
	byte o, kind;
	short seen;
	bool wasRecent;
end:
	atomic {
		if
		:: isDue(0) -> take(0)
		:: isDue(1) -> take(1)
		:: isDue(2) -> take(2)
		:: isDue(3) -> take(3)
		:: isDue(4) -> take(4)
		:: isDue(5) -> take(5)
		:: isDue(6) -> take(6)
		fi;
		if
		:: CREDITS && kind == STRONG_COUNT && (!credit || credit == o) -> credit = o; credits++; finish(); goto end
		:: kind == WEAK_COUNT -> d_step { dropFlag(o, WATCHED); finish() }; goto end
		:: kind != WEAK_COUNT
		fi;
		d_step {
			beginWork(me);
			if
			:: with(DECREMENT_TOUCHES) && (kind != HOLD_ONLY || with(UNHOLD_TOUCHES)) -> touch(o, me)
			:: else
			fi;
			wasRecent = stamp[o] && !with(HEADER_BEFORE_STAMP)
		}
		/* Only a touch needs to be a step of its own. */
		if
		:: !MAJOR && with(HEADER_BEFORE_STAMP) -> goto examine
		:: else
		fi
	}
retry:
	/* The horizon comes before the header and the stamp after it. An earlier horizon or
	 * a later stamp can only make the object recent, so the three are one step. */
	atomic {
		skip;
examine:
		access(o);
		assert(alive(o));
		wasRecent = (with(HEADER_BEFORE_STAMP) -> stamp[o] != 0 : wasRecent);
		if
		:: is(o, TRIED) && with(SPARING_TRIED) -> d_step { logAgain(); finish() }; goto end
		:: else
		fi;
		if
		:: !fatal(header[o]) -> survive(); finish(); goto end
		:: fatal(header[o]) && wasRecent -> d_step { logAgain(); finish() }; goto end
		:: else
		fi;
		if
		:: header[o] == UNIQUE && !has(stamped, o) -> d_step { die(one(o)); add(dying, o); finish() }; goto end
		:: else -> seen = header[o]; view(DECREMENTER_VIEW + me, 0)
		fi
	}
	atomic {
		access(o);
		if
		:: header[o] != seen -> seen = 0; endView(DECREMENTER_VIEW + me); goto retry
		:: header[o] == seen && is(o, WATCHED) && with(LOCKING_WATCHED) ->
			assert(!is(o, SUSPECT));
			raise(o, SUSPECT);
			wasRecent = has(recent[DECREMENTER_VIEW + me], o)
		:: else -> d_step { kill(); finish() }; goto end
		fi
	}
	atomic {
		if
		:: wasRecent -> d_step { access(o); lower(o, SUSPECT); logAgain(); finish() }
		:: else -> d_step { kill(); finish() }
		fi;
		goto end
	}
}
