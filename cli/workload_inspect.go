package cli

import (
	"encoding/json"
	"fmt"
	"io"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/orthrus-bft/orthrus/experiment-config/workload"
)

func workloadInspectCommand() *cobra.Command {
	spec := workload.DefaultSpec()
	var asJSON bool
	cmd := &cobra.Command{
		Use:     "inspect FILE",
		Short:   "Count a trace's transactions, payers and load on each bucket, or a file's balances",
		Example: "  orthrus workload inspect transactions.csv.gz --buckets 16",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			spec.File = args[0]
			report, err := workload.Inspect(spec, func(text string) { fmt.Fprintln(cmd.ErrOrStderr(), "warning:", text) })
			if err != nil {
				return usageError(err)
			}
			if !asJSON {
				return printWorkloadReport(cmd.OutOrStdout(), report)
			}
			out := json.NewEncoder(cmd.OutOrStdout())
			out.SetIndent("", "  ")
			if report.Balances != nil {
				return out.Encode(report.Balances)
			}
			return out.Encode(report.Trace)
		},
	}
	flags := cmd.Flags()
	flags.BoolVar(&asJSON, "json", false, "print JSON")
	flags.IntVarP(&spec.Instances, "buckets", "m", spec.Instances, "number of buckets, which is the number of replicas")
	flags.Float64Var(&spec.Payments, "payments", spec.Payments, "percentage of payments, in a trace without call data")
	flags.Uint64Var(&spec.Seed, "seed", spec.Seed, "seed that draws those payments")
	return cmd
}

func printWorkloadReport(w io.Writer, report workload.Report) error {
	out := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	if b := report.Balances; b != nil {
		fmt.Fprintf(out, "balances\t%d\nzero balances\t%d\ntotal value\t%s wei\n", b.Balances, b.Zero, b.TotalValue)
		return out.Flush()
	}
	t, drawn := report.Trace, ""
	if t.PaymentsDrawn {
		drawn = ", drawn by --payments"
	}
	fmt.Fprintf(out, "transactions\t%d\n", t.Transactions)
	fmt.Fprintf(out, "payments\t%d (%.1f%%%s)\n", t.Payments, t.PaymentPercent, drawn)
	fmt.Fprintf(out, "payers\t%d\naccounts\t%d\nshared objects\t%d\n", t.Payers, t.Accounts, t.Objects)
	fmt.Fprintf(out, "total value\t%s wei\n", t.TotalValue)
	fmt.Fprintf(out, "payer skew\tthe busiest sends %.1f%%, the top 10 send %.1f%%, the top 1%% send %.1f%%\n",
		t.TopPayerPercent, t.TopTenPayersPercent, t.TopHundredthPercent)
	fmt.Fprintf(out, "resets\t%d more transactions after each pass\n", t.Resets)

	hash, balanced := t.Buckets.Hash, t.Buckets.Balanced
	fmt.Fprintf(out, "\nbucket\tassign=%s\tassign=%s\n", workload.AssignHash, workload.AssignBalanced)
	for i := range hash.Transactions {
		fmt.Fprintf(out, "%d\t%d\t%d\n", i, hash.Transactions[i], balanced.Transactions[i])
	}
	fmt.Fprintf(out, "fullest / mean\t%.2f\t%.2f\n", hash.Imbalance, balanced.Imbalance)
	return out.Flush()
}
