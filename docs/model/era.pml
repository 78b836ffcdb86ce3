/*
 * Eras: a page that Mature accepts holds no object that was young when the page was looked up, and still is.
 *
 * There are two pages of two cells. One mutator has a run of the first cell, and then one of the next
 * two, which crosses into the second page. Another opens one scope, for the last cell.
 */

#define NOTING_ERAS 1
#define NOTING_EVERY_PAGE 2
#define NOTING_NEW_RUNS 3
#define NOTING_REWOUND_RUNS 4
#define ERA_ONLY_RISES 5
#define ERA_WAITS 6
#define ERA_BEFORE_EPOCH 7
#define TWO_ERAS 8
#ifndef WITHOUT
#define WITHOUT 0
#endif
#define with(safeguard) (WITHOUT != safeguard)

#if WITHOUT
#define LAST_ERA 3 /* which finds the failure sooner */
#else
#define LAST_ERA 4
#endif
#define pageOf(cell) ((cell) / 2)
#define cellsOf(page) (3 << 2 * (page))
#define lowerTo(horizon, value) horizon = ((value) && (value) < horizon -> (value) : horizon)

byte era = 1, pageEra[2], epoch = 1, pin[2];

/* What only the check knows: the cells with young objects, and those of them that were so at the lookup. */
byte young, suspects;

inline noteEra() {
	d_step { binEra = era; page = pageOf(next) }
	do
	:: old = pageEra[page];
		seen = (with(NOTING_ERAS) -> era : old);
		atomic {
			if
			:: pageEra[page] == old || !with(ERA_ONLY_RISES) -> pageEra[page] = seen; page++
			:: else
			fi;
			old = 0;
			seen = 0;
			if
			:: page > pageOf(limit - 1) || page > pageOf(next) && !with(NOTING_EVERY_PAGE) -> page = 0; break
			:: else
			fi
		}
	od
}

/* Once it has one cell, the scope may take more with no look at the era. */
inline allocate() {
	mine = mine | 1 << next;
	young = young | mine;
	next++;
	prepared = true
}

/* The scope's objects stop being young: it publishes them, or ends and frees them. */
inline dropYoung() {
	young = young & ~mine;
	suspects = suspects & young;
	mine = 0;
	prepared = false
}

/* A bin's run goes from next to limit, and the scope has taken the cells from start on. */
proctype mutator(byte me, next, limit) {
	byte start = next, binEra, page, old, seen, mine;
	bool prepared;
	do
	:: d_step { !pin[me] -> pin[me] = epoch }
	:: pin[me] && next < limit && binEra != era -> noteEra(); atomic { allocate() } /* Scope.Prepare */
	:: d_step { pin[me] && next < limit && (prepared || binEra == era) -> allocate() }
	:: d_step { /* Cache.Refill */
			pin[me] && next == 1 && limit == 1 ->
			start = 1;
			limit = 3;
			binEra = (with(NOTING_NEW_RUNS) -> 0 : binEra);
			prepared = false
		}
	:: d_step { mine -> dropYoung(); start = next }
	:: d_step { /* the end of the scope, with Cache.Rewind */
			pin[me] ->
			binEra = (pageOf(start) != pageOf(next) && with(NOTING_REWOUND_RUNS) -> 0 : binEra);
			next = start;
			dropYoung();
			pin[me] = 0
		}
	od
}

proctype neighbour(byte me, next, limit) {
	byte binEra, page, old, seen, mine;
	bool prepared;
	pin[me] = epoch;
	noteEra();
	atomic { allocate() }
	d_step { dropYoung(); pin[me] = 0; binEra = 0 }
}

proctype upkeep() {
	byte horizon, eraEpoch;
end:
	do
	:: d_step { era < LAST_ERA -> horizon = epoch }
		lowerTo(horizon, pin[0]);
		lowerTo(horizon, pin[1]);
		if
		:: d_step { horizon > eraEpoch || !with(ERA_WAITS) -> horizon = 0; eraEpoch = 0 }
#if with(ERA_BEFORE_EPOCH)
			era++;
			d_step { eraEpoch = epoch; epoch++ }
#else
			d_step { eraEpoch = epoch; epoch++ }
			era++
#endif
		:: else -> horizon = 0
		fi
	od
}

/* A store looks the page up, and then reads the era. */
proctype storer(byte page) {
	byte noted;
	d_step { young & cellsOf(page) -> noted = pageEra[page]; suspects = young & cellsOf(page) }
	d_step { assert(!suspects || era - noted <= with(TWO_ERAS)); noted = 0; suspects = 0 }
}

init {
	atomic {
		run mutator(0, 0, 1);
		run neighbour(1, 3, 4);
		run upkeep();
		if
		:: run storer(0)
		:: run storer(1)
		fi
	}
}
