package sim_test

import (
	"crypto/ed25519"
	"crypto/tls"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"testing"
	"time"

	config "github.com/orthrus-bft/orthrus/experiment-config"
	"github.com/orthrus-bft/orthrus/experiment-config/workload"
	"github.com/orthrus-bft/orthrus/iss-base/crypto"
	"github.com/orthrus-bft/orthrus/iss-base/execution"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

// The BenchmarkCost functions give figures for cost.go. Run them with -cpu 1. Those that run a cluster
// include the simulator's own work, so they err on the high side.

func reportEach(b *testing.B, count int, unit string) {
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(count), "ns/"+unit)
}

func BenchmarkCostMessage(b *testing.B) {
	run := smallRun()
	run.Settings.Replicas, run.Settings.BlockRate, run.Rate = 32, 32, 0
	c := newCluster(b, run)
	for b.Loop() {
		c.RunUntil(c.Now() + time.Second)
	}
	reportEach(b, c.Traffic().Messages, "message")
}

func BenchmarkCostAdmit(b *testing.B) {
	run := smallRun()
	run.Workload.Accounts, run.Settings.PoolSize, run.Settings.BlockRate = 18_000, 1<<20, 4
	txs := make([]*ledger.Tx, 16_384)
	for range b.N {
		b.StopTimer()
		c := newCluster(b, run)
		stream, r := c.Workload().Stream(0, 1), c.Replica(0)
		for i := range txs {
			txs[i] = c.Sign(stream.Next())
		}
		b.StartTimer()
		fresh, _ := r.Screen(txs)
		if refused := r.Submit(fresh); len(fresh) != len(txs) || len(refused) > 0 {
			b.Fatalf("%d were fresh and %d refused", len(fresh), len(refused))
		}
	}
	reportEach(b, b.N*len(txs), "tx")
}

// BenchmarkCostOrder is all that one replica does for one transaction, admission and execution included.
func BenchmarkCostOrder(b *testing.B) {
	run := smallRun()
	run.Settings.Replicas, run.Settings.BlockRate, run.Rate, run.Duration = 7, 7, 10_000, time.Hour
	run.Workload.Accounts = 18_000
	c := newCluster(b, run)
	for b.Loop() {
		c.RunUntil(c.Now() + time.Second)
	}
	reportEach(b, b.N*int(run.Rate)*run.Settings.Replicas, "tx")
}

func BenchmarkCostSnapshot(b *testing.B) {
	run := smallRun()
	run.Workload.Accounts = 18_000
	c := newCluster(b, run)
	executor := execution.NewSerial(execution.Config{Genesis: c.Workload().Genesis(), Cluster: c.ID(), Instances: 4})
	block, stream := &execution.Block{}, c.Workload().Stream(0, 1)
	for range 100_000 {
		block.Txs = append(block.Txs, c.Sign(stream.Next()))
	}
	executor.Append(block)
	execution.Drain(executor)
	for seq := uint64(1); b.Loop(); seq++ {
		executor.Checkpoint(seq, 0)
		execution.Drain(executor)
	}
	reportEach(b, b.N*run.Workload.Accounts, "account")
}

// BenchmarkCostLink writes frames to a TLS connection on loopback. Each end is charged half.
func BenchmarkCostLink(b *testing.B) {
	for _, size := range []int{128, 1_000_000} {
		b.Run(fmt.Sprint(size, "B"), func(b *testing.B) {
			conn, frame := loopbackTLS(b), make([]byte, size)
			for b.Loop() {
				if _, err := conn.Write(frame); err != nil {
					b.Fatal(err)
				}
			}
			reportEach(b, 2*b.N, "end")
		})
	}
}

func loopbackTLS(b *testing.B) *tls.Conn {
	public, private, _ := ed25519.GenerateKey(nil)
	certificate, err := crypto.Certificate(0, private)
	if err != nil {
		b.Fatal(err)
	}
	listener, err := tls.Listen("tcp", "127.0.0.1:0", crypto.ListenTLS(certificate))
	if err != nil {
		b.Fatal(err)
	}
	b.Cleanup(func() { _ = listener.Close() })
	go func() {
		if conn, err := listener.Accept(); err == nil {
			_, _ = io.Copy(io.Discard, conn)
			_ = conn.Close()
		}
	}()
	conn, err := tls.Dial("tcp", listener.Addr().String(), crypto.DialTLS(crypto.PublicKey(public)))
	if err != nil {
		b.Fatal(err)
	}
	b.Cleanup(func() { _ = conn.Close() })
	return conn
}

func BenchmarkCostSync(b *testing.B) {
	file, err := os.Create(filepath.Join(b.TempDir(), "log"))
	if err != nil {
		b.Fatal(err)
	}
	b.Cleanup(func() { _ = file.Close() })
	for record := make([]byte, 4096); b.Loop(); {
		if _, err := file.Write(record); err != nil {
			b.Fatal(err)
		}
		if err := file.Sync(); err != nil {
			b.Fatal(err)
		}
	}
}

// BenchmarkPaperWAN is the simulator's own speed. One operation is one simulated second in the steady state.
func BenchmarkPaperWAN(b *testing.B) {
	for _, replicas := range []int{16, 128} {
		b.Run(fmt.Sprint(replicas), func(b *testing.B) {
			run := config.Default()
			run.Settings.Replicas, run.Settings.BlockRate, run.Workload.Assign = replicas, 16, workload.AssignBalanced
			run.Network, run.BandwidthMbps, run.SimBundle = config.WAN, 1000, 256
			run.Rate, run.Duration = 50_000, time.Hour
			c := newCluster(b, run)
			c.RunUntil(2 * run.Settings.SlowestPeriod())
			before := c.Traffic().Messages
			for b.Loop() {
				c.RunUntil(c.Now() + time.Second)
			}
			reportEach(b, c.Traffic().Messages-before, "message")
		})
	}
}
