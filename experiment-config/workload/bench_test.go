package workload

import (
	"bufio"
	"fmt"
	"io"
	"runtime"
	"testing"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

const (
	csvHeader = "hash,nonce,block_number,transaction_index,from_address,to_address,value,input\n"
	csvRow    = "0x%064x,7,17198000,12,0x%040x,0x%040x,%d,%s\n"
	jsonRow   = `{"hash":"0x%064x","nonce":7,"block_number":17198000,"from_address":"0x%040x","to_address":"0x%040x","value":%d,"input":%q}` + "\n"
)

// BenchmarkLoad times all that a run waits for: reading, resets, keys and genesis. peak-MB is the most memory that the
// process has held so far, so run one case at a time for that figure.
func BenchmarkLoad(b *testing.B) {
	for _, c := range []struct {
		name, header, row string
		rowsPerAccount    int
	}{
		{"csv", csvHeader, csvRow, paperTransactions / paperAccounts},
		{"jsonl", "", jsonRow, paperTransactions / paperAccounts},
		{"many-accounts", csvHeader, csvRow, 3},
	} {
		for _, rows := range []int{200_000, 2_000_000} {
			b.Run(fmt.Sprintf("%s/rows=%d", c.name, rows), func(b *testing.B) {
				spec := specOf(save(b, func(file io.Writer) error {
					out, rng, accounts := bufio.NewWriter(file), random(1, 0), rows/c.rowsPerAccount
					fmt.Fprint(out, c.header)
					for i := range rows {
						to, input := rng.IntN(accounts), "0x"
						if rng.IntN(100) >= 46 {
							to, input = to/accountsPerObject, "0xa9059cbb"
						}
						fmt.Fprintf(out, c.row, i, rng.IntN(accounts), to, rng.Uint64(), input)
					}
					return out.Flush()
				}))
				for b.Loop() {
					w, _ := load(b, spec)
					w.Key(ledger.Address{})
				}
				var memory runtime.MemStats
				runtime.ReadMemStats(&memory)
				b.ReportMetric(float64(memory.Sys)/1e6, "peak-MB")
				b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*rows), "ns/row")
			})
		}
	}
}

func BenchmarkGenerate(b *testing.B) {
	for b.Loop() {
		load(b, DefaultSpec())
	}
}

func BenchmarkNext(b *testing.B) {
	w, _ := load(b, DefaultSpec())
	stream := w.Stream(0, 1)
	b.ReportAllocs()
	for b.Loop() {
		stream.Next()
	}
}
