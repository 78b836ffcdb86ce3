/* A List moves an element, or exchanges two: here the two fields of object 1. The scope carries each
 * reference, with its count, from one to the other, and drops what it is left with. */

inline carry() {
	access(1);
	moved = slot[place]; slot[place] = target; target = moved;
	place = (place == EXTRA -> 1 : EXTRA);
	borrow()
}

inline shuffle() {
	atomic {
		next(SHUFFLE) && has(borrowed[me], 1) -> ops--;
		storing = storing | ME;
		if
		:: place = 1
		:: place = EXTRA
		fi;
		if
		:: with(SHUFFLE_STAMPS) -> d_step { raiseStamp(1) }
		:: else
		fi;
		cancelled = cancelled | one(1) * with(FORGETTING_SHUFFLED)
	}
	d_step { carry() }
	d_step { carry() }
	atomic {
		if
		:: d_step { carry() }
		:: true
		fi
	}
	atomic {
		d_step { moved = target; lowerOld() }
		if
		:: target == 0 -> endStore(); goto ready
		:: else
		fi
	}
	d_step { raiseStamp(target); target = 0; endStore() }
}
