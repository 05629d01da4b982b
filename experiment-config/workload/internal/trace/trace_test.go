package trace

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/holiman/uint256"
)

// Short names stand for addresses in the samples.
var addresses = strings.NewReplacer("@A", "0x"+strings.Repeat("aa", 20), "@B", "0x"+strings.Repeat("bb", 20),
	"@C", "0x"+strings.Repeat("cc", 20), "@MIXED", "0X"+strings.Repeat("Aa", 20))

const (
	header = "from_address,to_address,value,input\n"
	rows   = "@A,@B,100000000000000000001,0x\n@B,@C,0,0xa9059cbb\n@C,,7,0x6080\n"
	txs    = `{"from":"@A","to":"@B","value":"0x56bc75e2d63100001","input":"0x","type":"0x2"},` +
		`{"accessList":[{"address":"@A"}],"from":"@B","to":"@C","value":"0x0","input":"0xa9059cbb"},` +
		`{"from":"@C","to":null,"value":"0x07","input":"0x6080"}`
	block = `{"number":"0x1","withdrawals":[{"address":"@A","amount":"0x1"}],"transactions":[` + txs + `]}`
)

var clean = []string{"payment aa bb 100000000000000000001", "call bb cc 0", "creation cc 00 7"}

func describe(into *[]string) func(*Record) error {
	return func(r *Record) error {
		kind := []string{"payment", "call", "creation", "untyped", "balance"}[r.Kind]
		*into = append(*into, fmt.Sprintf("%s %02x %02x %s", kind, r.From[19], r.To[19], r.Amount.Dec()))
		return nil
	}
}

func decode(text string) (records, warnings []string, err error) {
	warn := func(text string) { warnings = append(warnings, text) }
	err = Decode("t.csv", strings.NewReader(addresses.Replace(text)), warn, describe(&records))
	return records, warnings, err
}

func TestEveryFormGivesTheSameRecords(t *testing.T) {
	long := "0xa9059cbb" + strings.Repeat("00", 400<<10)
	for name, c := range map[string]struct{ text, warning string }{
		"ethereum-etl":    {text: header + rows},
		"no last newline": {text: strings.TrimSpace(header + rows)},
		"CRLF":            {text: strings.ReplaceAll(header+rows, "\n", "\r\n")},
		"semicolons":      {text: "sep=;\n" + strings.ReplaceAll(header+rows, ",", ";")},
		"tabs":            {text: strings.ReplaceAll(header+rows, ",", "\t")},
		"padding":         {text: strings.ReplaceAll(header+rows, ",", " , ")},
		"blank rows":      {text: "\n,,,\n" + header + "\n  \n" + rows + ",,,\n"},
		"long call data":  {text: header + strings.Replace(rows, "0xa9059cbb", long, 1)},
		"other order and case": {text: `"Input","VALUE",note,To Address,From Address` +
			"\n0x,\"100,000,000,000,000,000,001\",\"a,\nb\",@B,@MIXED\n0XA9059CBB,0.0,,@C,@B\n0x6080,7,,NULL,@C\n"},
		"XBlock":       {text: "from,to,toCreate,value,callingFunction\n@A,@B,None,100000000000000000001,None\n@B,@C,None,0,0xa9059cbb\n@C,None,@A,7,0x6080\n"},
		"joined files": {text: header + "@A,@B,100000000000000000001,0x\n\ufeffvalue,from,to,input\n0,@B,@C,0xa9059cbb\n7,@C,,0x\n"},
		"title":        {"Export of \"May, 2023\n\n" + header + rows, `line 1: skipped "Export of`},
		"comment":      {header + "#@A,@B,5,0x\n" + rows, `line 2: skipped "#0xaa`},
		"JSON Lines": {text: `{"type":"transaction","from_address":"@A","to_address":"@B","value":100000000000000000001,"input":"0x"}` + "\n\n" +
			`{"block":"12","from_address":"@B","to_address":"@C","value":"0","input":"` + long + `"}` + "\r\n" + `{"from_address":"@C","value":7,"input":"0x6080"}`},
		"bare block": {text: block},
		"envelope":   {text: `{"jsonrpc":"2.0","id":1,"error":null,"result":` + block + `}`},
		"batch":      {text: `[{"id":1,"result":{"transactions":[]}},` + "\n" + `{"id":2,"result":` + block + `}]`},
		"other types": {`{"type":"token_transfer","from_address":"@A","to_address":"@B","value":5}` + "\n" + `{"type":"block"}` + block,
			`line 1: skipped a record of type "token_transfer", which is not a transaction (and 1 more`},
	} {
		t.Run(name, func(t *testing.T) {
			records, warnings, err := decode(c.text)
			if err != nil || !slices.Equal(records, clean) {
				t.Fatalf("got %q, %v", records, err)
			}
			checkWarning(t, warnings, c.warning)
		})
	}
}

