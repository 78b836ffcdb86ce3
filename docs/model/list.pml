/*
 * How a List that grows takes the references of its old array, beside stores into that array.
 * They pass to the new array uncounted, so no store may land once they have been copied.
 */

#define REFUSING_MOVED 1
#define ANNOUNCING_BEFORE_LOOKING 2
#define COUNTING_WHILE_LOOKING 3
#define WAITING_FOR_STORES 4
#define FLAGGING_BEFORE_WAITING 5
#define ONE_HEIR 6
#ifndef WITHOUT
#define WITHOUT 0
#endif
#define with(safeguard) (WITHOUT != safeguard)

#define STORERS 3
#define MOST_STORES 2 /* that a header can count */

/* The old array: its length, its header and its one element. */
bool isShort, moved;
byte stores, element;

bool announced[STORERS];

/* What only the check knows: how many arrays have taken the references, and what the last took. */
byte heirs, copied;

inline store() {
	d_step { assert(heirs == 0); element = me + 1 }
}

inline storeIntoShort() {
	if
	:: with(COUNTING_WHILE_LOOKING) ->
		if
		:: moved && with(REFUSING_MOVED) -> goto lost
		:: d_step { (!moved || !with(REFUSING_MOVED)) && stores < MOST_STORES -> stores++ }
		fi
	:: else ->
		if
		:: moved -> goto lost
		:: else -> stores++
		fi
	fi;
	store();
	stores--
}

inline storeIntoLong() {
	announced[me] = with(ANNOUNCING_BEFORE_LOOKING);
	if
	:: moved && with(REFUSING_MOVED)
	:: else -> announced[me] = true; store()
	fi;
	announced[me] = false
}

proctype storer(byte me) {
	if
	:: isShort -> storeIntoShort()
	:: else -> storeIntoLong()
	fi;
lost:
	skip
}

inline awaitStores() {
	if
	:: !with(WAITING_FOR_STORES)
	:: with(WAITING_FOR_STORES) && isShort -> stores == 0
	:: else ->
		for (other : 0 .. STORERS - 1) {
			!announced[other]
		}
	fi;
	other = 0
}

/* Two of these are a List that two goroutines grow with no lock, which must leave the heap intact. */
proctype grower() {
	byte other;
	bool late;
	if
	:: with(FLAGGING_BEFORE_WAITING) -> atomic { late = moved; moved = true }; awaitStores()
	:: else -> awaitStores(); atomic { late = moved; moved = true }
	fi;
	if
	:: late && with(ONE_HEIR)
	:: else -> d_step { heirs++; copied = element; assert(heirs == 1) }
	fi
}

init {
	byte me;
	atomic {
		if
		:: isShort = true
		:: true
		fi;
		for (me : 0 .. STORERS - 1) {
			run storer(me)
		}
		run grower();
		run grower()
	}
	_nr_pr == 1 -> assert(heirs == 1 && copied == element)
}
