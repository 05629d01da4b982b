/* The limit on owed legs. censorship.pml has the rule that makes a leader serve them.
 *
 * Describes owed.go, tab.go and tally.go in iss-base/replica, and open.go and owed.go in orthrus/internal/escrow.
 *
 * Three of the four instances are modelled. Correct replicas lead 0 and 1, and the Byzantine one leads 2. A block
 * holds one transaction. All correct replicas count alike: one that has yet to execute a verdict counts too much
 * for a while, which is the same as acting late. At any moment the clients and the Byzantine leader may stop.
 */
#include "common.h"

#ifndef L
#define L 1
#endif
#define INSTANCES 3
#define FAULTY    2

hidden byte bounded;        /* no instance makes another owe more than 2L legs */
hidden byte own_room;       /* only what a correct leader opened itself, and towards that instance, takes its room */
hidden byte never_deferred; /* no correct leader's block is deferred for good */
hidden byte all_served;     /* correct leaders give every verdict that they owe */

/* Transactions are counted by kind. A set of instances is a bit mask. */
byte unexecuted[INSTANCES * 8];
#define UNEXECUTED(i, debtors) unexecuted[8 * (i) + (debtors)]
byte open[INSTANCES * 8 * 2]; /* by first opener, the verdicts lacking, and whether the third instance is charged too */
#define OPEN(i, lacking, shared) open[16 * (i) + 2 * (lacking) + (shared)]

/* The books, which the rules read. */
byte debts[INSTANCES * INSTANCES], tab[INSTANCES * INSTANCES];
#define DEBT(i, j) debts[INSTANCES * (i) + (j)]
#define TAB(i, j)  tab[INSTANCES * (i) + (j)]

#ifdef NO_TAB
#define PAIR(i, j) DEBT(i, j)
#else
#define PAIR(i, j) (DEBT(i, j) + TAB(i, j))
#endif
#if defined(LIMIT_PER_DEBTOR)
#define OWED(i, j) (PAIR(0, j) + PAIR(1, j) + PAIR(2, j))
#elif defined(LIMIT_PER_OPENER)
#define OWED(i, j) (PAIR(i, 0) + PAIR(i, 1) + PAIR(i, 2))
#else
#define OWED(i, j) PAIR(i, j)
#endif

/* The two other instances, and the three kinds of transaction that instance i can open. */
#define LEFT(i)  (((i) + 1) % INSTANCES)
#define RIGHT(i) (((i) + 2) % INSTANCES)
#define BOTH(i)  (7 - BIT(i))
#define FITS(i, debtors, limit) \
	((!HAS(debtors, LEFT(i)) || OWED(i, LEFT(i)) < (limit)) && (!HAS(debtors, RIGHT(i)) || OWED(i, RIGHT(i)) < (limit)))

#ifdef NO_LEADER_LIMIT
#define LEADER_OPENS(i, debtors) true
#else
#define LEADER_OPENS(i, debtors) FITS(i, debtors, L)
#endif
#ifdef NO_BACKUP_LIMIT
#define BACKUPS_ACCEPT(i, debtors) true
#else
#define BACKUPS_ACCEPT(i, debtors) FITS(i, debtors, 2 * L)
#endif
#ifdef NO_EXEMPTION
#define SERVES(i, opener) FITS(i, BIT(opener), L)
#else
#define SERVES(i, opener) true
#endif

/* The transactions that i was first to put in a block, and that lack j's verdict. */
#define KIND(i, debtors) (UNEXECUTED(i, debtors) + OPEN(i, debtors, 0) + OPEN(i, debtors, 1))
#define LEGS(i, j)       (KIND(i, BIT(j)) + KIND(i, BOTH(i)))
#define HAS_ROOM(i, j)   (LEGS(i, j) >= L || FITS(i, BIT(j), L))

byte proposal[INSTANCES]; /* the debtors of the transaction that a leader has proposed to open */
bool stopped;

#define me _pid

#define ADD(book, debtors, units) \
	book(me, LEFT(me)) = book(me, LEFT(me)) + (units) * HAS(debtors, LEFT(me)); \
	book(me, RIGHT(me)) = book(me, RIGHT(me)) + (units) * HAS(debtors, RIGHT(me))

inline checkRoom() {
	CHECK(own_room, HAS_ROOM(0, 1) && HAS_ROOM(1, 0))
}

inline accept() {
	UNEXECUTED(me, proposal[me])++;
	ADD(TAB, proposal[me], 1);
	proposal[me] = 0;
	CHECK(bounded, MAX(LEGS(me, LEFT(me)), LEGS(me, RIGHT(me))) <= 2 * L);
	checkRoom()
}

inline execute(debtors) {
	UNEXECUTED(me, debtors)--;
	OPEN(me, debtors, 0)++;
	ADD(TAB, debtors, -1);
	ADD(DEBT, debtors, 1);
	checkRoom()
}

#define THIRD(opener) (3 - me - (opener))

/* The last verdict settles a transaction. */
inline settle(opener, shared) {
	OPEN(opener, BIT(me), shared)--;
	DEBT(opener, me)--;
	DEBT(THIRD(opener), me) = DEBT(THIRD(opener), me) - shared;
	checkRoom()
}

/* The second verdict of three. If the first is not in its cut, this instance is an opener too. */
inline serve(opener, opens) {
	OPEN(opener, BOTH(opener), 0)--;
	OPEN(opener, BIT(THIRD(opener)), opens)++;
	DEBT(opener, me)--;
	DEBT(me, THIRD(opener)) = DEBT(me, THIRD(opener)) + opens;
	checkRoom()
}

#ifdef CHARGE_EVERY_VERDICT
#define OPENS_TOO 1
#else
#define OPENS_TOO 0
#endif

/* A deferred block holds up all that follow it in its instance. */
#define FREE (proposal[me] == 0 && (me != FAULTY || !stopped))

#define OPENING(debtors) \
	:: d_step { FREE && !stopped && (me == FAULTY || LEADER_OPENS(me, debtors)) -> proposal[me] = debtors } \
	:: d_step { UNEXECUTED(me, debtors) > 0 -> execute(debtors) }
#define SERVING(opener) \
	:: d_step { FREE && SERVES(me, opener) && OPEN(opener, BIT(me), 0) > 0 -> settle(opener, 0) } \
	:: d_step { FREE && SERVES(me, opener) && OPEN(opener, BIT(me), 1) > 0 -> settle(opener, 1) } \
	:: d_step { FREE && SERVES(me, opener) && OPEN(opener, BOTH(opener), 0) > 0 -> serve(opener, OPENS_TOO) } \
	:: d_step { FREE && me == FAULTY && OPEN(opener, BOTH(opener), 0) > 0 -> serve(opener, 1) }

active [INSTANCES] proctype instance() {
	do
	OPENING(BIT(LEFT(me)))
	OPENING(BIT(RIGHT(me)))
	OPENING(BOTH(me))
	:: d_step { proposal[me] && BACKUPS_ACCEPT(me, proposal[me]) -> accept() }
	SERVING(LEFT(me))
	SERVING(RIGHT(me))
	od
}

active proctype clients() {
	stopped = true;
	do
	:: atomic {
		timeout ->
		CHECK(never_deferred, proposal[0] == 0 && proposal[1] == 0);
		CHECK(all_served, LEGS(1, 0) + LEGS(FAULTY, 0) + LEGS(0, 1) + LEGS(FAULTY, 1) == 0)
	}
	od
}
