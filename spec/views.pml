/* View synchronisation: complaints, their certificate, and the new view.
 *
 * Describes complaint.go, timeout.go, viewchange.go and Help in catchup.go, all in iss-base/internal/pbft, and
 * iss-base/message/viewchange.go.
 *
 * A run has two parts. In the first, timers fire at will, and any complaint that was ever signed may count at a
 * receiver or not. That covers delay, loss, expiry, and a Byzantine replica that hoards complaints. At any moment
 * the calm begins: old messages are gone, new ones arrive before any timer fires, and the Byzantine replica stops
 * complaining. The correct replicas must then come together in a view that works.
 */
#include "common.h"

#ifndef TOP
#define TOP 3 /* the last view */
#endif
#define HOME TOP /* the run starts after the first leader was deposed, and this is its next view */

hidden byte moved_by_correct; /* the instance moves only to a view that a correct replica chose */
hidden byte same_new_view;    /* correct replicas in a correct leader's view hold the same new view */
hidden byte nobody_alone;     /* in the calm, all correct replicas end with one target */
hidden byte view_works;       /* and in a view that delivers, or in the last with all timers running */

byte firstLeader;
#define LEADER(v) ((firstLeader + HOME - (v)) % 4)

byte view[CORRECT], target[CORRECT];
bit newView[CORRECT];    /* which of two rival new views the replica entered on */
bool hasCert[CORRECT];   /* it can show why it left */
byte supports[CORRECT];  /* the views that its complaints support: all of them so far, or in the calm its latest */
byte testified[TOP + 1]; /* sets of replicas */
byte signedViews;        /* the views whose correct leader has signed its new view, which is rival 0 */
byte chosen;             /* the views that a correct replica asked for without being prompted by others */
bool calm, serving;      /* in the calm, the Byzantine replica either serves the view or is silent */

#define CHANGING(r) (target[r] > view[r])
#define HIGHEST     MAX(target[0], MAX(target[1], target[2]))
#define ALL(test)   (test(0) && test(1) && test(2))
#define UP_TO(v)    (BIT((v) + 1) - 2)
#define COUNT(test, x) (test(0, x) + test(1, x) + test(2, x))

#ifdef SUPPORTS_SKIPPED
#define COMPLAINT(least, v) UP_TO(v)
#else
#define COMPLAINT(least, v) (UP_TO(least) | BIT(v))
#endif

/* Only a replica that is still changing views repeats its binding complaint. */
#define BOUND(r, v)    (target[r] >= (v) && (!calm || CHANGING(r)))
#define SUPPORTS(r, v) (HAS(supports[r], v) || BOUND(r, v))
#define SUPPORTERS(v)  (COUNT(SUPPORTS, v) + !calm)
#define HAS_LEFT(v)    (COUNT(BOUND, v) + !calm >= QUORUM)
#define TESTIMONIES(v) (SIZE(testified[v]) + !calm)

#ifdef JOIN_ANYONE
#define JOIN 1
#else
#define JOIN 2
#endif

/* Before the calm, these views follow from the binding complaint. Dropping them merges states. */
#define IMPLIED(r) (calm -> 0 : UP_TO(target[r]))

hidden byte r;

inline complain(who, least, v) {
	supports[who] = ((calm -> 0 : supports[who]) | COMPLAINT(least, v)) & ~IMPLIED(who)
}

/* A testimony only enables more, so each is sent as soon as it may be. */
inline testify() {
	for (r : 0 .. CORRECT - 1) {
		testified[target[r]] = testified[target[r]] | ((CHANGING(r) && HAS_LEFT(target[r])) << r);
		testified[target[r]] = (TESTIMONIES(target[r]) >= QUORUM -> 7 : testified[target[r]]);
		supports[r] = supports[r] & ~IMPLIED(r)
	}
	chosen = chosen & ~UP_TO(HIGHEST)
}

#define me _pid

inline leave(v) {
	CHECK(moved_by_correct, v <= HIGHEST || HAS(chosen, v));
	target[me] = v;
#ifndef NO_CERTIFICATE
	hasCert[me] = true;
#endif
	testify()
}

#define AGREES(r) (view[r] != view[me] || newView[r] == newView[me])

inline enter(v, rival) {
	view[me] = v; target[me] = v; newView[me] = rival; hasCert[me] = false;
	testify();
	CHECK(same_new_view, LEADER(v) == BYZANTINE || ALL(AGREES))
}

#define SHOWS_CERT(r, v) (hasCert[r] && target[r] == (v))
#define MAY_JOIN(v)  ((v) > target[me] && SUPPORTERS(v) >= JOIN && !SUPPORTS(me, v))
#define MAY_LEAVE(v) ((v) > target[me] && (SUPPORTERS(v) >= QUORUM || COUNT(SHOWS_CERT, v) > 0))
#define MAY_ENTER(v) ((v) > view[me] && (v) >= target[me])
#define MAY_LEAD(v)  (MAY_ENTER(v) && LEADER(v) == me && TESTIMONIES(v) >= QUORUM)

