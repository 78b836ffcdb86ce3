/* Scopes: stores through the ledger, and the calls on handles. */

#define ME (1 << me)

#ifdef STEP1
#define planned (ops == OPS -> STEP1 : (ops == OPS - 1 -> STEP2 : (ops == OPS - 2 -> STEP3 : (ops == OPS - 3 -> STEP4 : STEP5))))
#define next(op) (ops > 0 && planned == (op))
#else
#define next(op) (ops > 0)
#endif

inline raiseStamp(o) {
	access(o);
	stamp[o] = stamp[o] | open;
	add(stamped, o);
	for (each : 0 .. 4) {
		recent[each] = recent[each] | (viewing & 1 << each -> one(o) : 0)
	}
	skip
}

inline note(o, change) {
	cancelled = cancelled | (ledger[o] * change < 0 -> one(o) : 0);
	ledger[o] = ledger[o] + change
}

inline useCredit() {
	credits--;
	credit = (credits -> credit : 0)
}

/* A store stamps the slot's owner, and publishing or a Map the target. One that cancels a
 * decrement always stamps the target. */
inline gain(inOwner) {
	if
	:: target == 0
	:: target && credit == target && credits > with(LAST_CREDIT_STAYS) -> useCredit()
	:: else ->
		if
		:: inOwner && ledger[target] >= 0 ->
			if
			:: place != ROOT && with(OWNER_STAMP) -> raiseStamp(owner(place))
			:: else
			fi
		:: else ->
			if
			:: with(STAMP) -> raiseStamp(target)
			:: else
			fi
		fi;
		note(target, 1)
	fi
}

/* Counter.AddAll: a copy, or a new object with many targets, counts them in their headers. */
inline gainAtOnce() {
	access(target);
	assert(alive(target));
	header[target]++
}

/* It leaves target set if the old target needs its second stamp. */
inline lowerOld() {
	target = (ledger[moved] > 0 && with(SECOND_STAMP) -> moved : 0);
	if
	:: moved -> note(moved, -1)
	:: else
	fi;
	place = 0;
	borrow()
}

inline swap() {
	access(owner(place));
	moved = slot[place];
	slot[place] = target;
	lowerOld()
}

inline endStore() {
	storing = storing & ~ME
}

inline swapAndStamp() {
	atomic {
		d_step { swap() }
		if
		:: target == 0 -> endStore(); goto ready
		:: else
		fi
	}
	d_step { raiseStamp(target); target = 0; endStore() }
}

#define mayWrite(s) ((s) == ROOT && ROOTED || (s) == EXTRA && WIDE && has(borrowed[me], 1) || (s) < EXTRA && has(borrowed[me], s))

inline pickSlot() {
	if
	:: mayWrite(ROOT) -> place = ROOT
	:: mayWrite(1) -> place = 1
	:: mayWrite(2) -> place = 2
	:: mayWrite(3) -> place = 3
	:: mayWrite(EXTRA) -> place = EXTRA
	fi
}

#define noted(o) (ledger[o] || has(cancelled, o))

inline flush(o) {
	if
	:: ledger[o] > 0 -> access(o); assert(alive(o)); header[o] = header[o] + ledger[o]
	:: else
	fi;
	if
	:: ledger[o] >= 0 && has(cancelled, o) -> forgotten = forgotten || !is(o, HELD) && with(FORGETTING_CANCELLED); mayMark(one(o))
	:: else
	fi;
	do
	:: ledger[o] < 0 -> ledger[o]++; logDecrement(o, STRONG_COUNT)
	:: else -> break
	od;
	ledger[o] = 0;
	remove(cancelled, o)
}

#define mayUpgrade(o) (!is(o, SUSPECT) || !with(UPGRADE_WAITS))

#if GROWTH
#include "grow.pml"
#endif
#if SHUFFLES
#include "shuffle.pml"
#endif

