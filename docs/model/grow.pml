/*
 * References that move uncounted: a List that grows, or a Map whose segment is replaced.
 * OLD is the array or segment, and HEIR the one that takes its place. Each has one
 * element, and only the slot called home ever points at either.
 */

#define isPart(o) ((o) == OLD || (o) == HEIR)

/* The stores under way in a List's old array, and the lock of a Map's branch. */
byte stores;
bool locked;

/* The reference that was to be stored is dropped instead. */
inline loseStore() {
	moved = target;
	lowerOld()
}

/* The element of a List is stored after beginStore. The store's end only lets a move go
 * on, so it is joined to the swap. A Map's writer locks the branch, looks at its child,
 * swaps and unlocks, and of those only the swap shows to anyone without the lock. */
inline storeBesideMoves() {
	atomic {
		!locked || place != home && !isPart(place) ->
		if
		:: !isMap && place == OLD && !is(OLD, MOVED) -> stores++; goto announced
		:: !isMap && place == OLD && is(OLD, MOVED) -> d_step { loseStore() }
		:: isMap && isPart(place) && slot[home] != place && with(REFUSING_REPLACED) -> d_step { loseStore() }
		:: else -> d_step { swap() }
		fi;
		goto swapped
	}
announced:
	atomic {
		d_step { swap(); stores-- }
swapped:
		if
		:: target == 0 -> endStore(); goto ready
		:: else
		fi
	}
	d_step { raiseStamp(target); target = 0; endStore() }
}

inline flagMoved() {
	access(OLD);
	raise(OLD, MOVED)
}

inline publishHeir(element) {
	header[HEIR] = UNIQUE;
	slot[HEIR] = element;
	unborn = 0
}

/* No store lands in the old array after the wait, so its element is read and written in
 * one step. list.pml has a second move. */
inline moveList() {
	d_step { flagMoved() }
	d_step { stores == 0 -> publishHeir(0) }
	d_step { target = (has(stamped, OLD) && with(INHERITING) -> HEIR : 0) }
	d_step {
		if
		:: target -> raiseStamp(HEIR)
		:: else
		fi;
		target = 0
	}
	d_step { slot[HEIR] = slot[OLD] }
}

/* The entry is copied under the lock, into a segment that is young and so unseen. */
inline transplant() {
	d_step { flagMoved() }
	d_step { publishHeir(target); target = 0 }
}

/* The unlock is joined to the swap, like the end of a store. Nothing raises a count of
 * a part, so the drop of the old one cancels nothing. */
inline grow() {
	atomic {
		ops > 0 && !grown && slot[home] == OLD && mayWrite(home) && !locked ->
		ops--; grown = true; storing = storing | ME;
		locked = isMap; target = (isMap -> slot[OLD] : 0)
	}
	if
	:: isMap -> transplant()
	:: else -> moveList()
	fi;
	d_step { place = home; target = HEIR; swap(); locked = false; endStore() }
}
