/* A backup's watch on the legs that an instance owes. owed.pml shows that their number is bounded.
 *
 * Describes iss-base/replica/censorship.go, and take.go and overdue.go in iss-base/bucket.
 *
 * The leader is correct, or with -DCENSOR Byzantine. One correct backup stands for all, since each watches on its
 * own. It must never suspect a correct leader, because the Byzantine replica's complaint would make that f+1. It
 * must suspect a censor, and so must all three. views.pml takes over from there. One block is in flight at a time.
 */
#include "common.h"

#ifndef BATCH
#define BATCH 2
#endif
#ifndef LEGS
#define LEGS 4 /* the most that are owed at once, up to 4 */
#endif
#ifndef CENSOR
#define CENSOR 0
#endif
#define LINES 3 /* the owed line, which is line 0, and two of clients' transactions */
#define DEPTH 1

hidden byte never_suspected; /* a correct leader is never suspected */
hidden byte served_in_time;  /* within DEADLINE blocks, an overdue leg has its verdict or the leader is suspected */

#ifdef NO_PIPELINE_SLACK
#define SLACK 0
#else
#define SLACK DEPTH
#endif
#ifdef ALLOWANCE_FOR_ONE_LINE
#define ALLOWANCE(owed) ((owed) + 1 + SLACK * BATCH)
#else
#define ALLOWANCE(owed) (LINES * ((owed) + 1) + SLACK * BATCH)
#endif
#define LARGEST  (LINES * (LEGS + 1) + DEPTH * BATCH)
#define DEADLINE (2 * (LARGEST / BATCH + DEPTH + 1)) /* the watch that is running, and the leg's own */

/* The owed line in the leader's order, with what the backup knows of each leg. */
#define NONE    0
#define UNSEEN  1
#define YOUNG   2
#define OVERDUE 3
#define WATCHED 4
byte line[5];
byte owed;

/* The block in flight: the set of positions that it serves, and its size. */
bool inFlight;
byte served, size;
byte turn;

bool watching, suspected;
short left; /* of the allowance */
byte roomy;

/* One leg is followed: its position plus one, and the blocks delivered since it became overdue. */
byte followed, age;

hidden byte i, kept, known, watched;

#ifdef WATCH_AT_ONCE
#define WATCH_FROM YOUNG
#else
#define WATCH_FROM OVERDUE
#endif

inline watch() {
	known = 0; watched = 0;
	for (i : 0 .. LEGS - 1) {
		line[i] = (!watching && line[i] >= WATCH_FROM -> WATCHED : line[i]);
		known = known + (line[i] >= YOUNG);
		watched = watched + (line[i] == WATCHED)
	}
	left = (watching -> left : (watched -> ALLOWANCE(known) : 0));
	watching = watched > 0
}

inline deliver() {
	kept = 0; watched = 0;
	for (i : 0 .. LEGS - 1) {
		followed = (followed == i + 1 -> (HAS(served, i) -> 0 : kept + 1) : followed);
		line[kept] = line[i];
		watched = watched + (!HAS(served, i) && line[i] == WATCHED);
		kept = kept + (i < owed && !HAS(served, i))
	}
	for (i : kept .. LEGS) {
		line[i] = NONE
	}
	owed = kept;
	watching = watched > 0;
#ifndef NO_ALLOWANCE
	left = left - size;
#endif
#ifndef NO_ROOM_RULE
	roomy = (watching -> roomy + (size < BATCH) : 0);
#endif
	suspected = watching && (roomy > SLACK || left < 0);
	age = (followed -> age + 1 : 0);
	CHECK(never_suspected, CENSOR || !suspected);
	CHECK(served_in_time, age <= DEADLINE);
	inFlight = false; served = 0; size = 0;
	watch()
}

#ifdef NEWEST_FIRST
#define NEXT_LEG (owed - 1 - taken)
#else
#define NEXT_LEG taken
#endif

/* Take. The clients' lines may run dry at any time. */
inline propose() {
	do
	:: size < BATCH && exhausted != BIT(LINES) - 1 ->
		if
		:: turn == 0 && taken < owed -> served = served | BIT(NEXT_LEG); taken++; size++
		:: turn > 0 && !HAS(exhausted, turn) -> size++
		:: turn > 0 || taken == owed -> exhausted = exhausted | BIT(turn)
#ifdef NO_TURNS
		:: turn == 0 && !HAS(exhausted, 1) -> size++
#endif
		fi;
		turn = (turn + 1) % LINES
	:: else -> break
	od;
	taken = 0; exhausted = 0
}

inline censor() {
	for (taken : 0 .. LEGS - 1) {
		if
		:: taken < owed && size < BATCH -> served = served | BIT(taken); size++
		:: true
		fi
	}
	select (size : size .. BATCH);
	taken = 0
}

/* A leg is overdue after half a timeout. By then the leader has it, and the backup has all that are ahead of it. */
#define SEEN_BELOW(p) (((p) < 1 || line[0] > UNSEEN) && ((p) < 2 || line[1] > UNSEEN) && ((p) < 3 || line[2] > UNSEEN))

inline see(p) {
	line[p] = YOUNG;
#ifdef GROWING_ALLOWANCE
	left = (watching -> MIN(LARGEST, left + LINES) : left);
#endif
	watch()
}

#define LEG(p) \
	:: d_step { line[p] == UNSEEN -> see(p) } \
	:: d_step { line[p] == YOUNG && SEEN_BELOW(p) -> line[p] = OVERDUE; watch() } \
	:: d_step { line[p] >= OVERDUE && !followed && CENSOR -> followed = p + 1 }

active proctype instance() {
	byte taken, exhausted;
end:
	do
	:: d_step { owed < LEGS -> line[owed] = UNSEEN; owed++ }
	LEG(0)
	LEG(1)
	LEG(2)
	LEG(3)
	:: atomic { !inFlight && !CENSOR -> propose(); inFlight = true }
	:: atomic { !inFlight && CENSOR && !suspected -> censor(); inFlight = true }
	:: d_step { inFlight -> deliver() }
	od
}
