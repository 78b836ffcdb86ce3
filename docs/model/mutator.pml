/* A mutator: heap/field.go, ref.go, credit.go and decrement.go. */

#define ME (1 << me)
#define GATES_OPEN (members == 0 || !with(QUICK_IN_ONE_STEP))

inline pick(variable, set) {
	if
	:: has(set, 1) -> variable = 1
	:: has(set, 2) -> variable = 2
	:: has(set, 3) -> variable = 3
	fi
}

inline acquire(o) {
	if
	:: o == 0
	:: o != 0 && credit[me] == o -> credit[me] = 0
	:: o != 0 && credit[me] != o -> touch(o); strong[o]++
	:: o != 0 && !with(CREDIT_ONLY_DUE) && waitingFor(open, code(o, STRONG_COUNT)) > 0 ->
		waitingFor(open, code(o, STRONG_COUNT))--
	fi
}

inline swap() {
	touch(owner);
	if
	:: field[owner] -> logDecrement(field[owner], STRONG_COUNT)
	:: else
	fi;
	field[owner] = target;
	owner = 0;
	borrow()
}

inline removeRef(kind) {
	logDecrement(ref, kind);
	ref = 0; refHolds = false
}

/* Collector.Upgrade. Its slow path and the verdict share a lock, so each is one step. */
inline upgrade(o) {
	touch(o);
	if
	:: strong[o] == 0 && with(REFUSING_ZERO) || has(dead, o) || has(suspect, o) && given && with(REFUSING_CONDEMNED) ->
		assert(has(gone, o))
	:: else ->
		if
		:: has(suspect, o) -> remove(suspect, o); add(rescued, o)
		:: else
		fi;
		strong[o]++;
		logDecrement(o, STRONG_COUNT);
		add(borrowed[me], o);
		borrow()
	fi
}

inline endScope() {
	open = open & ~ME;
	borrowed[me] = 0;
	for (each : 0 .. CODES - 1) {
		waitingFor(0, each) = waitingFor(0, each) + waitingFor(ME, each);
		waitingFor(3 - ME, each) = waitingFor(3 - ME, each) + waitingFor(3, each);
		waitingFor(ME, each) = 0; waitingFor(3, each) = 0
	}
}

/* The first half of drop, which reads the header and the mark. It leaves target
 * set if the count is still to be changed, and dying if the object has died. */
inline examine() {
	interrupted = interrupted || tracing && with(INTERRUPT);
	touch(target);
	if
	:: kind == WEAK_COUNT -> dropWeak(target); target = 0
	:: else ->
		if
		:: has(visited, target) && with(SETTING_ASIDE) -> aside[code(target, kind)]++; target = 0
		:: else ->
			if
			:: kind == STRONG_COUNT && strong[target] == 1 && weak[target] == 1 && !has(held | buffered | suspect | dead, target) ->
				d_step { die(one(target)); dying = target; target = 0 }
			:: else ->
				if
				:: CREDITS && kind == STRONG_COUNT && credit[me] == 0 -> credit[me] = target; target = 0
				:: inGate = inGate | ME
				fi
			fi
		fi
	fi;
	kind = (target -> kind : 0)
}

/* The second half. */
inline decrement() {
	if
	:: kind == COUNT_AND_HOLD -> unhold(target, 1)
	:: kind == HOLD_ONLY -> unhold(target, 0)
	:: else -> minus(target, 1, true)
	fi;
	if
	:: strong[target] == 0 && has(dead, target) -> dropWeak(target)
	:: strong[target] == 0 && !has(dead, target) -> die(one(target)); dying = target
	:: else
	fi;
	target = 0; kind = 0;
	inGate = inGate & ~ME
}

/* One object of a cascade. */
inline dropReferences() {
	touch(dying);
	target = field[dying]; field[dying] = 0;
	if
	:: strong[dying] <= 1 && weak[dying] == 1 && !has(held | buffered | suspect | dead, dying) -> free(dying)
	:: else -> dropWeak(dying)
	fi;
	dying = 0
}

proctype mutator(bit me) {
	byte owner, target, kind, dying;
end:
	do
	/* A scope. */
	:: d_step { ops > 0 -> open = open | ME; borrow() }
		do
		:: atomic { /* Store */
				ops > 0 && borrowed[me] -> ops--;
				pick(owner, borrowed[me]);
				if
				:: pick(target, borrowed[me])
				:: field[owner] != 0
				fi;
				if
				:: with(COUNT_BEFORE_STORE) -> acquire(target)
				:: else -> d_step { swap() }
				fi
			}
			atomic {
				if
				:: with(COUNT_BEFORE_STORE) -> d_step { swap() }
				:: else -> acquire(target)
				fi;
				target = 0
			}
		:: atomic { /* Retain */
				HOLDS && ops > 0 && ref == 0 && borrowed[me] -> ops--;
				pick(ref, borrowed[me]);
				d_step { strong[ref]++; refHolds = !has(held, ref); add(held, ref); borrow() }
			}
		:: atomic { /* Move */
				ops > 0 && refHolds -> ops--;
				pick(owner, borrowed[me]);
				target = ref;
				if
				:: with(HOLD_OVER_MOVE) -> removeRef(HOLD_ONLY)
				:: else -> due(ref, HOLD_ONLY)++; ref = 0; refHolds = false
				fi
			}
			d_step { swap(); target = 0 }
		:: d_step { ops > 0 && weakRef -> ops--; upgrade(weakRef) }
		:: atomic { /* Downgrade, or a store into a WeakField */
				WEAK && ops > 0 && weakRef == 0 && borrowed[me] -> ops--;
				pick(weakRef, borrowed[me]);
				weak[weakRef]++
			}
		:: atomic { d_step { endScope(); skip }; break }
		od

	/* Release needs no scope, and one that is open only delays it. */
	:: d_step { ops > 0 && ref -> ops--; removeRef((refHolds -> COUNT_AND_HOLD : STRONG_COUNT)) }
	:: d_step { ops > 0 && weakRef -> ops--; logDecrement(weakRef, WEAK_COUNT); weakRef = 0 }
	:: d_step { credit[me] && with(CREDIT_RETURN) -> logDecrement(credit[me], RETURNED_CREDIT); credit[me] = 0 }
	:: d_step { ops > 0 && me == 0 -> ops = 0 }

	/* Any due decrement, and its cascade. A step may come between any two objects. */
	:: atomic {
			GATES_OPEN && (anyDue(1) || anyDue(2) || anyDue(OBJECTS)) ->
			if
			:: anyDue(1) -> target = 1
			:: anyDue(2) -> target = 2
			:: anyDue(OBJECTS) && OBJECTS > 2 -> target = 3
			fi;
			if
			:: due(target, STRONG_COUNT) -> kind = STRONG_COUNT
			:: due(target, RETURNED_CREDIT) -> kind = RETURNED_CREDIT
			:: due(target, COUNT_AND_HOLD) -> kind = COUNT_AND_HOLD
			:: due(target, HOLD_ONLY) -> kind = HOLD_ONLY
			:: due(target, WEAK_COUNT) -> kind = WEAK_COUNT
			fi;
			due(target, kind)--;
			examine();
			if
			:: target == 0 && dying == 0 -> goto end
			:: else
			fi
		}
cascade:
		atomic {
			if
			:: target -> d_step { decrement() }
			:: !target && GATES_OPEN ->
				d_step { dropReferences() }
				if
				:: target -> examine()
				:: else
				fi
			fi;
			if
			:: target == 0 && dying == 0 -> goto end
			:: else -> skip
			fi
		}
		goto cascade
	od
}
