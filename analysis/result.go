package analysis

import "time"

// Verdict is what the audit concludes.
type Verdict string

// The verdicts. A run that both diverged and stalled is Diverged.
const (
	Pass       Verdict = "pass"
	NoProgress Verdict = "no-progress"
	Diverged   Verdict = "diverged"
)

// Step is the width of one point of a time series.
const Step = 500 * time.Millisecond

// Result is all that is kept of a run.
type Result struct {
	Summary
	Histograms  ByClass[[]Bucket] `json:"histograms"`
	Series      []Point           `json:"series"`
	ViewChangeS []float64         `json:"view_change_times_s"` // when each was first complete at a replica
	Blocks      []BlockSpan       `json:"blocks"`              // the first 2,000 that were not ordered in the warm-up

	path string // the folder it was saved to or loaded from
}

// Summary is one run of summary.json. Counts and rates are scaled by Bundle.
type Summary struct {
	RunInfo
	Verdict Verdict `json:"verdict"`
	// Incomplete says why the run ended early; it is empty when it did not.
	Incomplete string   `json:"incomplete,omitempty"`
	Findings   []string `json:"findings,omitempty"` // why the verdict is not Pass
	Notes      []string `json:"notes,omitempty"`    // limits of the measurement or the audit

	WindowS       float64 `json:"window_s"` // the steady window's length
	ThroughputTPS float64 `json:"throughput_tps"`
	Submitted     int     `json:"submitted"`
	Committed     int     `json:"committed"`
	Aborted       int     `json:"aborted"`
	Refused       int     `json:"refused"`
	Unconfirmed   int     `json:"unconfirmed"`
	// Outcomes splits Submitted by the name of the outcome.
	Outcomes map[string]int `json:"outcomes,omitempty"`

	Latency     ByClass[Latency] `json:"latency_ms"`
	Stages      Stages           `json:"stages_ms"`
	StagesCount int              `json:"stages_count"` // the transactions behind Stages

	ViewChanges int     `json:"view_changes"`
	CPUPerKTx   float64 `json:"cpu_s_per_ktx"` // all replicas together
	PeakRSSMB   float64 `json:"peak_rss_mb"`   // the largest replica
	Final       Final   `json:"final"`
}

// ByClass holds a figure for all transactions, and for each kind.
type ByClass[T any] struct {
	All      T `json:"all"`
	Payment  T `json:"payment"`
	Contract T `json:"contract"`
}

// of returns the two figures that a transaction counts toward.
func (c *ByClass[T]) of(payment bool) [2]*T {
	if payment {
		return [2]*T{&c.All, &c.Payment}
	}
	return [2]*T{&c.All, &c.Contract}
}

// Latency describes, in milliseconds, the transactions that were scheduled in
// the steady window. With a Count of 0 the times mean nothing.
type Latency struct {
	Mean    float64 `json:"mean"`
	P50     float64 `json:"p50"`
	P95     float64 `json:"p95"`
	P99     float64 `json:"p99"`
	Max     float64 `json:"max"`
	Count   int     `json:"count"`
	LeftOut int     `json:"left_out"` // unconfirmed or refused, so in none of the times
}

// Stages splits the mean latency, in milliseconds.
type Stages struct {
	Send         float64 `json:"send"`          // scheduled, to arrival at the leader that proposed it
	Preprocess   float64 `json:"preprocess"`    // to the proposal
	PartialOrder float64 `json:"partial_order"` // to the first delivery at an honest replica
	GlobalOrder  float64 `json:"global_order"`  // to the first settlement at an honest replica
	Reply        float64 `json:"reply"`         // to the client's f+1st matching receipt
}

// Sum adds the five stages.
func (s Stages) Sum() float64 {
	return s.Send + s.Preprocess + s.PartialOrder + s.GlobalOrder + s.Reply
}

// Final describes the honest replicas that were running at the end. A run
// that has healed and drained has Converged, and nothing Open or Escrowed.
type Final struct {
	Stopped   int  `json:"replicas"`
	Open      int  `json:"open"`      // the most open transactions at any of them; not scaled
	Escrowed  bool `json:"escrowed"`  // one of them holds money in escrow
	Converged bool `json:"converged"` // there is at least one, and all have the same holdings
}

// Bucket is a non-empty bucket of an HDR histogram of latencies.
type Bucket struct {
	UpToMicros int64 `json:"up_to_us"`
	Count      int   `json:"count"`
}

// Point is one Step of a run. Confirmations count where they were answered.
type Point struct {
	TimeS         float64          `json:"time_s"` // the step's start, since the load began
	OfferedTPS    float64          `json:"offered_tps"`
	ThroughputTPS ByClass[float64] `json:"throughput_tps"`
	LatencyMS     ByClass[float64] `json:"latency_ms"` // the mean; 0 when nothing was confirmed
	Waiting       int              `json:"waiting"`    // sent and not answered at the step's end
}

// BlockSpan is the life of a block, in seconds since the load began.
type BlockSpan struct {
	Lane       int     `json:"lane"`
	Rank       uint64  `json:"rank"`
	Txs        int     `json:"txs"`
	ProposedS  float64 `json:"proposed_s"` // DeliveredS when no proposal is known
	DeliveredS float64 `json:"delivered_s"`
	OrderedS   float64 `json:"ordered_s"` // -1 when it never reached the global log
}

// OK reports whether the run went to its end and passed the audit.
func (s *Summary) OK() bool { return s.Verdict == Pass && s.Incomplete == "" }

// Confirmed counts the transactions that got f+1 matching receipts.
func (s *Summary) Confirmed() int { return s.Committed + s.Aborted }
