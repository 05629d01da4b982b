package analysis

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

// leastPatience is the shortest silence that can count as a stall.
const leastPatience = 5 * time.Second

// judge runs the checks that need the whole run, and gives the verdict.
func (r *Recorder) judge(result *Result) {
	found := r.audit.findings // a copy, so that Finish can be called again
	result.Final = r.compareFinalStates(&found)
	if unverified := r.compareAnswers(&found); unverified > 0 {
		result.note("%d confirmed transactions are in no replica's trail and were not audited: more than f trails are incomplete", r.scale(unverified))
	}
	if r.repeated > 0 {
		result.note("%d samples repeat a transaction; each transaction counts once", r.repeated)
	}
	result.Verdict = Pass
	if result.Findings = found.list(); len(result.Findings) > 0 {
		result.Verdict = Diverged
	} else if stall := r.stall(result); stall != "" {
		result.Verdict, result.Findings = NoProgress, []string{stall}
	}
}

func (s *Summary) note(format string, args ...any) {
	s.Notes = append(s.Notes, fmt.Sprintf(format, args...))
}

func (r *Recorder) compareFinalStates(found *findings) Final {
	var final Final
	bySet := map[progress]said[[32]byte]{}
	distinct := map[[32]byte]bool{}
	for _, id := range slices.Sorted(maps.Keys(r.replicas)) {
		w := r.replicas[id]
		if w.final == nil {
			continue
		}
		final.Stopped++
		final.Open = max(final.Open, w.final.Open)
		final.Escrowed = final.Escrowed || !w.final.Escrowed.IsZero()
		distinct[w.final.Holdings] = true
		if first, same := agree(bySet, w.progress, w.final.Holdings, id); !same {
			found.report(holdingsDiffer, "replicas %d and %d settled the same %d transactions, but their holdings differ: %x and %x",
				first.by, id, w.progress.count, first.value[:6], w.final.Holdings[:6])
		}
	}
	final.Converged = len(distinct) == 1
	return final
}

// compareAnswers checks what clients were told against what replicas did. It
// returns how many answers it could not check.
func (r *Recorder) compareAnswers(found *findings) (unverified int) {
	horizon := r.trailHorizon()
	for tx := range r.txs.all() {
		switch {
		case !tx.sampled:
		case tx.confirmed() && tx.settled == ledger.Pending && tx.answered >= horizon:
			unverified++
		case tx.confirmed() && tx.settled == ledger.Pending:
			found.report(clientMisled, "a client confirmed transaction %s as %s, but no honest replica settled it", txName(tx.key), tx.answer)
		case tx.confirmed() && tx.answer != tx.settled,
			// Other refusals can be right and still be followed by a commit.
			tx.answer == ledger.NonceReused && tx.settled == ledger.Committed:
			found.report(clientMisled, "a client was told that transaction %s is %s, but it is %s at replica %d",
				txName(tx.key), tx.answer, tx.settled, tx.settledBy)
		}
	}
	return unverified
}

// trailHorizon is the time before which every confirmation must be in an
// honest trail. It took f+1 receipts, so it can be missing only once f+1
// replicas are faulty or have lost part of their trail.
func (r *Recorder) trailHorizon() time.Duration {
	var lossFrom []time.Duration
	for id := range r.info.Replicas {
		switch w := r.replicas[id]; {
		case w == nil:
			lossFrom = append(lossFrom, 0)
		case w.gapFrom != nil:
			lossFrom = append(lossFrom, *w.gapFrom)
		case w.final == nil:
			lossFrom = append(lossFrom, w.lastSeen)
		}
	}
	slices.Sort(lossFrom)
	if f := (r.info.Replicas - 1) / 3; len(lossFrom) > f {
		return lossFrom[f]
	}
	return never
}

// stall says how the run stopped making progress, if it did. Overload is not a
// stall, nor is a pause that a straggler or a view change explains.
func (r *Recorder) stall(result *Result) string {
	if result.Confirmed() == 0 {
		return fmt.Sprintf("nothing was confirmed: %d submitted, %d refused", result.Submitted, result.Refused)
	}
	if result.Unconfirmed == 0 {
		return ""
	}
	lastAnswer, firstWaiting := r.start, never
	for tx := range r.txs.all() {
		if tx.confirmed() {
			lastAnswer = max(lastAnswer, tx.answered)
		} else if tx.waiting() {
			firstWaiting = min(firstWaiting, tx.scheduled)
		}
	}
	end := r.lastEvent
	if r.incomplete == "" {
		end = max(end, r.start+r.info.Duration)
	}
	patience := max(leastPatience, max(r.info.ViewChangeTimeout, longestPause(result.Series))*3/2)
	silence := end - max(lastAnswer, firstWaiting)
	if silence <= patience {
		return ""
	}
	return fmt.Sprintf("confirmations stopped at %.1f s: %d transactions waited, and none was confirmed in the last %.1f s (a pause of %.1f s is allowed)",
		(lastAnswer - r.start).Seconds(), result.Unconfirmed, silence.Seconds(), patience.Seconds())
}

// longestPause is the longest time that transactions waited with none
// confirmed, among the pauses that came to an end.
func longestPause(series []Point) time.Duration {
	var longest, current time.Duration
	for _, p := range series {
		if p.ThroughputTPS.All > 0 {
			longest, current = max(longest, current), 0
		} else if p.Waiting > 0 {
			current += Step
		}
	}
	return longest
}