func checkWarning(t *testing.T, warnings []string, want string) {
	t.Helper()
	if want == "" && len(warnings) > 0 || want != "" && (len(warnings) != 1 || !strings.Contains(warnings[0], want)) {
		t.Errorf("warnings are %q, want %q", warnings, want)
	}
}

func TestUnitsAndDoubtfulValues(t *testing.T) {
	for _, c := range []struct{ text, records, warning string }{
		{"7,12,40,0.25,0.003\n8,1,2,8.91E-07,\n", "untyped 0c 28 250000000000000000|untyped 01 02 891000000000", ""},
		{"ID;Sender;Receiver;Amount;Fee\n7;12;40;0,125;0,003\n", "untyped 0c 28 125000000000000000", ""},
		{"1,0\n2,0.177160837\n", "balance 01 00 0|balance 02 00 177160837000000000", ""},
		{"1;1,234\n", "balance 01 00 1234000000000000000", ""},
		{"@A,5\n", "balance aa 00 5", ""},
		{"address,eth_balance\n@A,5\n", "balance aa 00 5", ""},
		{`{"address":"@A","balance_eth":0.5}`, "balance aa 00 500000000000000000", ""},
		{"1,0.0000000000000000019\n", "balance 01 00 1", "line 1: \"0.0000000000000000019\" is finer than one wei"},
		{"from,to,value\n@A,@B,1\n", "untyped aa bb 1", `line 2: the row has no "input"`},
		{header + "@A,@B,4.17847E+16,0x\n@A,@B,1E+18,0x\n", "payment aa bb 41784700000000000|payment aa bb 1000000000000000000",
			`t.csv: line 2: "4.17847E+16" is in scientific notation, as a spreadsheet saves it: precision was lost (and 1 more`},
		{"from;to;value;input\n@A;@B;4,17847E+16;0x\n@A;@B;1.000.000;0x\n", "payment aa bb 41784700000000000|payment aa bb 1000000", "precision"},
	} {
		records, warnings, err := decode(c.text)
		if got := strings.Join(records, "|"); err != nil || got != c.records {
			t.Errorf("%q gave %q, %v", c.text, got, err)
		}
		checkWarning(t, warnings, c.warning)
	}
}

func TestErrorsNameTheLineAndTheCause(t *testing.T) {
	for text, want := range map[string]string{
		"hello\n":                                         "line 1: \"hello\" is not a known format",
		"title\nfrom,to,gas\n@A,@B,1\n":                   "line 2: the header has no column for value",
		"from,from_address,to,value\n":                    `line 1: the columns "from" and "from_address" mean the same`,
		rows + header:                                     "is above the header",
		"\n\n" + header + rows + "@A,@B":                  "line 7: the row has 2 columns, but the header has 4",
		header + "@A,@B,1,000,0x\n":                       "line 2: the row has 5 columns",
		header + "@A,@B,\"1,0x\n" + rows:                  "line 2: bad quoting",
		header + "0xabc,@B,1,0x\n":                        `line 2: from_address "0xabc" is not an address: it has 3 characters`,
		header + "#NAME?,@B,1,0x\n":                       `line 2: from_address "#NAME?"`,
		header + "@A,1.2E+47,1,0x\n":                      "a spreadsheet turned into a number",
		header + "@A,12,1,0x\n":                           "the accounts before it are addresses",
		header + "@A,@B,,0x\n":                            "line 2: value is empty",
		header + "@A,@B,-1,0x\n":                          "is negative",
		header + "@A,@B,0.5,0x\n":                         "is not a whole number of wei",
		header + "@A,@B,2e77,0x\n":                        "does not fit in 256 bits",
		header + "@A,@B,1e9999,0x\n":                      "does not fit in 256 bits",
		header + "@A,@B,1,transfer\n":                     "is not hex call data",
		"from;to;value\n@A;@B;1.000\n":                    "is ambiguous",
		"1,\"1,234\"\n":                                   "is ambiguous",
		"7,x,40,0.25,0.003\n8,1,2,3,0\n":                  "line 1: \"7,x,40,0.25,0.003\" is not a row of id,sender",
		"{\n\"from\":\"@A\",\n\"value\":\"x\"\n}":         `line 3: value "x" is not a number`,
		"{\"from\":\"@A\",\"value\":1,\"value\":2}":       "their values differ",
		block + "\n" + `{"from":"@A"}`:                    `line 2: the transaction has no "value"`,
		block + "\n\n" + `{"hash":"0x1"}`:                 "line 3: the object is neither",
		block + "\n" + block[:len(block)-2]:               "line 2: the JSON ends in the middle",
		block + "\n\nnot json":                            "line 3: bad JSON",
		`{"result":null}`:                                 "the node did not have it",
		`{"error":{"message":"rate limit"}}`:              "rate limit",
		`{"transactions":["@A000000000000000000000000"]}`: "only the hashes",
		strings.Repeat("[", 100):                          "nested more than",
	} {
		if _, _, err := decode(text); err == nil || !strings.HasPrefix(err.Error(), "t.csv: line ") || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gave %v, want %q", text, err, want)
		}
	}
}

