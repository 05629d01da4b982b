package fault_test

import (
	"fmt"
	"log"
	"time"

	"github.com/orthrus-bft/orthrus/deployment/sim"
	config "github.com/orthrus-bft/orthrus/experiment-config"
	"github.com/orthrus-bft/orthrus/iss-base/fault"
	"github.com/orthrus-bft/orthrus/iss-base/message"
	"github.com/orthrus-bft/orthrus/iss-base/replica"
	_ "github.com/orthrus-bft/orthrus/protocols"
)

// A replica that signs its votes for another block than the one proposed. The others make a quorum without it.
func ExampleRegister() {
	fault.Register("contrary", func(_ int, env replica.Env) fault.Behaviour {
		return fault.Behaviour{Send: func(_ int, m message.Message) message.Message {
			vote, ok := m.(*message.Vote)
			if !ok {
				return m
			}
			ballot := vote.Ballot
			ballot.Digest[0]++
			return &message.Vote{Ballot: ballot, Signature: env.(fault.Insider).Sign(ballot.Statement())}
		}}
	})

	run := config.Default()
	run.Rate, run.Warmup, run.Duration, run.Workload.Accounts = 50, 0, time.Second, 20
	run.Faults = []config.Fault{{Kind: "contrary", Count: 1}}
	result, err := sim.Run(run)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Verdict, result.Unconfirmed)
	// Output: pass 0
}
