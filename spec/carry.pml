/* Carrying blocks over a view change, with pruning. With -DWIPE, replica 0 also loses its disk once.
 *
 * Describes iss-base/message/carried.go, iss-base/replica/rejoin.go, and accept.go, vote.go, viewchange.go and
 * archive.go in iss-base/internal/pbft.
 *
 * Agreement is a property of one slot, so only slot X has votes and values. Other slots are only counted.
 * Every leader is Byzantine and may show each backup another new view, which covers all that a
 * correct leader does. Replicas leave views at will, and signed messages never leave the network.
 */
#include "common.h"

#ifndef VIEWS
#define VIEWS 3
#endif
#ifndef D
#define D 2
#endif
#ifdef WIPE
#define X D /* the lowest slot in which a wiped replica can vote again */
#else
#define X 0
#endif

hidden byte agreement;            /* no two commit certificates for X differ */
hidden byte skips_only_delivered; /* a slot that a new view does not vote on is delivered somewhere */

/* Value 1 is one block. Value 0 stands for nil and for every other block. */
#define NIL                 0
#define ANY_VALUE           3
#define BALLOTS             (2 * VIEWS)
#define BALLOT(view, value) (2 * (view) + (value))
#define VIEW(ballot)        ((ballot) / 2)
#define VALUE(ballot)       ((ballot) % 2)
#define CERTIFICATE         7
byte prepares[BALLOTS], commits[BALLOTS]; /* the correct signers, or CERTIFICATE */
byte decision;                            /* the set of values that X was decided with */

/* What a testimony says about X. Of two, the higher prevails, and leaves the leader no more choice than the lower.
 * So of all that a replica signs for one view, only the lowest is kept. */
#define FREE     1                  /* all its certificates are below X */
#define GAP      2                  /* it has none for X, but one above */
#define PREPARED 3                  /* plus the view of its certificate */
#define DECIDED  (PREPARED + VIEWS) /* it has the commit certificate */
#define SILENT   (DECIDED + 1)      /* there is no testimony, or its top D slots are all above X */
byte testimonies[CORRECT * VIEWS] = SILENT;
#define SAID(r, view) testimonies[CORRECT * (view) + (r)]

byte target[CORRECT];
byte held[CORRECT];                          /* the certificate for X, as a testimony names it, or 0 */
bool voted[CORRECT];                         /* has prepared X in its target view */
byte certified[CORRECT], delivered[CORRECT]; /* counts of slots */
#define HEIGHT(r) MAX(certified[r], delivered[r])

bool wiped, rejoining;
byte oldHeight, oldDelivered;
byte answered, needView, needSlots;
#define VOTES(r) ((r) != 0 || !rejoining)

/* How far two correct replicas have come, and so a quorum. Replica 0's old signatures still count. */
#define REACHED(old, now) (rejoining -> old : MAX(old, now))
#define QUORUM_DELIVERED  MEDIAN(REACHED(oldDelivered, delivered[0]), delivered[1], delivered[2])
#define QUORUM_COMMITTED  MEDIAN(REACHED(oldHeight, HEIGHT(0)), HEIGHT(1), HEIGHT(2))

#ifdef NO_PIPELINE_LIMIT
#define IN_PIPELINE(slot, count) true
#else
#define IN_PIPELINE(slot, count) ((slot) < (count) + D)
#endif
#define CAN_CERTIFY(slot) IN_PIPELINE(slot, QUORUM_DELIVERED)

#ifdef FEWER_CLAIMS
#define CLAIMS (D - 1)
#else
#define CLAIMS D
#endif

/* The quorum that has left is this replica, the Byzantine one and one more. */
#ifdef NO_BINDING_QUORUM
#define QUORUM_HAS_LEFT(r) true
#else
#define QUORUM_HAS_LEFT(r) (MAX(target[(r + 1) % CORRECT], target[(r + 2) % CORRECT]) >= target[r])
#endif

#ifdef TESTIFY_WHILE_REJOINING
#define TESTIFIES(r) true
#else
#define TESTIFIES(r) VOTES(r)
#endif

#define me _pid
hidden byte r, i, best, allowed;

#ifdef WIPE
#define LOWEST_TARGET (wiped -> MIN(target[0], MIN(target[1], target[2])) : 0)
#else
#define LOWEST_TARGET MIN(target[0], MIN(target[1], target[2]))
#endif

/* Merges states. Once nobody can vote in a view, only its prepare certificates matter, and once a value is decided,
 * its commits do not. */
inline forget() {
	for (i : 0 .. BALLOTS - 1) {
		if
		:: VIEW(i) < LOWEST_TARGET ->
			prepares[i] = (prepares[i] == CERTIFICATE -> CERTIFICATE : 0);
			commits[i] = 0;
			SAID(0, VIEW(i)) = SILENT; SAID(1, VIEW(i)) = SILENT; SAID(2, VIEW(i)) = SILENT
		:: else -> commits[i] = (HAS(decision, VALUE(i)) -> 0 : commits[i])
		fi
	}
	skip /* a d_step may not end in a loop */
}

/* A testimony that exists only gives the leader more choice, so each is signed as soon as it may be. */
inline testify() {
	for (r : 0 .. CORRECT - 1) {
		/* Higher certificates can push X out of the testimony. With D of them it is SILENT, which helps no leader. */
		best = (held[r] == 0 -> FREE : (CLAIMS < D && CAN_CERTIFY(X + CLAIMS) -> GAP : held[r]));
		if
		:: target[r] > 0 && !voted[r] && TESTIFIES(r) && QUORUM_HAS_LEFT(r) ->
			SAID(r, target[r]) = MIN(SAID(r, target[r]), best)
		:: else
		fi
	}
	forget()
}

