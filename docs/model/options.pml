/* What a search may set before it includes heap.pml. */

#define ANY 9

/* Operations, for the STEPs. */
#define STORE(slot, o) (4 * (slot) + (o))
#define RELEASE 20
#define RETAIN 21
#define MOVE 22
#define UPGRADE 23
#define DOWNGRADE 24
#define RELEASE_WEAK 25
#define SHUFFLE 26

/* The first graph: the targets of the fields, the Ref, the Weak and one decrement that
 * is due. Each is an object, 0 or ANY. ROOT and EXTRA exist only if they are given. */
#ifndef OBJECTS
#define OBJECTS 2
#endif
#ifndef FIELD1
#define FIELD1 0
#endif
#ifndef FIELD2
#define FIELD2 0
#endif
#ifndef FIELD3
#define FIELD3 0
#endif
#ifndef REF
#define REF 0
#endif
#ifndef WEAK
#define WEAK 0
#endif
#ifndef DROPPED
#define DROPPED 0
#endif
#ifdef FIRST_ROOT
#define ROOTED 1
#else
#define ROOTED 0
#define FIRST_ROOT 0
#endif
#ifdef FIRST_EXTRA
#define WIDE 1
#else
#define WIDE 0
#define FIRST_EXTRA 0
#endif

/* The set of objects that begin Buffered, and whether a major collection is asked for
 * at the start even if no garbage needs it. */
#ifndef CANDIDATES
#define CANDIDATES 0
#endif
#ifndef FORGOTTEN
#define FORGOTTEN 0
#endif

/* The operations that the program makes. If STEP1 and those after it are given it
 * makes them, in their order, each in any scope. Otherwise it makes any. */
#ifndef STEP3
#define STEP3 0
#endif
#ifndef STEP4
#define STEP4 0
#endif
#ifndef STEP5
#define STEP5 0
#endif
#ifndef OPS
#define OPS 2
#endif

/* Who takes part. */
#ifndef SCOPES
#define SCOPES 2
#endif
#ifndef DECREMENTERS
#define DECREMENTERS 1
#endif
#ifndef TRACERS
#define TRACERS 0
#endif
#ifndef MAJOR
#define MAJOR 0
#endif

/* Whether there are Retain and Move, credits, trials that run out of room, and
 * candidates that are forgotten although there are tracers. */
#ifndef HOLDS
#define HOLDS 0
#endif
#ifndef CREDITS
#define CREDITS 0
#endif
#ifndef CLIPPED
#define CLIPPED 0
#endif
#ifndef PACED
#define PACED 0
#endif

/* Whether a trial may be quick, and whether object 2 is the array of a List or the
 * segment of a Map, which object 3 may replace. Only the root field or that of
 * object 1 may point at it, and the STEPs do not apply. */
#ifndef QUICK
#define QUICK 0
#endif
#ifndef GROWTH
#define GROWTH 0
#endif

/* Whether references may move between the fields of object 1, which needs FIRST_EXTRA. */
#ifndef SHUFFLES
#define SHUFFLES 0
#endif

/* The safeguards. WITHOUT names the one to remove. */
#define BUFFER_HOLDS_MEMORY 1
#define GRACE 2
#define STAMP 3
#define SECOND_STAMP 4
#define FORGETTING_CANCELLED 5
#define UPGRADE_WAITS 6
#define HOLD_OVER_MOVE 7
#define REFUSING_ZERO 8
#define REFUSING_CONDEMNED 9
#define UPGRADE_TOUCHES 10
#define SECOND_LOOK 11
#define CREDIT_RETURN 12
#define CANDIDATE_ON_UNHOLD 13
#define LAST_CREDIT_STAYS 14
#define DECREMENT_TOUCHES 15
#define UNHOLD_TOUCHES 16
#define HEADER_BEFORE_STAMP 17
#define SPARING_TRIED 18
#define LOCKING_WATCHED 19
#define HOLD_FOR_OPEN_SCOPES 20
#define FOREIGN_ROOT_LIVES 21
#define FORGETTING_CLIPPED 22
#define FORGETTING_CONTESTED 23
#define RECENT_LIVES 24
#define FORGETTING_RECENT 25
#define RESTORE 26
#define RECOUNTING_NAMED 27
#define FREEING_TOUCHES 28
#define LEAVING_MEMBERS 29
#define FORGETTING_MEMBERS 30
#define TRIAL_SEES_HOLDS 31
#define HOLD 32
#define MAJOR_SEES_HOLDS 33
#define RECENT_MEMBER_LIVES 34
#define FORGETTING_RECENT_MEMBER 35
#define WAITING_FOR_WORKERS 36
#define NEW_ROUND 37
#define BURIAL 38
#define SWEEPING_AS_WORK 39
#define OWNER_STAMP 40
#define BORROW_STAMPS 41
#define BORROW_LEAVES_MEMBERS 42
#define BORROW_LEAVES_SUSPECTS 43
#define REREADING_STAMPS 44
#define INHERITING 45
#define CLAIM_STAMPS_TARGET 46
#define REFUSING_REPLACED 47
#define MOVED_OWNS_NOTHING 48
#define DISMISSING_MOVED 49
#define RESCUE_ENDS_AT_MOVED 50
#define QUICK_SEES_STAMPS 51
#define SUMMING_AFTER_TRACE 52
#define SUMMING_WEAK_COUNTS 53
#define SUMMING_BUFFERED 54
#define SUMMING_TRIED 55
#define COUNTING_SKIPS_MOVED 56
#define FORGETTING_BORROWED 57
#define SHUFFLE_STAMPS 58
#define FORGETTING_SHUFFLED 59
#ifndef WITHOUT
#define WITHOUT 0
#endif
#define with(safeguard) (WITHOUT != safeguard)
