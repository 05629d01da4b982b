package fleet

import (
	"bytes"
	"context"
	"errors"
	"io"
	"io/fs"
	"slices"
	"strings"
	"testing"

	"github.com/orthrus-bft/orthrus/analysis"
	"github.com/orthrus-bft/orthrus/deployment"
	config "github.com/orthrus-bft/orthrus/experiment-config"
	"github.com/orthrus-bft/orthrus/internal/agent/control"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/trail"
	_ "github.com/orthrus-bft/orthrus/orthrus"
)

// shelf is a host that only holds files. With nil files, it is lost.
type shelf struct {
	Host
	name  string
	files map[string][]byte
}

func (s shelf) Name() string        { return s.name }
func (shelf) ListenAddress() string { return "127.0.0.1" }

func (s shelf) Get(_ context.Context, name string) (io.ReadCloser, error) {
	if s.files == nil {
		return nil, errors.New("connection lost")
	}
	if content, ok := s.files[name]; ok {
		return io.NopCloser(bytes.NewReader(content)), nil
	}
	return nil, fs.ErrNotExist
}

func planned(t *testing.T, run config.Run, plan Plan) *fleet {
	f, err := newFleet(deployment.Job{Run: run, Dir: t.TempDir(), Recorder: analysis.NewRecorder(deployment.Info(run))}, plan)
	if err != nil {
		t.Fatal(err)
	}
	return f
}

func TestPlacesPortsKeysAndClients(t *testing.T) {
	a, b := shelf{name: "a"}, shelf{name: "b"}
	run := config.Default()
	run.Network = config.WAN
	f := planned(t, run, Plan{Replicas: []Host{a, b, a, a}, Loaders: []Host{a, b, b}, FirstPort: 7000, EmulateDelay: true})
	for id, want := range []int{7000, 7000, 7002, 7004} {
		setup := f.newReplica(id, 0, f.firstPorts(id)).setup.Replica
		if setup.Ports != (control.Ports{Peer: want, Client: want + 1}) || setup.Identity.Replica != id || f.cluster.Admits(setup.Identity) != nil {
			t.Errorf("replica %d has ports %v and the key of %d", id, setup.Ports, setup.Identity.Replica)
		}
	}
	var parts []int
	for _, loader := range f.newLoaders() {
		for _, client := range loader.setup.Load.Clients {
			if parts = append(parts, client.Part); loader.setup.Load.Parts != 4 || slices.Index(client.Delays, 0) != client.Part {
				t.Errorf("client %d of %d has the delays %v", client.Part, loader.setup.Load.Parts, client.Delays)
			}
		}
	}
	if slices.Sort(parts); !slices.Equal(parts, []int{0, 1, 2, 3}) {
		t.Errorf("the parts are %v", parts)
	}
	if again := planned(t, run, f.plan); again.cluster.ID == f.cluster.ID {
		t.Error("two runs have the same keys")
	}
	f.plan.FirstPort = 65531
	if _, err := newFleet(f.job, f.plan); err == nil {
		t.Error("ports beyond the last were accepted")
	}
}

func TestALostHostIsNamedAndTheRestCounts(t *testing.T) {
	receipt := ledger.Receipt{ID: ledger.TxID{1}, Outcome: ledger.Committed}
	var trailFile, sampleFile bytes.Buffer
	trails, samples := trail.NewWriter(&trailFile), analysis.NewSampleWriter(&sampleFile)
	trails.Settled(2, []ledger.Receipt{receipt})
	trails.Stopped(5, ledger.Totals{})
	samples.Write(analysis.Sample{ID: receipt.ID, Scheduled: 1, Answered: 3, Outcome: receipt.Outcome})
	if err := errors.Join(trails.Flush(), samples.Flush()); err != nil {
		t.Fatal(err)
	}
	kept := shelf{name: "kept", files: map[string][]byte{"load-0.samples": sampleFile.Bytes()}}
	f := planned(t, config.Default(), Plan{Replicas: []Host{shelf{name: "gone"}, kept, kept, kept}, Loaders: []Host{kept}})
	f.members = f.newLoaders()
	for id := range f.plan.Replicas {
		kept.files[control.ReplicaName(id, 0)+control.TrailSuffix] = trailFile.Bytes()
		f.members = append(f.members, f.newReplica(id, 0, control.Ports{}))
	}
	if err := f.collect(); err == nil || !strings.Contains(err.Error(), "gone") {
		t.Fatalf("got %v", err)
	}
	if r := f.job.Recorder.Finish(); r.Verdict != analysis.Pass || r.Committed != 1 || r.Final.Stopped != 3 {
		t.Fatalf("verdict %s %v, %d committed, %d replicas", r.Verdict, r.Findings, r.Committed, r.Final.Stopped)
	}
}