/* Finds the values that a new view can put in X, from two correct testimonies and any Byzantine one. */
inline carry(view) {
	best = MEDIAN(SAID(0, view), SAID(1, view), SAID(2, view));
	allowed = (view == 0 || best == FREE -> ANY_VALUE : (best == GAP -> BIT(NIL) : 0));
	for (i : 0 .. BALLOTS - 1) {
		if
#ifdef ANY_CERTIFICATE
		:: prepares[i] == CERTIFICATE && best != SILENT -> allowed = allowed | BIT(VALUE(i))
#else
		:: prepares[i] == CERTIFICATE && PREPARED + VIEW(i) >= best -> allowed = allowed | BIT(VALUE(i))
#endif
		:: else
		fi
	}
	allowed = allowed | (best != SILENT -> decision : 0);

	/* A certificate D slots higher puts X below the slots that the new view votes on. */
	if
	:: view > 0 && MEDIAN(target[0], target[1], target[2]) >= view && CAN_CERTIFY(X + D) ->
#ifdef NIL_BELOW
		allowed = allowed | BIT(NIL)
#else
		CHECK(skips_only_delivered, delivered[0] > X || delivered[1] > X || delivered[2] > X)
#endif
	:: else
	fi
}

/* Who signed a certificate no longer matters, and forgetting it merges states. */
inline sign(votes) {
	votes = votes | BIT(me);
	votes = (SIZE(votes) + 1 >= QUORUM -> CERTIFICATE : votes)
}

inline prepare(value) {
	carry(target[me]);
	if
	:: HAS(allowed, value) -> voted[me] = true; sign(prepares[BALLOT(target[me], value)])
	:: else
	fi
}

inline commit(value) {
	held[me] = PREPARED + target[me];
	voted[me] = true;
	certified[me] = MAX(certified[me], X + 1);
	sign(commits[BALLOT(target[me], value)]);
	decision = decision | ((commits[BALLOT(target[me], value)] == CERTIFICATE) << value);
	CHECK(agreement, decision != ANY_VALUE);
	forget()
}

inline deliver() {
	held[me] = (delivered[me] == X -> DECIDED : held[me]);
	voted[me] = voted[me] && delivered[me] < X;
	delivered[me]++;
	certified[me] = HEIGHT(me)
}

/* Pruning, or a snapshot. After a restart, the certificates that are left on disk may be none. */
inline prune() {
#ifdef PRUNE_UNSTABLE
	i = delivered[me];
#else
	i = MEDIAN(MAX(oldDelivered, delivered[0]), delivered[1], delivered[2]); /* a stable checkpoint */
#endif
	delivered[me] = MAX(delivered[me], i);
	held[me] = (i > X -> 0 : held[me]);
	voted[me] = voted[me] && i <= X;
#ifdef HEIGHT_FROM_CERTIFICATES
	certified[me] = (certified[me] > i -> certified[me] : 0)
#else
	certified[me] = HEIGHT(me)
#endif
}

inline wipe() {
	wiped = true; rejoining = true;
	oldHeight = MIN(X, HEIGHT(me)); oldDelivered = delivered[me];
	target[me] = 0; held[me] = 0; voted[me] = false; certified[me] = 0; delivered[me] = 0
}

#ifdef SHORT_SLOT_WAIT
#define MARGIN (D - 1)
#else
#define MARGIN D
#endif

inline answer() {
	answered = answered | BIT(me);
#ifndef NO_VIEW_WAIT
	needView = MAX(needView, target[me]);
#endif
#ifndef NO_SLOT_WAIT
	/* No slot above X is delivered here, so the wait ends there at the latest. */
	needSlots = MIN(X + 1, MAX(needSlots, certified[me] + MARGIN));
#endif
}

#ifdef OLD_ANSWERS
#define ASKED (rejoining || !wiped)
#else
#define ASKED rejoining
#endif

/* The Byzantine replica's answer asks for nothing. */
#ifdef COUNTS_ITSELF
#define ANSWERS (SIZE(answered) + 2)
#else
#define ANSWERS (SIZE(answered) + 1)
#endif

#define OPEN              (VOTES(me) && delivered[me] <= X)
#define MAY_PREPARE       (OPEN && !voted[me] && IN_PIPELINE(X, delivered[me]))
#define MAY_COMMIT(value) (OPEN && prepares[BALLOT(target[me], value)] == CERTIFICATE)

/* Replicas 1 and 2 are alike, so call the first of them to leave view 0 replica 1. */
#define MAY_LEAVE (target[me] + 1 < VIEWS && (me != 2 || target[1] > 0))

active [CORRECT] proctype replica() {
end:
	do
	:: d_step { MAY_LEAVE -> target[me]++; voted[me] = false; testify() }
#ifdef WIPE
	:: d_step { me == 0 && !wiped -> wipe() }
	:: d_step { me != 0 && ASKED && !HAS(answered, me) -> answer() }
	:: d_step {
		!VOTES(me) && ANSWERS >= QUORUM && target[me] >= needView && delivered[me] >= needSlots ->
		rejoining = false; answered = 0; needView = 0; needSlots = 0;
		testify()
	}
#endif

	:: d_step { MAY_PREPARE -> prepare(0) }
	:: d_step { MAY_PREPARE -> prepare(1) }
	:: d_step { MAY_COMMIT(0) -> commit(0) }
	:: d_step { MAY_COMMIT(1) -> commit(1) }
	:: d_step { delivered[me] == X && decision -> deliver(); testify() }

	/* The slots below X. */
	:: d_step { HEIGHT(me) < X && CAN_CERTIFY(HEIGHT(me)) -> certified[me] = HEIGHT(me) + 1 }
	:: d_step { delivered[me] < X && delivered[me] < QUORUM_COMMITTED -> deliver(); testify() }

	:: d_step { prune(); testify() }
	od
}
