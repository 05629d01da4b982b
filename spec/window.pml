/* The window, the clamp and checkpoints.
 *
 * Describes reference.go, orthrus.go and epoch.go in orthrus, and iss-base/internal/checkpoint/tracker.go.
 *
 * Two of the four instances are modelled. Replica 0 leads instance 0. The Byzantine replica leads instance 1, and
 * proposes anything or nothing, until its time runs out and replica 1 takes over. A block is decided once two correct
 * replicas accept it. Each replica delivers, and moves its window, at its own pace. A timer fires only when no
 * message is on its way.
 */
#include "common.h"

#ifndef WINDOW
#define WINDOW 2 /* in epochs */
#endif
#ifndef EPOCHS
#define EPOCHS 3 /* the run ends with the last of them */
#endif
#ifndef LENGTH
#define LENGTH 2 /* ranks in an epoch */
#endif
#define TOP (EPOCHS * LENGTH)

hidden byte closed;         /* no block that a checkpoint covers refers to one that it does not */
hidden byte bounded;        /* no block ranks more than a window past a stable checkpoint */
hidden byte never_refused;  /* no correct backup refuses a correct leader's block */
hidden byte never_late;     /* no timer runs out on a correct leader */
hidden byte no_deadlock;    /* the last checkpoint becomes stable everywhere */

/* Ranks rise within an instance, so a log is a set of ranks, and a rank names the prefix that ends there. */
short log[2] = 1;
byte head[2];
byte delivered[2 * CORRECT];
byte stable[CORRECT]; /* in epochs */
bool deposed;

/* A correct leader's proposal: its rank or 0, the rank before the clamp, and its state of the other instance. */
byte declared[2], unclamped[2], referred[2];

#define DELIVERED(r, i) delivered[2 * (r) + (i)]
#define END_OF(rank)    (((rank) + LENGTH - 1) / LENGTH * LENGTH)
#define WINDOW_END(r)   MIN(TOP, (stable[r] + WINDOW) * LENGTH)
#define COMPLETE(r)     (MIN(DELIVERED(r, 0), DELIVERED(r, 1)) / LENGTH)
#define SIGNED          MEDIAN(COMPLETE(0), COMPLETE(1), COMPLETE(2))
#define CERTIFIABLE     MEDIAN(WINDOW_END(0), WINDOW_END(1), WINDOW_END(2))
#define LED_CORRECTLY(i) ((i) == 0 || deposed)

/* The delivered blocks of instance i that a state leaves out, and that a block of this rank must cover. */
#define MUST_COVER(rank)            MAX(0, END_OF(rank) - WINDOW * LENGTH)
#define OMITS(r, i, rank, state)    ((log[i] % BIT(MIN(DELIVERED(r, i), MUST_COVER(rank)) + 1)) >> ((state) + 1) != 0)

#ifdef CLAMP_ONLY_AT_OWN_END
#define CLAMP_POINT(r, rank) ((rank) == WINDOW_END(r))
#else
#define CLAMP_POINT(r, rank) ((rank) == END_OF(rank))
#endif
#ifdef REFER_HIGHER
#define REFERS_HIGHER(rank, state) false
#else
#define REFERS_HIGHER(rank, state) ((rank) < (state))
#endif
#ifdef NO_WINDOW_AT_BACKUPS
#define BEYOND(r, rank) false
#else
#define BEYOND(r, rank) ((rank) > WINDOW_END(r))
#endif
#ifdef REFUSE_BEYOND
#define BEYOND_VERDICT REJECT
#else
#define BEYOND_VERDICT DEFER
#endif

#define DEFER  0
#define ACCEPT 1
#define REJECT 2
hidden byte r, verdict, accepts, rejects, top;

/* Check, at every correct replica. */
inline judge(i, rank, natural, state) {
	accepts = 0; rejects = 0;
	for (r : 0 .. CORRECT - 1) {
		if
		:: DELIVERED(r, i) < head[i] || BEYOND(r, head[i] + 1) || DELIVERED(r, 1 - i) < state -> verdict = DEFER
		:: else ->
			if
			:: REFERS_HIGHER(rank, state) || rank != natural && !(rank < natural && rank > head[i] && CLAMP_POINT(r, rank)) ->
				verdict = REJECT
			:: else -> verdict = (BEYOND(r, rank) -> BEYOND_VERDICT : (OMITS(r, 1 - i, rank, state) -> REJECT : ACCEPT))
			fi
		fi;
		accepts = accepts + (verdict == ACCEPT);
		rejects = rejects + (verdict == REJECT)
	}
	skip /* a d_step may not end in a loop */
}

inline decide(i, rank, state) {
	head[i] = MAX(rank, head[i] + 1);
	log[i] = log[i] | BIT(head[i]);
	CHECK(closed, state <= END_OF(head[i]));
	CHECK(bounded, head[i] <= (MAX(stable[0], MAX(stable[1], stable[2])) + WINDOW) * LENGTH)
}

#define me _pid

