package bench

import (
	"context"
	"encoding/binary"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/orthrus-bft/orthrus/analysis"
	"github.com/orthrus-bft/orthrus/deployment"
	"github.com/orthrus-bft/orthrus/deployment/local"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	_ "github.com/orthrus-bft/orthrus/protocols"
)

// model stands in for a cluster: it confirms up to a protocol's capacity, less what refusing the rest costs.
type model struct {
	capacity map[string]float64
	watch    func(local.Usage)
}

func (m model) Run(_ context.Context, job deployment.Job) error {
	r := job.Run
	capacity := m.capacity[r.Settings.Protocol]
	share := min(1, (capacity-min(capacity/2, max(0, r.Rate-capacity)/10))/r.Rate)
	for i := range int(r.Rate * r.Duration.Seconds()) {
		at := time.Duration(float64(i) / r.Rate * float64(time.Second))
		s := analysis.Sample{Payment: i%2 == 0, Scheduled: at, Answered: at + time.Millisecond, Outcome: ledger.Busy}
		if int(float64(i+1)*share) > int(float64(i)*share) {
			s.Outcome = ledger.Committed
		}
		binary.LittleEndian.PutUint64(s.ID[:], uint64(i+1)*0x9e3779b97f4a7c15)
		job.Recorder.Sample(s)
	}
	for at := time.Duration(0); m.watch != nil && at <= r.Duration; at += 100 * time.Millisecond {
		for id := range r.Settings.Replicas {
			m.watch(local.Usage{Replica: id, At: at, CPU: at / 100, RSSBytes: uint64(at / 100)})
		}
	}
	return nil
}

func measureModel(t *testing.T, capacity map[string]float64, names ...string) (*Report, error) {
	base, err := BaseRun(time.Second, []string{"accounts=10"})
	if err != nil {
		t.Fatal(err)
	}
	options := Options{Base: base, Protocols: []string{"orthrus", "iss"}, Measures: names, Repeat: 1, Soak: 3 * time.Second, Pause: time.Second}
	if err := options.Validate(); err != nil {
		t.Fatal(err)
	}
	return run(t.Context(), options, func(watch func(local.Usage)) deployment.Driver { return model{capacity, watch} })
}

func TestFindsThePeakAndDerivesTheRest(t *testing.T) {
	report, err := measureModel(t, map[string]float64{"orthrus": 12000, "iss": 6000}, "peak", "idle", "overload", "soak")
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		key, protocol string
		want          float64
	}{
		{"peak_tps", "orthrus", 12000}, {"peak_tps", "iss", 6000}, {"overload_of_peak", "iss", 91},
		{"idle_cpu", "iss", 4}, {"soak_tps", "orthrus", 6000}, {"soak_last_of_second", "iss", 150},
	} {
		if got, _ := report.median(Figure{Key: c.key}, c.protocol); math.Abs(got/c.want-1) > 0.05 {
			t.Errorf("%s of %s is %v, want about %v", c.key, c.protocol, got, c.want)
		}
	}
}

func TestARunThatFailsItsAuditGivesNoFigure(t *testing.T) {
	report, err := measureModel(t, map[string]float64{"orthrus": 1000}, "latency")
	if _, measured := report.median(Figure{Key: "latency_payment_ms"}, "iss"); measured || err == nil || !strings.Contains(err.Error(), "no-progress") {
		t.Fatalf("measured %v, error %v", measured, err)
	}
}

func TestCeiling(t *testing.T) {
	if got := ceiling(2, 4, 10*time.Microsecond); math.Round(got) != 50000 {
		t.Fatalf("got %v", got)
	}
}

func TestCaughtUp(t *testing.T) {
	var h history
	for second, own := range []uint64{10, 10, 10, 25, 35, 55, 70} {
		at := time.Duration(second) * time.Second
		h = append(h, local.Usage{At: at, Checkpoint: uint64(10 * (second + 2))}, local.Usage{Replica: 3, At: at, Checkpoint: own})
	}
	if at, ok := h.caughtUp(3, 3*time.Second, time.Minute); !ok || at != 5*time.Second {
		t.Fatalf("got %v, %v", at, ok)
	}
	if _, ok := h.caughtUp(3, 3*time.Second, 4*time.Second); ok {
		t.Fatal("caught up too early")
	}
}

func TestTable(t *testing.T) {
	r := &Report{Cores: 2, Replicas: 4, PayloadBytes: 500, Protocols: []string{"a", "b"}}
	for _, value := range []float64{900, 300, 400} {
		r.adder("a")(Figure{"k", "peak", "tx/s"}, value)
	}
	r.adder("b")(Figure{"k", "peak", "tx/s"}, 200)
	var out strings.Builder
	if err := r.WriteTable(&out); err != nil || !strings.HasSuffix(out.String(), "peak      tx/s   400 (300 to 900)   200   2.00\n") {
		t.Fatalf("%v\n%s", err, out.String())
	}
}

func TestRefusesBadOptions(t *testing.T) {
	for _, assignment := range []string{"replicas", "replicas=3", "replicas=4,7", "rate=5", "no_such_key=1"} {
		if _, err := BaseRun(time.Second, []string{assignment}); err == nil {
			t.Errorf("--set %s was accepted", assignment)
		}
	}
	base, _ := BaseRun(time.Second, nil)
	for want, spoil := range map[string]func(*Options){
		"unknown measure":  func(o *Options) { o.Measures = []string{"speed"} },
		"unknown protocol": func(o *Options) { o.Protocols = []string{"paxos"} },
		"twice":            func(o *Options) { o.Protocols = []string{"iss", "iss"} },
		"--repeat":         func(o *Options) { o.Repeat = 0 },
		"--peak":           func(o *Options) { o.Peak = math.NaN() },
		"not empty":        func(o *Options) { o.Out = "." },
	} {
		o := Options{Base: base, Protocols: []string{"iss"}, Repeat: 1, Soak: time.Minute, Pause: time.Minute}
		if spoil(&o); o.Validate() == nil || !strings.Contains(o.Validate().Error(), want) {
			t.Errorf("got %v, want %s", o.Validate(), want)
		}
	}
}
