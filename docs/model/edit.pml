/*
 * How Edit tells that nothing else can see an object, beside scopes that pass it about.
 *
 * The editor has a Ref to the object, or to a parent that nothing else points at. Every scope can
 * reach one more field, and borrows what that holds. Others get the Ref only before the Edit begins.
 *
 * That field changes STORES times. With READER there is a third scope, which only borrows from it.
 */

#define PASSING 1
#define OTHERS_BORROWS 2
#define RETAIN_BORROWS 3
#define PATH 4
#define OWN_LEDGER 5
#define EDIT_SEES_STAMPS 6
#define REREADING_HEADER 7
#define EDITING_STAMPS_TARGETS 8
#define EDITING_BEFORE_EPOCH 9
#define HIDING 10
#define HIDING_BEFORE_HEADER 11
#define HIDING_UNTIL_COUNTED 12
#define SAME_STAMP 13
#define ENDING_STAMPED_EPOCH 14
#ifndef WITHOUT
#define WITHOUT 0
#endif
#define with(safeguard) (WITHOUT != safeguard)

#define EDITOR 0
#define THIRD 1
#define OTHER 2
#define LAST_EPOCH 2 /* but for those that Edit begins */
#define WAITS 8
#define LONG_AGO 255 /* firstEdit, once the scopes that were open then have ended */

byte epoch = 1, pin[3], stores = STORES;

/* The object. A decrement that waits is WAITS, and a bit for each scope that it waits for. */
byte count = 1, stamp, waiting[2];
bool inField;

/* The Ref, and whether the other scope's Borrows has it. */
byte maker;
bool passed, noted;

/* The ledgers. */
short delta[3];
bool hiding[3], editing;

/* Until its Edit has begun, the editor may lend its pointer to another scope for a store, and waits for that. */
byte lentTo;
bool begun, over;

/* What only the check knows: the scopes whose functions are running, and those that have borrowed the object. */
byte running, borrowers;

#define only(scope) (1 << (scope))
#define pinned ((pin[0] > 0) | (pin[1] > 0) << 1 | (pin[2] > 0) << 2)
#define lowerTo(least, value) least = ((value) && (!least || (value) < least) -> (value) : least)

inline open(scope) {
	pin[scope] = epoch;
	running = running | only(scope);
	borrowers = borrowers | inField << scope
}

inline lower() {
	delta[me]--;
	stamp = (delta[me] >= 0 -> epoch : stamp)
}

/* Counter.RaiseIn or Counter.AddAll, and the store. */
inline store(allowed) {
	d_step {
		stores > 0 && !inField && (allowed) ->
		stores--;
		lentTo = (me != EDITOR && !(borrowers & only(me)) -> me : lentTo);
		onTarget = delta[me] < 0 || editing && with(EDITING_STAMPS_TARGETS)
	}
	if
	:: d_step {
			delta[me]++;
			if
			:: onTarget -> stamp = epoch
			:: else -> hiding[me] = with(HIDING)
			fi;
			onTarget = false
		}
	:: d_step { delta[me] == 0 -> count++; onTarget = false }
	fi;
	if
	:: d_step { !inField -> inField = true; borrowers = running; lentTo = (lentTo == me -> 0 : lentTo) }
	:: inField -> d_step { lower(); lentTo = (lentTo == me -> 0 : lentTo) }
	fi
}

inline clear() {
	d_step { stores > 0 && inField && pin[me] -> stores--; inField = false }
	d_step { lower() }
}

inline closeLedger() {
	do
	:: delta[me] > 0 -> count++; delta[me]--
	:: delta[me] < 0 -> assert(!waiting[0] || !waiting[1]); waiting[waiting[0] != 0] = WAITS | pinned; delta[me]++
	:: else -> break
	od;
	skip
}

inline stopRunning() {
	running = running & ~only(me);
	borrowers = borrowers & running
}

inline unpin() {
	pin[me] = 0;
	waiting[0] = waiting[0] & ~only(me);
	waiting[1] = waiting[1] & ~only(me)
}

proctype other(byte me) provided (!over) {
	bool onTarget;
	do
	:: d_step { !pin[me] -> open(me) }
	:: d_step {
			pin[me] && !begun && !noted ->
			passed = passed || maker != me && with(PASSING);
			noted = true;
			borrowers = borrowers | only(me)
		}
	:: store(borrowers & only(me) || pin[me] && pin[EDITOR] && !begun && !lentTo)
	:: clear()
	:: d_step { pin[me] -> stopRunning(); hiding[me] = hiding[me] && with(HIDING_UNTIL_COUNTED) }
		d_step { closeLedger() }
		d_step { hiding[me] = false; noted = false }
		d_step { unpin() }
	od
}

