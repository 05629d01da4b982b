package fault_test

import (
	"fmt"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/orthrus-bft/orthrus/deployment/sim"
	config "github.com/orthrus-bft/orthrus/experiment-config"
	"github.com/orthrus-bft/orthrus/iss-base/fault"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/message"
	"github.com/orthrus-bft/orthrus/iss-base/orderer"
	"github.com/orthrus-bft/orthrus/iss-base/replica"
)

var registrations atomic.Int64

// register gives a kind a name that is free even when the test runs again.
func register(t *testing.T, build func(int, replica.Env) fault.Behaviour) string {
	name := fmt.Sprint(t.Name(), " ", registrations.Add(1))
	fault.Register(name, build)
	return name
}

func behave(int, replica.Env) fault.Behaviour { return fault.Behaviour{} }

func smallCluster(t *testing.T, duration time.Duration) *sim.Cluster {
	t.Helper()
	run := config.Default()
	run.Network, run.Rate, run.Warmup, run.Duration, run.Workload.Accounts = config.LAN, 20, 0, duration, 20
	c, err := sim.New(run)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func TestRegisterRefusesWhatCouldNotBeUsed(t *testing.T) {
	t.Parallel()
	panics := func(name string, build func(int, replica.Env) fault.Behaviour) (did bool) {
		defer func() { did = recover() != nil }()
		fault.Register(name, build)
		return false
	}
	for _, name := range []string{"", " ", "a:1", "a@1s", "a,b", fault.Mute, "CRASH", register(t, behave)} {
		if !panics(name, behave) {
			t.Errorf("the name %q was accepted", name)
		}
	}
	if !panics("unbuilt", nil) || slices.Contains(fault.Kinds(), "unbuilt") {
		t.Error("a kind without a build function was accepted")
	}
}

func TestARegisteredKindCanBeNamedInAConfig(t *testing.T) {
	t.Parallel()
	name := register(t, behave)
	parsed, err := config.ParseFault(name + ":1@2s")
	if err != nil {
		t.Fatal(err)
	}
	if err := fault.Validate(parsed.Kind, orderer.Protocol{}); err != nil || fault.Honest(name) || !slices.Contains(fault.Kinds(), name) {
		t.Errorf("%v; honest: %v; kinds: %v", err, fault.Honest(name), fault.Kinds())
	}
}

func TestABehaviourActsOnlyWhileItsFaultIsActive(t *testing.T) {
	t.Parallel()
	c, called := smallCluster(t, 3*time.Second), map[string]bool{}
	c.Inject(1, fault.Fault{At: time.Second, For: time.Second, Kind: register(t, func(id int, env replica.Env) fault.Behaviour {
		call := func(hook string) {
			if called[hook] = true; id != 1 || env.Now() < time.Second || env.Now() >= 2*time.Second {
				t.Errorf("%s was called at replica %d at %v", hook, id, env.Now())
			}
		}
		return fault.Behaviour{
			Send:    func(_ int, m message.Message) message.Message { call("Send"); return m },
			Receive: func(_ int, m message.Message) message.Message { call("Receive"); return m },
			Propose: func(orderer.Slot, *message.Block) { call("Propose") },
			Tick:    func() { call("Tick") },
		}
	})})
	if _, err := c.Finish(); err != nil || len(called) != 4 {
		t.Errorf("%v; called: %v", err, called)
	}
}

func TestARegisteredKindSendsOnlyWhatALinkCanCarry(t *testing.T) {
	t.Parallel()
	c := smallCluster(t, time.Second)
	genuine := c.Sign(ledger.Draft{Debits: []ledger.Debit{{Nonce: 1}}})
	belied, torn := *genuine, *genuine
	belied.Debits, torn.Raw = []ledger.Debit{{Nonce: 2}}, torn.Raw[:9]
	c.Inject(1, fault.Fault{Kind: register(t, func(_ int, env replica.Env) fault.Behaviour {
		return fault.Behaviour{Tick: func() {
			env.Send(0, &message.Forward{Txs: []*ledger.Tx{&belied}})
			env.Send(2, &message.Forward{Txs: []*ledger.Tx{&torn}})
		}}
	})})
	forwards := 0
	c.SetFilter(func(p sim.Packet) sim.Fate {
		if forward, ok := p.Message.(*message.Forward); ok && p.From == 1 {
			if forwards++; p.To != 0 || forward.Txs[0].Debits[0].Nonce != 1 {
				t.Errorf("replica %d got %+v", p.To, forward.Txs[0].Draft)
			}
		}
		return sim.Fate{}
	})
	if c.RunUntil(100 * time.Millisecond); forwards == 0 {
		t.Error("nothing was forwarded")
	}
}
