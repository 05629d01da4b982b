package fault

import (
	"github.com/orthrus-bft/orthrus/iss-base/orderer"
	"github.com/orthrus-bft/orthrus/iss-base/replica"
)

// New makes a replica that has the given faults. With none, it is replica.New. It leaves Crash and Restart
// to the driver. Garbage also sends raw bytes if env is a RawSender.
func New(config replica.Config, env replica.Env, faults []Fault) (replica.Machine, error) {
	protocol, resolved, err := orderer.Resolve(config.Settings)
	if err != nil {
		return nil, err
	}
	raw, _ := env.(RawSender)
	txSigner, _ := env.(TxSigner)
	var actors []*actor
	for _, f := range faults {
		if err := Validate(f.Kind, protocol); err != nil {
			return nil, err
		}
		if k, _ := lookup(f.Kind); k.arm != nil {
			a := &actor{
				fault: f, id: config.ID, settings: resolved, protocol: protocol,
				cluster: config.Cluster, genesis: config.Genesis, keys: config.Keys, env: env, raw: raw, txSigner: txSigner,
			}
			k.arm(a)
			config, env = a.wrapConfig(config), actorEnv{a.env, a}
			actors = append(actors, a)
		}
	}
	correct, err := replica.New(config, env)
	if err != nil {
		return nil, err
	}
	var machine replica.Machine = correct
	// The first actor is nearest the wire, in both directions.
	for i := len(actors) - 1; i >= 0; i-- {
		machine = actorMachine{machine, actors[i]}
	}
	return machine, nil
}
