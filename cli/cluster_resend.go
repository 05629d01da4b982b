package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/orthrus-bft/orthrus/internal/clusterdir"
	"github.com/orthrus-bft/orthrus/internal/wallet"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

func init() {
	register(resendCommand)
	register(historyCommand)
}

type receiptJSON struct {
	ID      string `json:"id,omitempty"`
	Outcome string `json:"outcome"`
	// Retry is the command that is safe to run next.
	Retry string `json:"retry,omitempty"`
}

func resendCommand() *cobra.Command {
	var f clusterFlags
	cmd := &cobra.Command{
		Use:   "resend [ID...]",
		Short: "Ask again for a transaction's outcome, without paying twice",
		Long: `Resend sends the very transaction that pay or call signed, and prints its outcome. The ledger settles it
at most once, however often it is sent. An ID may be cut to 8 digits. With none, resend takes every
transaction of the folder that has no outcome yet. The exit status is 0 only if all committed.`,
		Example: "  orthrus resend --dir demo 5f1c09aa\n  orthrus resend --dir demo --timeout 2m",
		RunE: func(cmd *cobra.Command, ids []string) error {
			folder, err := clusterdir.Open(f.dir)
			if err != nil {
				return usageError(err)
			}
			w := wallet.Wallet{Folder: folder}
			entries, unread := entriesToResend(w, ids)
			if len(entries) == 0 && unread == nil {
				cmd.PrintErrln("every transaction of this folder has its outcome")
			}
			ctx, cancel := f.deadline(cmd)
			defer cancel()
			failures := []error{unread}
			for _, result := range w.Resend(ctx, entries) {
				failures = append(failures, f.report(cmd, result))
			}
			return errors.Join(failures...)
		},
	}
	f.bindClient(cmd, sendTimeout)
	return cmd
}

func entriesToResend(w wallet.Wallet, ids []string) (entries []wallet.Entry, err error) {
	if len(ids) == 0 {
		return w.Pending()
	}
	for _, id := range ids {
		entry, err := w.Find(id)
		if err != nil {
			return nil, usageError(err)
		}
		entries = append(entries, entry)
	}
	return entries, nil
}

var abortCauses = map[ledger.Outcome]string{
	ledger.InsufficientFunds: "a payer's balance is too low",
	ledger.NonceUsed:         "a payer spent its nonce on another transaction",
	ledger.ContractFailed:    "an operation failed (check the object's value, balance and allow list)",
}

// report prints an outcome, and returns an error that says what to do unless the transaction committed.
func (f *clusterFlags) report(cmd *cobra.Command, r wallet.Result) (failure error) {
	id := r.Tx.ID.String()
	receipt := receiptJSON{ID: id, Outcome: cmp.Or(r.Outcome, ledger.OutcomeUnknown).String()}
	switch {
	case r.Outcome == ledger.Pending:
		receipt.Retry = f.resendLine(cmd, id)
		failure = fmt.Errorf("the outcome is unknown: %s\nThe transaction may still commit, so do not pay again. This asks again, and cannot pay twice:\n  %s",
			f.whyPending(r.Cause), receipt.Retry)
	case r.Outcome == ledger.LedgerFull:
		receipt.Retry = f.resendLine(cmd, id)
		failure = fmt.Errorf("the transaction was refused as %s: it would create an account or a shared object, and the ledger holds its max_accounts.\n"+
			"Those that exist are still served. It has moved nothing, but a replica with room may yet admit it. This asks again, and cannot pay twice:\n  %s",
			r.Outcome, receipt.Retry)
	case r.Outcome == ledger.OutcomeUnknown:
		failure = errors.New("the outcome is unknown: the transaction's nonce is spent, too long ago for the replicas to know by what.\n" +
			"It has committed or never will: check the balances before you pay again")
	case r.Outcome.Aborted():
		failure = fmt.Errorf("the transaction aborted and moved nothing: %s", abortCauses[r.Outcome])
	case r.Outcome.Refused():
		failure = fmt.Errorf("the transaction was refused and moved nothing: %w", cmp.Or(r.Cause, errors.New(r.Outcome.String())))
	}
	if r.Unrecorded != nil {
		cmd.PrintErrln("warning: the outcome could not be written down:", r.Unrecorded)
	}
	var unprinted error
	if f.json {
		unprinted = printJSONLine(cmd, receipt)
	} else {
		_, unprinted = fmt.Fprintln(cmd.OutOrStdout(), receipt.Outcome, id)
	}
	if unprinted != nil {
		unprinted = fmt.Errorf("transaction %s is %s, which could not be printed: %w", id, receipt.Outcome, unprinted)
	}
	return errors.Join(unprinted, failure)
}

func (f *clusterFlags) resendLine(cmd *cobra.Command, id string) string {
	elsewhere := *f // the user may paste it in another working folder
	if dir, err := filepath.Abs(f.dir); err == nil {
		elsewhere.dir = dir
	}
	return elsewhere.again(cmd, "resend", id)
}

func (f *clusterFlags) whyPending(cause error) string {
	switch {
	case errors.Is(cause, context.Canceled):
		return "the wait was interrupted"
	case errors.Is(cause, context.DeadlineExceeded):
		return fmt.Sprintf("too few receipts came within %v (orthrus status shows which replicas are up)", f.timeout)
	}
	return fmt.Sprint(cause)
}

func historyCommand() *cobra.Command {
	var f clusterFlags
	cmd := &cobra.Command{
		Use:     "history",
		Short:   "List the transactions signed in a cluster's folder",
		Long:    "History lists what pay and call have signed in this folder, oldest first. It does not ask the cluster.",
		Example: "  orthrus history --dir demo",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			folder, names, err := f.open()
			if err != nil {
				return err
			}
			entries, unread := wallet.Wallet{Folder: folder}.All()
			w := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
			for _, e := range entries {
				if !f.json {
					fmt.Fprintf(w, "%s\t%.12s\t%s\t%s\n", e.Signed.Format(time.RFC3339), e.Tx.ID, e.Outcome, describeTx(e.Tx, names))
				} else if err := printJSONLine(cmd, historyJSON{e.Tx.ID, e.Outcome, e.Signed, describeTx(e.Tx, names)}); err != nil {
					return err
				}
			}
			return cmp.Or(w.Flush(), unread)
		},
	}
	f.bind(cmd)
	return cmd
}

type historyJSON struct {
	ID      ledger.TxID    `json:"id"`
	Outcome ledger.Outcome `json:"outcome"`
	Signed  time.Time      `json:"signed"`
	Summary string         `json:"summary"`
}

func describeTx(tx *ledger.Tx, names clusterdir.Names) string {
	var parts []string
	for _, debit := range tx.Debits {
		parts = append(parts, fmt.Sprintf("from %s=%s", names.Of(debit.Account), debit.Amount.Dec()))
	}
	for _, op := range tx.Ops {
		switch object := names.Of(op.Object); op.Kind {
		case ledger.OpDeposit, ledger.OpWithdraw:
			parts = append(parts, fmt.Sprintf("%s %s=%s", op.Kind, object, op.Amount.Dec()))
		case ledger.OpCall:
			parts = append(parts, fmt.Sprintf("contract %s@%s", op.Contract, object))
		default:
			parts = append(parts, fmt.Sprintf("%s %s", op.Kind, object))
		}
	}
	for _, credit := range tx.Credits {
		parts = append(parts, fmt.Sprintf("to %s=%s", names.Of(credit.Account), credit.Amount.Dec()))
	}
	return strings.Join(parts, ", ")
}