proctype scope(byte me) {
	byte place, target, cancelled;
	short ledger[4];
end:
	do
	/* The scopes are alike, so the first that is not open stands for the others. */
	:: d_step { (ops > 0 || storing) && (open & (ME - 1)) == ME - 1 -> open = open | ME; borrow() }
ready:
		do
#if GROWTH
		:: grow()
		:: atomic { /* Store. Object 1 is the only one that a program can name. */
				ops > 0 && borrowed[me] ->
				pickSlot();
				if
				:: has(borrowed[me], 1) && place != home -> target = 1
				:: slot[place] != 0
				:: else -> place = 0; goto ready
				fi;
				ops--; storing = storing | ME;
				if
				:: !isMap || !isPart(place) || !with(CLAIM_STAMPS_TARGET) -> d_step { gain(true) }
				:: d_step { gain(false) }
				fi
			}
			storeBesideMoves()
#else
#ifdef STEP1
		:: atomic { /* Store */
				ops > 0 && planned < RELEASE && mayWrite(planned / 4) &&
					(planned % 4 == 0 || has(borrowed[me], planned % 4)) ->
				place = planned / 4; target = planned % 4;
#else
		:: atomic { /* Store */
				ops > 0 && borrowed[me] ->
				pickSlot();
				if
				:: pick(target, borrowed[me])
				:: slot[place] != 0
				fi;
#endif
				ops--; storing = storing | ME;
				if
				:: d_step { gain(true) }
				:: d_step { gain(false) }
				:: d_step { target && !noted(target) -> gainAtOnce() }
				fi
			}
			swapAndStamp()
#endif
#if SHUFFLES
		:: shuffle()
#endif
#if HOLDS
		:: atomic { /* Retain */
				next(RETAIN) && ref == 0 && borrowed[me] -> ops--;
				pick(ref, borrowed[me]);
				d_step { header[ref]++; refHolds = !is(ref, HELD); raise(ref, HELD); borrow() }
			}
		:: atomic { /* Move */
				next(MOVE) && refHolds && borrowed[me] -> ops--;
				pickSlot();
				d_step {
					storing = storing | ME;
					target = ref;
					enqueue(ref, HOLD_ONLY, open * with(HOLD_OVER_MOVE));
					ref = 0; refHolds = false
				}
			}
			swapAndStamp()
#endif
#if WEAK
		:: atomic { /* Upgrade */
				next(UPGRADE) && weakRef && mayUpgrade(weakRef) -> ops--;
				access(weakRef);
				if
				:: is(weakRef, DEAD) || count(weakRef) == 0 && with(REFUSING_ZERO) -> assert(has(gone, weakRef)); goto ready
				:: else -> target = weakRef; header[target]++
				fi
			}
#if MAJOR
			atomic {
				if
				:: knowsOf(target, 0) && given && with(REFUSING_CONDEMNED) -> assert(has(gone, target)); target = 0; goto ready
				:: knowsOf(target, 0) && !given && with(UPGRADE_TOUCHES) -> touch(target, 0)
				:: else
				fi
			}
#endif
			d_step {
				access(target);
				if
				:: is(target, DEAD) && with(SECOND_LOOK) -> assert(has(gone, target))
				:: else -> add(borrowed[me], target); borrow(); note(target, -1)
				fi;
				target = 0
			}
		/* Upgrade of a WeakField by a stamp. Where this gives up, the code goes on as above. */
		:: d_step { next(UPGRADE) && weakRef && alive(weakRef) -> ops--; target = weakRef }
			d_step {
				if
				:: with(BORROW_STAMPS) -> raiseStamp(target)
				:: else
				fi
			}
#if MAJOR
			d_step { target = (knowsOf(target, 0) && with(BORROW_LEAVES_MEMBERS) -> 0 : target) }
#endif
			d_step {
				access(target);
				if
				:: target && alive(target) && (!is(target, SUSPECT) || !with(BORROW_LEAVES_SUSPECTS)) -> add(borrowed[me], target); borrow()
				:: else
				fi;
				target = 0
			}
		:: atomic { /* Downgrade, or a store into a WeakField */
				next(DOWNGRADE) && weakRef == 0 && borrowed[me] & ~WATCHED_OBJECTS -> ops--;
				pick(weakRef, borrowed[me] & ~WATCHED_OBJECTS);
				raise(weakRef, WATCHED)
			}
#endif
		:: d_step { noted(1) -> flush(1) }
		:: d_step { noted(2) -> flush(2) }
		:: d_step { noted(3) -> flush(3) }
		:: atomic {
				!noted(1) && !noted(2) && !noted(3) ->
				d_step { borrowed[me] = 0; unpin(ME) }
				break
			}
		od
	od
}

/* What needs no scope: one that is open only delays it. */
proctype helper() {
end:
	do
	:: d_step {
			next(RELEASE) && ref -> ops--;
			logDecrement(ref, (refHolds -> COUNT_AND_HOLD : STRONG_COUNT));
			ref = 0; refHolds = false
		}
#if WEAK
	:: d_step { next(RELEASE_WEAK) && weakRef -> ops--; logDecrement(weakRef, WEAK_COUNT); weakRef = 0 }
#endif
#if CREDITS
	:: d_step { credit && with(CREDIT_RETURN) -> logDecrement(credit, STRONG_COUNT); useCredit() }
#endif
	/* One object of a cascade. Cascades go in slices, so anyone may do this at any time. */
	:: d_step {
			dying -> object = lowest(dying);
			remove(dying, object);
#if GROWTH
			slot[object] = (is(object, MOVED) && with(MOVED_OWNS_NOTHING) -> 0 : slot[object]);
#endif
			dropSlots(object, 0);
			if
			:: header[object] == UNIQUE -> free(object)
			:: else -> dropFlag(object, OWNED)
			fi
		}
	/* The program may end early. */
	:: d_step { ops > 0 && (open & ANY_SCOPE) == 0 -> ops = 0 }
	od
}
