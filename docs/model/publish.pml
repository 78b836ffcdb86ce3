/*
 * Publishing beside a major collection, which reads every cell whether or not anything leads to it.
 *
 * A scope publishes a root and a child, in any graph with each other and with a shared object that
 * it has borrowed. It then keeps its count on the root, or stores the root in the shared object. That
 * has one more reference, which the mark may have missed. So all three are alive throughout.
 *
 * With FINAL_FIRST the headers become final before the references to other objects are raised.
 */

#define FRESH 1
#define PUBLISHING_STAMPS 2
#define RAISING_BEFORE_STORING 3
#ifndef WITHOUT
#define WITHOUT 0
#endif
#define with(safeguard) (WITHOUT != safeguard)

#define SHARED 0
#define ROOT 1
#define CHILD 2
#define NIL 3
#define slot(object, field) slots[2 * (object) + (field)]

mtype = { young, fresh, final };

mtype header[3] = young;
byte count[3], slots[6] = NIL;
bool stamped[3], isLeaf; /* the child's type has no fields */

/* The scope's ledger, and whether it has ended. */
byte delta[3];
bool ended;

/* The collection's tables. */
bool member[3], rescued[3];
byte edges[3];

inline enqueue(object) {
	count[object] = 1;
	header[object] = (object == CHILD && isLeaf || !with(FRESH) -> final : fresh)
}

/* A second reference to a leaf, which is final by then, is listed like one to a shared object. */
inline countEdges(object) {
	for (field : 0 .. 1) {
		d_step {
			target = slot(object, field);
			if
			:: target == NIL
			:: target != NIL && header[target] == young -> enqueue(target)
			:: target == SHARED || target == CHILD && isLeaf && header[CHILD] == final -> listed[target]++
			:: else -> count[target]++
			fi;
			target = 0
		}
	}
}

inline raiseListed() {
	for (target : SHARED .. CHILD) {
		if
		:: d_step {
				delta[target] = listed[target];
				stamped[target] = listed[target] && with(PUBLISHING_STAMPS)
			}
		:: d_step { listed[target] -> count[target] = count[target] + listed[target] } /* Counter.AddAll */
		fi
	}
}

proctype publisher() {
	byte field, target, listed[3];
	d_step { enqueue(ROOT) }
	countEdges(ROOT);
	countEdges(CHILD);
#if with(RAISING_BEFORE_STORING) && !defined(FINAL_FIRST)
	raiseListed();
#endif
	header[ROOT] = final;
	header[CHILD] = final;
#ifdef FINAL_FIRST
	raiseListed();
#endif
	if
	:: slot(SHARED, 0) = ROOT
	:: true
	fi;
#if !with(RAISING_BEFORE_STORING)
	raiseListed();
#endif
	for (target : SHARED .. CHILD) {
		d_step { count[target] = count[target] + delta[target]; delta[target] = 0 }
	}
	ended = true
}

inline rescue(object) {
	member[object] = false;
	rescued[object] = true
}

proctype collection() {
	byte object, field, target, strong;
	bool stampsAreOld;
	/* Membership is of a cell, which may have held another object when it was enlisted. */
	atomic {
		for (object : SHARED .. CHILD) {
			if
			:: member[object] = true
			:: true
			fi
		}
	}
round:
	stampsAreOld = ended;
	for (object : SHARED .. CHILD) {
		if
		:: d_step { member[object] && header[object] != final -> rescue(object) }
		:: member[object] && header[object] == final ->
			for (field : 0 .. 1) {
				d_step {
					target = slot(object, field);
					if
					:: target != NIL && member[target] -> edges[target]++
					:: else
					fi;
					target = 0
				}
			}
		:: !member[object]
		fi
	}
	for (object : SHARED .. CHILD) {
		strong = count[object] * member[object];
		d_step {
			if
			:: member[object] && (strong != edges[object] || stamped[object] && !stampsAreOld) -> rescue(object)
			:: else
			fi;
			edges[object] = 0;
			strong = 0
		}
	}
	if
	:: !rescued[SHARED] && !rescued[ROOT] && !rescued[CHILD] ->
		assert(!member[SHARED] && !member[ROOT] && !member[CHILD])
	:: else ->
		do
		:: atomic {
				if
				:: rescued[SHARED] -> object = SHARED
				:: rescued[ROOT] -> object = ROOT
				:: rescued[CHILD] -> object = CHILD
				fi;
				rescued[object] = false
			}
			for (field : 0 .. 1) {
				d_step {
					target = slot(object, field);
					if
					:: header[object] == final && target != NIL && member[target] -> rescue(target)
					:: else
					fi;
					target = 0
				}
			}
		:: !rescued[SHARED] && !rescued[ROOT] && !rescued[CHILD] -> goto round
		od
	fi
}

#define references(object) ((slots[0] == object) + (slots[2] == object) + (slots[3] == object) + (slots[4] == object))

init {
	byte target;
	atomic {
		header[SHARED] = final;
		count[SHARED] = 1;
		slot(ROOT, 0) = CHILD;
		select (target : SHARED .. NIL);
		slot(ROOT, 1) = target;
		if
		:: isLeaf = true
		:: select (target : SHARED .. NIL); slot(CHILD, 0) = target
		fi;
		target = 0;
		run publisher();
		run collection()
	}
	_nr_pr == 1;
	assert(count[SHARED] == references(SHARED) + 1 && count[CHILD] == references(CHILD));
	assert(count[ROOT] == references(ROOT) + (slot(SHARED, 0) == NIL))
}
