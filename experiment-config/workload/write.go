package workload

import (
	"bufio"
	"encoding/hex"
	"fmt"
	"io"

	"github.com/pkg/errors"
)

// WriteTrace writes the trace that the workload was read from as one small CSV file, whatever its format and number of
// files. With that file as Spec.File, Load gives this workload again: it is how a trace travels to another machine.
func (w *Workload) WriteTrace(out io.Writer) error { return w.script.writeCSV(out) }

// WriteBalances is WriteTrace for Spec.Balances.
func (w *Workload) WriteBalances(out io.Writer) error {
	if w.opening == nil {
		return errors.New("the workload has no file of balances")
	}
	rows := bufio.NewWriter(out)
	fmt.Fprintln(rows, "address,balance_wei")
	for i, holder := range w.opening.holders.names {
		fmt.Fprintf(rows, "0x%x,%s\n", holder[:], w.opening.amounts[i].Dec())
	}
	return errors.WithStack(rows.Flush())
}

// Generate writes a generated workload as a trace in ethereum-etl's columns. If transactions is 0, it writes the pass
// that Load would generate.
func Generate(out io.Writer, spec Spec, transactions int) error {
	spec.File = ""
	if err := spec.Validate(); err != nil {
		return err
	}
	if transactions == 0 {
		transactions = passLength(spec.Accounts)
	}
	if transactions < 0 || transactions > MaxTransactions {
		return fmt.Errorf("transactions is %d; it must be from 1 to %d", transactions, MaxTransactions)
	}
	return generate(spec, transactions).writeCSV(out)
}

func (s *script) writeCSV(out io.Writer) error {
	if s.generated && (len(s.transfers) != s.len() || len(s.wide) > 0) {
		return errors.New("a trace cannot hold multi-payer or underfunded transactions")
	}
	rows := bufio.NewWriterSize(out, 64<<10)
	fmt.Fprintln(rows, "from_address,to_address,value,input")
	for _, t := range s.transfers[:s.original] {
		targets, input, amount := s.accounts.names, ",0x\n", s.amount(&t)
		if t.kind == call {
			targets, input = s.objects.names, ",0x01\n"
		}
		row := hex.AppendEncode(append(rows.AvailableBuffer(), "0x"...), s.accounts.names[t.from][:])
		row = hex.AppendEncode(append(row, ",0x"...), targets[t.to][:])
		row = append(append(append(row, ','), amount.Dec()...), input...)
		if _, err := rows.Write(row); err != nil {
			return errors.WithStack(err)
		}
	}
	return errors.WithStack(rows.Flush())
}
