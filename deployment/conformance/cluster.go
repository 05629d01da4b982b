package conformance

import (
	"testing"

	"github.com/orthrus-bft/orthrus/analysis"
	"github.com/orthrus-bft/orthrus/deployment/sim"
	config "github.com/orthrus-bft/orthrus/experiment-config"
)

// cluster is a simulated run that fails its test when anything goes wrong.
type cluster struct {
	*sim.Cluster
	t   *testing.T
	run config.Run
}

func start(t *testing.T, run config.Run) cluster {
	t.Helper()
	c, err := sim.New(run)
	if err != nil {
		t.Fatal(err)
	}
	return cluster{c, t, run}
}

// finish runs to the end. The audit must pass, every transaction must be confirmed, and the honest
// replicas that are up must end with the same state and nothing in escrow.
func (c cluster) finish() *analysis.Result {
	c.t.Helper()
	c.RunUntil(c.run.Duration)
	c.RunWhile(func() bool { return c.Pending() > 0 }, c.run.Duration+c.run.Drain)
	c.RunUntil(c.Now() + c.Settings().Timeout())
	result, err := c.Finish()
	if err != nil {
		c.t.Fatalf("with %d replicas: %v", c.run.Settings.Replicas, err)
	}
	if final := result.Final; !result.OK() || result.Confirmed() != result.Submitted || !final.Converged || final.Open > 0 || final.Escrowed {
		c.t.Fatalf("with %d replicas: verdict %s %q; outcomes %v of %d submitted; at the end %+v",
			c.run.Settings.Replicas, result.Verdict, result.Findings, result.Outcomes, result.Submitted, final)
	}
	return result
}