/* Seal. The reports may prove any rank that a quorum could have prepared. */
inline seal(certified) {
#ifdef NO_TRIM
	top = DELIVERED(me, 1 - me);
#else
	top = MIN(DELIVERED(me, 1 - me), WINDOW_END(me));
#endif
	do
	:: !HAS(log[1 - me], top) -> top--
	:: else -> break
	od;
	referred[me] = top;
	unclamped[me] = 1 + MAX(certified, MAX(head[me], top));
#ifdef NO_CLAMP
	declared[me] = MIN(TOP, unclamped[me]);
#else
	declared[me] = MIN(WINDOW_END(me), unclamped[me]);
#endif
	/* Backups ask only whether the rank was clamped, and not by how much. */
	unclamped[me] = MIN(unclamped[me], declared[me] + 1)
}

inline deliver(i) {
	do
	:: DELIVERED(me, i)++;
		if
		:: HAS(log[i], DELIVERED(me, i)) -> break
		:: else
		fi
	od;
	skip
}

#define MAY_PROPOSE(i) (LED_CORRECTLY(i) && !declared[i] && DELIVERED(i, i) == head[i] && head[i] < WINDOW_END(i))
#define MAY_STABILISE(r) (stable[r] < MIN(COMPLETE(r), SIGNED))

/* Whether a quorum accepts each correct leader's proposal, as of the last step. */
bool accepted[2];
hidden byte lane;

inline judgeProposals() {
	for (lane : 0 .. 1) {
		accepts = 0; rejects = 0;
		if
		:: declared[lane] -> judge(lane, declared[lane], unclamped[lane], referred[lane])
		:: else
		fi;
		CHECK(never_refused, rejects == 0);
		accepted[lane] = accepts + 1 >= QUORUM
	}
	skip
}

active [CORRECT] proctype replica() {
	byte certified;
	do
	:: atomic {
		me < 2 && MAY_PROPOSE(me) ->
		select (certified : head[me] .. MAX(head[me], CERTIFIABLE));
		d_step { seal(certified); certified = 0; judgeProposals() }
	}
	:: d_step {
		me < 2 && accepted[me] ->
		decide(me, declared[me], referred[me]);
		declared[me] = 0; unclamped[me] = 0; referred[me] = 0;
		judgeProposals()
	}
	:: d_step { DELIVERED(me, 0) < head[0] -> deliver(0); judgeProposals() }
	:: d_step { DELIVERED(me, 1) < head[1] -> deliver(1); judgeProposals() }
	/* A checkpoint is stable at a replica once a quorum has signed it and the replica has reached it too. */
	:: d_step { MAY_STABILISE(me) -> stable[me]++; judgeProposals() }
	od
}

/* Saves trying proposals that no quorum is ready to judge. */
#define READY(r) (DELIVERED(r, 1) == head[1] && !BEYOND(r, head[1] + 1))

active proctype byzantine() {
	byte rank, certified, state;
	do
	:: atomic {
		!deposed && head[1] < TOP && READY(0) + READY(1) + READY(2) + 1 >= QUORUM ->
		select (rank : head[1] + 1 .. TOP);
		select (state : 0 .. head[0]);
		/* Reports that prove more than the rank add nothing: the block is clamped either way. */
		select (certified : rank - 1 .. rank);
		d_step {
			top = 1 + MAX(MIN(certified, CERTIFIABLE), MAX(head[1], state));
			judge(1, rank, top, state);
			if
			:: HAS(log[0], state) && accepts + 1 >= QUORUM -> decide(1, rank, state); judgeProposals()
			:: else
			fi;
			rank = 0; certified = 0; state = 0
		}
	}
	od
}

#if defined(NO_PAUSE)
#define TIMER_RUNS(r, i) (DELIVERED(r, i) < TOP)
#elif defined(PAUSE_EVERY_INSTANCE)
#define TIMER_RUNS(r, i) (MAX(DELIVERED(r, 0), DELIVERED(r, 1)) < WINDOW_END(r))
#else
#define TIMER_RUNS(r, i) (DELIVERED(r, i) < WINDOW_END(r))
#endif
#define TIMERS(i) (TIMER_RUNS(0, i) + TIMER_RUNS(1, i) + TIMER_RUNS(2, i))

#define CAUGHT_UP(r) (DELIVERED(r, 0) == head[0] && DELIVERED(r, 1) == head[1] && !MAY_STABILISE(r))
#define WAITS(i)     (!MAY_PROPOSE(i) && !accepted[i])
#define QUIET        (CAUGHT_UP(0) && CAUGHT_UP(1) && CAUGHT_UP(2) && WAITS(0) && WAITS(1))

active proctype timers() {
	do
	:: d_step {
		QUIET ->
		CHECK(never_late, TIMERS(0) == 0 && (!deposed || TIMERS(1) == 0));
		CHECK(no_deadlock, TIMERS(1) >= QUORUM || MIN(stable[0], MIN(stable[1], stable[2])) == EPOCHS);
		deposed = true
	}
	od
}