type endless byte

func (e endless) Read(p []byte) (int, error) {
	return copy(p, bytes.Repeat([]byte{byte(e)}, len(p))), nil
}

func TestAnEndlessRowIsRefused(t *testing.T) {
	for _, start := range []string{header + rows, header + `"`, `{"input":"`} {
		text := io.MultiReader(strings.NewReader(addresses.Replace(start)), endless('0'))
		err := Decode("t", text, func(string) {}, func(*Record) error { return nil })
		if err == nil || !strings.Contains(err.Error(), "limit of 16 MiB") {
			t.Errorf("after %q: %v", start, err)
		}
	}
}

func TestAFolderIsReadInNumericOrder(t *testing.T) {
	dir := t.TempDir()
	for name, text := range map[string]string{
		"9.json":        `{"transactions":[{"from":"@A","to":"@B","value":"0x56bc75e2d63100001","input":"0x"}]}`,
		"10/block.csv":  header + "@B,@C,0,0xa9059cbb\n",
		"block-100.csv": header + "@C,,7,0x\n",
		"README.md":     "blocks",
		".DS_Store":     "\x00",
	} {
		path := filepath.Join(dir, name)
		if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path, []byte(addresses.Replace(text)), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	var records, warnings []string
	err := Read(dir, func(text string) { warnings = append(warnings, text) }, describe(&records))
	if err != nil || !slices.Equal(records, clean) {
		t.Fatalf("got %q, %v", records, err)
	}
	checkWarning(t, warnings, "README.md: skipped")
}

func FuzzDecode(f *testing.F) {
	for _, seed := range []string{header + rows, block, "7,12,40,0.25,0.003\n", "title\n1;2,5\n", `[{"address":"@A","balance":1e3}]`} {
		f.Add(addresses.Replace(seed))
	}
	f.Fuzz(func(t *testing.T, text string) {
		if _, _, err := decode(text); err != nil && !strings.HasPrefix(err.Error(), "t.csv: ") {
			t.Fatalf("the error does not name the file: %v", err)
		}
	})
}

func FuzzAmountsAreExact(f *testing.F) {
	f.Add(uint64(1), uint64(0), uint64(0), uint64(0))
	f.Add(^uint64(0), ^uint64(0), ^uint64(0), ^uint64(0))
	f.Fuzz(func(t *testing.T, a, b, c, d uint64) {
		want := uint256.Int{a, b, c, d}
		padded := strings.Repeat("0", etherDecimals) + want.Dec()
		point := len(padded) - etherDecimals
		for text, format := range map[string]numberFormat{
			want.Dec(): {}, want.Hex(): {}, want.PrettyDec(',') + ".00": {},
			padded[:point] + "." + padded[point:]: {ether: true}, want.Dec() + "e-18": {ether: true},
		} {
			var got uint256.Int
			if doubt, err := format.parse(text, &got); got != want || doubt != "" || err != nil {
				t.Errorf("%s gave %s, %q, %v", text, got.Dec(), doubt, err)
			}
		}
	})
}