#ifdef UNSIGNED_NEW_VIEW
#define BYZANTINE_SIGNS(v) true
#else
#define BYZANTINE_SIGNS(v) (LEADER(v) == BYZANTINE)
#endif
#ifdef NO_RELAY
#define RELAYS(r) (LEADER(view[r]) == (r))
#else
#define RELAYS(r) true
#endif
#define IN_NETWORK(v, rival) (!calm && (rival == 0 && HAS(signedViews, v) || BYZANTINE_SIGNS(v) && TESTIMONIES(v) >= QUORUM))
#define RELAYED(r, v, rival) (view[r] == (v) && newView[r] == (rival) && RELAYS(r))
#define OFFERED(v, rival) (IN_NETWORK(v, rival) || RELAYED(0, v, rival) || RELAYED(1, v, rival) || RELAYED(2, v, rival))

/* Joining keeps the replica's own complaint about its view, and adds one if f+1 others have it. */
#define GIVES_UP (HAS(supports[me], target[me] + 1) || SUPPORTERS(target[me] + 1) >= JOIN)

#define STEPS(v) \
	:: d_step { MAY_JOIN(v) -> complain(me, target[me] + GIVES_UP, v) } \
	:: d_step { MAY_LEAVE(v) -> leave(v) } \
	:: d_step { MAY_LEAD(v) -> signedViews = signedViews | BIT(v); enter(v, 0) } \
	:: d_step { MAY_ENTER(v) && OFFERED(v, 0) -> enter(v, 0) } \
	:: d_step { MAY_ENTER(v) && OFFERED(v, 1) -> enter(v, 1) }

/* A view delivers if its leader and two more replicas vote in it. */
#define VOTES_IN(r, v) (view[r] == (v) && target[r] == (v))
#define LED(v)         (LEADER(v) == BYZANTINE -> serving : VOTES_IN(LEADER(v) % CORRECT, v))
#define DELIVERS(v)    (LED(v) && COUNT(VOTES_IN, v) + serving >= QUORUM)
#define TIMER_RUNS(r)  (CHANGING(r) -> HAS_LEFT(target[r]) : !DELIVERS(view[r]))
#define MAY_TIME_OUT(r, ahead) \
	(target[r] + ahead <= TOP && (!calm || TIMER_RUNS(r) && !HAS(supports[r], target[r] + 1)))
#define SETTLED(r) (!MAY_TIME_OUT(r, 1))

/* Replicas may differ on whether the next leader is silent, and so on how far ahead to look. */
inline giveUp(ahead) {
	chosen = (chosen | BIT(target[me] + 1) | BIT(target[me] + ahead)) & ~UP_TO(HIGHEST);
	complain(me, target[me] + 1, target[me] + ahead)
}

bool started;

active [CORRECT] proctype replica() {
	started;
	do
	STEPS(1)
	STEPS(2)
#if TOP >= 3
	STEPS(3)
#endif
	:: atomic { (!calm || timeout) && MAY_TIME_OUT(me, 1) -> giveUp(1) }
	:: atomic { (!calm || timeout) && MAY_TIME_OUT(me, 2) -> giveUp(2) }
	/* The first leader asks for its instance back, or another replica consents. */
	:: d_step {
		!calm && !CHANGING(me) && target[me] < HOME ->
		chosen = (chosen | BIT(HOME)) & ~UP_TO(HIGHEST);
		complain(me, target[me], HOME)
	}
#ifdef CERTIFICATE_NOT_STORED
	:: d_step { !calm -> hasCert[me] = false } /* a restart */
#endif
	od
}

#define WITH_OTHERS(r) (target[r] == target[0])
#define ALL_VOTE       (COUNT(VOTES_IN, target[0]) == CORRECT)

inline beginCalm(serves) {
	calm = true; serving = serves;
	chosen = 0; signedViews = 0;
	for (r : 0 .. CORRECT - 1) {
		supports[r] = 0;
		testified[r % TOP + 1] = 0
	}
	testify()
}

active proctype network() {
	atomic { select (firstLeader : 0 .. BYZANTINE); started = true }
	if
	:: d_step { beginCalm(true) }
	:: d_step { beginCalm(false) }
	fi;
	do
	:: atomic {
		timeout && ALL(SETTLED) ->
		CHECK(nobody_alone, ALL(WITH_OTHERS));
		CHECK(view_works, ALL_VOTE && DELIVERS(target[0]) || target[0] == TOP && ALL(TIMER_RUNS))
	}
	od
}
