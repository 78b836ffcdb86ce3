/*
 * How a major collection waits for work that began before it was watching, one memory
 * access at a time. heap.pml takes the result as given: once the wait is over, whoever
 * is at work knows of the collection.
 */

#define WORKING_BEFORE_LOOKING 1
#define TICKET_BEFORE_LOOKING 2
#define WATCHING_BEFORE_TICKET 3
#ifndef WITHOUT
#define WITHOUT 0
#endif
#define with(safeguard) (WITHOUT != safeguard)

#define COLLECTIONS 2

/* watching is the number of the collection that is, or zero. */
byte watching, ticket, heard[2];
bool working[2];

/* What only the check knows: the collection whose wait is over. */
byte trusting;

active [2] proctype worker() {
	byte seen, watcher;
	do
	::
#if !with(WORKING_BEFORE_LOOKING)
		watcher = watching;
#endif
		working[_pid] = true;
#if !with(TICKET_BEFORE_LOOKING)
		watcher = watching;
#endif
		seen = ticket;
		d_step { heard[_pid] = seen; seen = 0 }
#if with(WORKING_BEFORE_LOOKING) && with(TICKET_BEFORE_LOOKING)
		watcher = watching;
#endif
		d_step { assert(trusting == 0 || watcher == trusting); watcher = 0 }
		if
		:: working[_pid] = false
		:: true /* long work begins again without a pause */
		fi
	od
}

inline hear(i) {
	if
	:: !working[i]
	:: heard[i] >= ticket
	fi
}

active proctype major() {
	byte number;
	for (number : 1 .. COLLECTIONS) {
		if
		:: with(WATCHING_BEFORE_TICKET) -> watching = number; ticket++
		:: else -> ticket++; watching = number
		fi;
		hear(0);
		hear(1);
		trusting = number;
		d_step { trusting = 0; watching = 0 }
	}
}