proctype reader(byte me) provided (!over) {
	do
	:: d_step { open(me) }
		d_step { stopRunning(); unpin() }
	od
}

inline oldestOther() {
#ifdef READER
	oldest = pin[THIRD];
#endif
	lowerTo(oldest, pin[OTHER])
}

inline othersHide() {
	if
	:: d_step { !firstEdit -> editing = with(EDITING_BEFORE_EPOCH) }
		d_step { firstEdit = epoch; epoch++ }
#if !with(EDITING_BEFORE_EPOCH)
		editing = true
#endif
	:: firstEdit
	fi;
	if
	:: firstEdit != LONG_AGO ->
		oldestOther();
		if
		:: d_step { !oldest || oldest > firstEdit -> firstEdit = LONG_AGO; oldest = 0 }
		:: d_step { oldest && oldest <= firstEdit -> oldest = 0 }
			doubt = hiding[OTHER]
		fi
	:: else
	fi
}

#define copyIf(condition) if :: condition -> goto copied :: else fi

inline onlyOwner() {
	copyIf(delta[EDITOR] > 0 && with(OWN_LEDGER));
#if with(HIDING_BEFORE_HEADER)
	othersHide();
	copyIf(doubt || count != 1);
#else
	copyIf(count != 1);
	othersHide();
	copyIf(doubt);
#endif
	seen = stamp;
	if
	:: seen ->
		if
		:: seen >= horizon && with(EDIT_SEES_STAMPS) ->
			d_step { epoch = (epoch == seen && with(ENDING_STAMPED_EPOCH) -> epoch + 1 : epoch) }
			oldestOther();
			atomic { copyIf(oldest && seen >= oldest); oldest = 0 }
		:: else
		fi;
		atomic { copyIf(stamp != seen && with(SAME_STAMP)); seen = 0 }
		copyIf(count != 1 && with(REREADING_HEADER))
	:: else
	fi
}

#define othersBorrowed ((maker != EDITOR || passed) && noted && with(OTHERS_BORROWS))

proctype editor(byte me) {
	byte firstEdit, horizon, oldest, seen;
	bool onTarget, doubt, inOldParent;
	d_step { open(me); horizon = epoch; lowerTo(horizon, pin[THIRD]); lowerTo(horizon, pin[OTHER]) }
	do
	:: store(true)
	:: clear()
	:: !firstEdit -> othersHide(); doubt = false /* in the Edit of some other object */
	:: d_step { !lentTo -> begun = true } break
	od;
	if
	/* Ref.Edit of the object, or of the parent, which is then on the Path. */
	:: !othersBorrowed
	/* Ref.Edit copies the parent, and the copy is on the Path. */
	:: d_step { othersBorrowed -> delta[me]++; stamp = epoch; inOldParent = true }
	:: d_step { othersBorrowed && delta[me] == 0 -> count++; inOldParent = true }
	/* Ref.Get of the parent, which is then not on it. */
	:: oldestOther();
		atomic { copyIf(oldest && with(PATH)); oldest = 0 }
	fi;
	onlyOwner();
	assert(!inField && !inOldParent && !(borrowers & ~only(me)));
copied:
	atomic { over = true; firstEdit = 0; horizon = 0; oldest = 0; seen = 0 }
	do
	:: over /* so that the others, which stop here, are not taken to be stuck */
	od
}

/* Ends epochs, and applies the decrements that are due. */
proctype upkeep() provided (!over) {
	do
	:: d_step { epoch < LAST_EPOCH -> epoch++ }
	:: d_step { waiting[0] == WAITS -> waiting[0] = 0; count-- }
	:: d_step { waiting[1] == WAITS -> waiting[1] = 0; count-- }
	od
}

init {
	atomic {
		if
		:: maker = EDITOR
		:: maker = OTHER; open(OTHER); borrowers = only(OTHER); noted = with(RETAIN_BORROWS)
		fi;
		run editor(EDITOR);
		run other(OTHER);
#ifdef READER
		run reader(THIRD);
#endif
		run upkeep()
	}
}
