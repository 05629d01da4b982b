package cli

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/orthrus-bft/orthrus/experiment-config/workload"
	"github.com/orthrus-bft/orthrus/internal/textfile"
)

func init() { register(workloadCommand) }

func workloadCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "workload", Short: "Inspect, generate or fetch a trace of transactions"}
	cmd.AddCommand(workloadInspectCommand(), workloadGenerateCommand(), workloadFetchCommand())
	return cmd
}

func workloadGenerateCommand() *cobra.Command {
	spec := workload.DefaultSpec()
	var transactions int
	var out string
	var force bool
	cmd := &cobra.Command{
		Use:     "generate",
		Short:   "Write a seeded trace with the paper's statistics, as CSV",
		Example: "  orthrus workload generate --transactions 2000000 --payments 80 --out trace.csv.gz",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if cmd.Flags().Changed("transactions") && (transactions < 1 || transactions > workload.MaxTransactions) {
				return usageError(fmt.Errorf("--transactions is %d; it must be from 1 to %d", transactions, workload.MaxTransactions))
			}
			if err := spec.Validate(); err != nil {
				return usageError(err)
			}
			fill := func(w io.Writer) error { return workload.Generate(w, spec, transactions) }
			if out == "-" {
				return fill(cmd.OutOrStdout())
			}
			if err := checkTraceOutput(out, force); err != nil {
				return err
			}
			return textfile.Write(out, fill)
		},
	}
	flags := cmd.Flags()
	flags.IntVar(&transactions, "transactions", 0, "number of rows (default 200000 for each 18000 accounts)")
	flags.IntVar(&spec.Accounts, "accounts", spec.Accounts, "number of accounts")
	flags.Float64Var(&spec.Payments, "payments", spec.Payments, "percentage of payments")
	flags.Float64Var(&spec.Skew, "skew", spec.Skew, "Zipf exponent of the payers; 0 is uniform")
	flags.Uint64Var(&spec.Seed, "seed", spec.Seed, "seed of every random choice")
	flags.StringVar(&out, "out", "-", "`FILE` to write, gzipped if it ends in .gz; - is standard output")
	flags.BoolVar(&force, "force", false, "replace the file if it exists")
	return cmd
}

// checkTraceOutput refuses, before any work, an output that cannot be written or that would destroy a file.
func checkTraceOutput(path string, force bool) error {
	info, err := os.Stat(path)
	switch {
	case path == "":
		return usageError(errors.New("--out needs the name of a file"))
	case err != nil:
		_, err = os.Stat(filepath.Dir(path))
		return usageError(err)
	case info.IsDir():
		return usageError(fmt.Errorf("%s is a folder; --out needs the name of a file", path))
	case info.Mode().IsRegular() && info.Size() > 0 && !force:
		return usageError(fmt.Errorf("%s exists; choose another --out, or replace it with --force", path))
	}
	return nil
}
