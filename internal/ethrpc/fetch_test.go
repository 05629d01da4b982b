package ethrpc

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/orthrus-bft/orthrus/internal/textfile"
)

const secret = "my-api-key"

var alice, bob = "0x" + strings.Repeat("aa", 20), "0x" + strings.Repeat("bb", 20)

// Every fifth block is empty. The others hold a call and a contract creation.
func blockJSON(number uint64) string {
	txs := fmt.Sprintf(`{"hash":"0x01","nonce":"0x%x","from":%q,"to":%q,"value":"0x56bc75e2d63100001","input":"0xa9059cbb0000"},`+
		`{"hash":"0x02","nonce":"0x0","from":%[3]q,"to":null,"value":"0x0","input":"0x"}`, number, alice, bob)
	if number%5 == 0 {
		txs = ""
	}
	return fmt.Sprintf(`{"number":"0x%x","transactions":[%s]}`, number, txs)
}

// A standIn is an Ethereum node on loopback. Its fault may answer a request in its place.
type standIn struct {
	mu    sync.Mutex
	asked map[uint64]int
	fault func(w http.ResponseWriter, number uint64, try int) bool
}

func (s *standIn) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	var request struct {
		Method string
		Params [2]json.RawMessage
	}
	if json.NewDecoder(r.Body).Decode(&request) != nil || request.Method != "eth_getBlockByNumber" || string(request.Params[1]) != "true" {
		w.WriteHeader(http.StatusBadRequest)
		return
	}
	number, _ := strconv.ParseUint(strings.Trim(string(request.Params[0]), `"`), 0, 64)
	s.mu.Lock()
	defer s.mu.Unlock()
	s.asked[number]++
	if s.fault == nil || !s.fault(w, number, s.asked[number]) {
		fmt.Fprintf(w, `{"jsonrpc":"2.0","id":1,"result":%s}`, blockJSON(number))
	}
}

func (s *standIn) tries(number uint64) int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.asked[number]
}

func newJob(t *testing.T, fault func(http.ResponseWriter, uint64, int) bool) (*Job, *standIn) {
	node := &standIn{asked: map[uint64]int{}, fault: fault}
	server := httptest.NewServer(node)
	t.Cleanup(server.Close)
	return &Job{URL: server.URL + "/" + secret, First: 1, Last: 20, Out: filepath.Join(t.TempDir(), "out.csv.gz"),
		Parallel: 4, Retries: 2, FirstPause: time.Millisecond, Progress: func(uint64) {}, Warn: func(string) {}}, node
}

func finish(t *testing.T, job *Job) {
	t.Helper()
	want := header
	for n := 1; n <= 20; n++ {
		if n%5 != 0 {
			want += fmt.Sprintf("%d,0,0x01,%[1]d,%s,%s,100000000000000000001,0xa9059cbb\n%[1]d,1,0x02,0,%[3]s,,0,0x\n", n, alice, bob)
		}
	}
	transactions, err := job.Run(t.Context())
	got, _ := textfile.ReadAll(job.Out, 1<<20)
	files, _ := os.ReadDir(filepath.Dir(job.Out))
	if err != nil || transactions != 32 || string(got) != want || len(files) != 1 {
		t.Fatalf("%d transactions, error %v, files %v:\n%s", transactions, err, files, got)
	}
}

func TestPassingFaultsAreRetried(t *testing.T) {
	job, _ := newJob(t, func(w http.ResponseWriter, number uint64, try int) bool {
		switch {
		case try > 2:
			return false
		case number == 1:
			w.WriteHeader(http.StatusTooManyRequests)
		case number == 2:
			fmt.Fprint(w, `{"error":{"code":-32005,"message":"limit exceeded"}}`)
		case number == 3:
			fmt.Fprint(w, "<html>")
		case number == 4:
			fmt.Fprintf(w, `{"result":%s}`, blockJSON(99))
		case number == 6:
			panic(http.ErrAbortHandler)
		default:
			return false
		}
		return true
	})
	finish(t, job)
}

