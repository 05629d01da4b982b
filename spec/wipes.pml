/* Correct replicas that lose their disks one after another, while one view is being left.
 *
 * Describes iss-base/internal/pbft/rollcall.go and iss-base/replica/rejoin.go.
 *
 * carry.pml shows that agreement holds if a replica that has testified never votes in the old view again. This
 * model checks that premise over several wipes. The Byzantine replica is in every quorum, and says what suits it,
 * so a quorum that has left is the replica and one correct peer, and a quorum of answers is both correct peers.
 * A certificate of complaints exists, so any replica may leave at any time. Messages never leave the network.
 */
#include "common.h"

#ifndef WIPES
#define WIPES 2
#endif

hidden byte keeps_testimony; /* a replica that has testified does not vote in the old view */

byte wipes;
byte life[3];
byte said[3];       /* a bit for each life in which the replica said that it had left */
bit left[3], testified[3], rejoining[3];
byte heard[3];      /* 1 + the life of the binding complaint in hand, or 0 */
byte heard_from[3]; /* whose it is */
byte answered[3];   /* a bit for each peer that has answered a rejoin */
bit must_leave[3];  /* an answer named the new view */

active proctype cluster() {
  byte i, j, k;
end:
  do
  :: atomic {
      select(i : 0 .. 2);
      select(j : 1 .. 2);
      j = (i + j) % 3;
      if
      :: left[i] = 1; said[i] = said[i] | BIT(life[i])
      :: select(k : 0 .. WIPES);
         if
         :: HAS(said[j], k) -> heard[i] = k + 1; heard_from[i] = j
         :: else
         fi
      :: left[i] && heard[i] && !rejoining[i] ->
#ifdef NO_ROLL_CALL
         testified[i] = 1
#else
         /* The call is made after the binding was heard, and answered from the same life. */
         testified[i] = testified[i] || left[heard_from[i]] && life[heard_from[i]] + 1 == heard[i]
#endif
      :: wipes < WIPES ->
         wipes++; life[i]++; rejoining[i] = 1;
         left[i] = 0; heard[i] = 0; heard_from[i] = 0; answered[i] = 0; must_leave[i] = 0
#ifdef REJOINING_ANSWERS
      :: rejoining[i] ->
#else
      :: rejoining[i] && !rejoining[j] ->
#endif
         answered[i] = answered[i] | BIT(j); must_leave[i] = must_leave[i] || left[j]
      :: rejoining[i] && SIZE(answered[i]) == 2 && (left[i] || !must_leave[i]) -> rejoining[i] = 0
      fi;
      CHECK(keeps_testimony, !testified[i] || rejoining[i] || left[i]);
      i = 0; j = 0; k = 0
    }
  od
}
