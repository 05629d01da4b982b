// Package control is what passes between the coordinator of a real run and its agents.
//
// The coordinator writes Commands to an agent's standard input and reads Events from its standard output,
// one JSON value a line. Both ends are the same build, so none of this is a stable format. An agent stops,
// and leaves its files complete, when its standard input closes.
//
//	coordinator   Setup              Join          Begin
//	agent               Prepared          Ready          Usage or Counts, twice a second
package control

import (
	"fmt"
	"time"

	"github.com/rs/zerolog"

	config "github.com/orthrus-bft/orthrus/experiment-config"
	"github.com/orthrus-bft/orthrus/internal/load"
	"github.com/orthrus-bft/orthrus/iss-base/cluster"
	"github.com/orthrus-bft/orthrus/iss-base/fault"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

// Verb and a role are the arguments that start an agent.
const (
	Verb        = "agent"
	RoleReplica = "replica"
	RoleLoad    = "load"
)

const (
	// StopTimeout is how long an agent may take to stop before it gives up on a clean end.
	StopTimeout = 30 * time.Second
	// ConnectTimeout is how long it may take to reach every replica.
	ConnectTimeout = time.Minute
)

// The files that agents read from their working folder.
const (
	GenesisFile  = "genesis.json"
	TraceFile    = "trace.csv"
	BalancesFile = "balances.csv"
)

// The endings of the files that an agent writes, after its Setup.Name.
const (
	TrailSuffix       = ".trail"
	SamplesSuffix     = ".samples"
	LogSuffix         = ".log"
	KeptLogSuffix     = ".log.jsonl"
	KeptResultSuffix  = ".result.json"
	CPUProfileSuffix  = ".cpu.pprof"
	HeapProfileSuffix = ".heap.pprof"
)

// ReplicaName is the Setup.Name of a replica's process. Life counts its restarts.
func ReplicaName(id, life int) string {
	if life == 0 {
		return fmt.Sprintf("replica-%d", id)
	}
	return fmt.Sprintf("replica-%d-restart-%d", id, life)
}

// Command has one field set.
type Command struct {
	Setup *Setup `json:",omitempty"`
	Join  *Join  `json:",omitempty"`
	// Begin is when the load starts, on the run's clock.
	Begin *time.Duration `json:",omitempty"`
}

// Setup tells an agent what it is.
type Setup struct {
	// Name starts the names of the agent's files.
	Name     string
	Run      config.Run
	LogLevel zerolog.Level
	// Profile asks for CPU and heap profiles of the load window.
	Profile bool
	Replica *ReplicaSetup `json:",omitempty"`
	Load    *LoadSetup    `json:",omitempty"`
}

// ReplicaSetup is a replica's part of Setup. Its key comes this way and never touches a disk.
type ReplicaSetup struct {
	Identity cluster.Identity
	// Host and Ports are what it binds. A port of 0 is any free one.
	Host  string
	Ports Ports
	// Delays, if set, gives its emulated one-way delay to each replica.
	Delays []time.Duration
	// Durable keeps its state on disk, and KeepLog asks for its log and result.
	Durable, KeepLog bool
}

// Ports are a replica's ports.
type Ports struct{ Peer, Client int }

// LoadSetup is a load generator's part of Setup.
type LoadSetup struct {
	ClusterID ledger.ClusterID
	Clients   []load.Client
	Parts     int
}

// Join describes the cluster, once every replica has its ports.
type Join struct {
	// Cluster has no genesis: replicas read GenesisFile.
	Cluster cluster.Description
	// Origin is when the run's clock reads 0, on this host's wall clock. Replicas start then.
	Origin time.Time
	// FaultsFrom is when the load is planned to start. The times of wrapped faults count from it.
	FaultsFrom time.Duration
}

// Event has one field set.
type Event struct {
	// Prepared says that the agent awaits Join. A replica gives the ports that it has bound.
	Prepared *Ports `json:",omitempty"`
	// Ready says that it is connected to every replica.
	Ready  bool         `json:",omitempty"`
	Usage  *Usage       `json:",omitempty"`
	Counts *load.Counts `json:",omitempty"`
	// Finished says that its files are complete and that it is about to exit.
	Finished bool `json:",omitempty"`
}

// Usage is what a replica's process has done and used.
type Usage struct {
	PID int
	// CPU counts from the start of the load.
	CPU time.Duration
	// RSS and PeakRSS are in bytes.
	RSS, PeakRSS uint64
	// Checkpoint is the replica's latest, and Settled counts its receipts.
	Checkpoint, Settled uint64
}

// Faults returns a replica's faults, for a load that starts at from.
func Faults(run config.Run, id int, from time.Duration) []fault.Fault {
	var faults []fault.Fault
	for _, f := range run.FaultsOf(id) {
		faults = append(faults, fault.Fault{Kind: f.Kind, At: from + f.At, For: f.For, Seed: run.Seed})
	}
	return faults
}