func TestAFailedDownloadResumesFromAnyCut(t *testing.T) {
	for _, lost := range []int64{0, 1, 90, 300} {
		job, node := newJob(t, func(w http.ResponseWriter, number uint64, try int) bool {
			if number == 13 && try <= 3 {
				w.WriteHeader(http.StatusBadGateway)
			}
			return number == 13 && try <= 3
		})
		if _, err := job.Run(t.Context()); err == nil || !strings.Contains(err.Error(), "block 13, after 3 tries") {
			t.Fatalf("got %v", err)
		}
		if _, err := os.Stat(job.Out); err == nil {
			t.Fatal("an incomplete trace has the finished one's name")
		}
		info, err := os.Stat(job.partialPath())
		if err != nil || os.Truncate(job.partialPath(), info.Size()-lost) != nil {
			t.Fatal("cannot tear the partial file", err)
		}
		finish(t, job)
		if node.tries(8) != 1 {
			t.Errorf("a saved block was asked for %d times", node.tries(8))
		}
	}
}

func TestAnInterruptedDownloadResumes(t *testing.T) {
	job, node := newJob(t, nil)
	ctx, cancel := context.WithCancel(t.Context())
	job.Progress = func(blocks uint64) {
		if blocks == 8 {
			cancel()
		}
	}
	if _, err := job.Run(ctx); err == nil || !strings.Contains(err.Error(), "interrupted") {
		t.Fatalf("got %v", err)
	}
	finish(t, job)
	if node.tries(7) != 1 {
		t.Errorf("a saved block was asked for %d times", node.tries(7))
	}
}

func TestLastingFaultsAreNotRetried(t *testing.T) {
	for _, c := range []struct {
		status     int
		body, want string
	}{
		{401, "", "HTTP 401"},
		{307, "", "HTTP 307"},
		{200, `{"result":null}`, "does not have it"},
		{200, `{"error":{"code":-32601,"message":"no such method"}}`, "no such method"},
		{200, `{"result":{"number":"0x1","transactions":["0x01"]}}`, "full transactions"},
	} {
		job, node := newJob(t, func(w http.ResponseWriter, _ uint64, _ int) bool {
			w.Header().Set("Location", "/elsewhere")
			w.WriteHeader(c.status)
			fmt.Fprint(w, c.body)
			return true
		})
		_, err := job.Run(t.Context())
		files, _ := os.ReadDir(filepath.Dir(job.Out))
		if err == nil || !strings.Contains(err.Error(), c.want) || node.tries(1) != 1 || len(files) != 0 {
			t.Errorf("got %v after %d tries, leaving %v; want %q", err, node.tries(1), files, c.want)
		}
	}
}

func TestMessagesLeaveOutTheURL(t *testing.T) {
	job, _ := newJob(t, func(http.ResponseWriter, uint64, int) bool { panic(http.ErrAbortHandler) })
	job.Warn = func(text string) {
		if strings.Contains(text, secret) {
			t.Error(text)
		}
	}
	if _, err := job.Run(t.Context()); err == nil || strings.Contains(err.Error(), secret) {
		t.Errorf("got %v", err)
	}
}

func TestParseRange(t *testing.T) {
	for text, want := range map[string]string{"17,198,000–17,202,000": "17198000 17202000", "5": "5 5", "0..3": "0 3", "9-3": "", "1-": "", "latest": ""} {
		first, last, err := ParseRange(text)
		if (err != nil) != (want == "") || err == nil && fmt.Sprint(first, last) != want {
			t.Errorf("%q gave %d, %d, %v", text, first, last, err)
		}
	}
}

func FuzzBlockRows(f *testing.F) {
	f.Add([]byte(blockJSON(1)))
	f.Fuzz(func(t *testing.T, answer []byte) {
		rows, _ := blockRows(answer, 1, true)
		for row := range strings.Lines(string(rows)) {
			if !strings.HasPrefix(row, "1,") || strings.Count(row, ",") != strings.Count(header, ",") {
				t.Fatalf("bad row %q", row)
			}
		}
	})
}
