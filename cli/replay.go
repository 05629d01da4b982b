package cli

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/orthrus-bft/orthrus/internal/textfile"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/orthrus/replay"
)

func init() { register(replayCommand) }

func replayCommand() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "replay LOG",
		Short: "Execute a log of Orthrus blocks and print the result",
		Long: `Replay feeds a log in the format ` + replay.Format + ` to the executor that replicas use.
A run with --keep-log leaves one for each honest Orthrus replica. A LOG of - is standard input.`,
		Example: "  orthrus replay orthrus/replay/testdata/paper-example.jsonl",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			result, err := replayFile(cmd, args[0])
			if cmd.Context().Err() != nil {
				return cmd.Context().Err()
			}
			if err != nil {
				return usageError(err)
			}
			if result.Unexecuted > 0 {
				cmd.PrintErrf("%d of %d blocks did not execute: their cuts never arrived\n", result.Unexecuted, result.Blocks)
			}
			if asJSON {
				return result.WriteJSON(cmd.OutOrStdout())
			}
			return printReplay(cmd.OutOrStdout(), result)
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print the result as JSON")
	return cmd
}

func replayFile(cmd *cobra.Command, path string) (*replay.Result, error) {
	var log io.Reader
	if path == "-" {
		stdin, err := textfile.Decode(cmd.InOrStdin())
		if err != nil {
			return nil, err
		}
		log, path = stdin, "standard input"
	} else {
		file, err := textfile.Open(path)
		if err != nil {
			return nil, err
		}
		defer func() { _ = file.Close() }()
		log = file
	}
	result, err := replay.Run(interruptibleLog{cmd.Context(), log})
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return result, nil
}

// interruptibleLog lets Ctrl-C stop a long replay.
type interruptibleLog struct {
	ctx context.Context
	log io.Reader
}

func (l interruptibleLog) Read(p []byte) (int, error) {
	if err := l.ctx.Err(); err != nil {
		return 0, err
	}
	return l.log.Read(p)
}

func printReplay(out io.Writer, r *replay.Result) error {
	buffered := bufio.NewWriter(out)
	w := tabwriter.NewWriter(buffered, 0, 0, 2, ' ', 0)
	fmt.Fprintf(w, "receipts (%d)\n", len(r.Receipts))
	for _, id := range slices.Sorted(maps.Keys(r.Receipts)) {
		fmt.Fprintf(w, "  %s\t%s\n", id, r.Receipts[id])
	}
	fmt.Fprintf(w, "pending (%d)\n", len(r.Pending))
	for _, id := range r.Pending {
		fmt.Fprintf(w, "  %s\n", id)
	}
	amount := func(text string) string { return text }
	printByAddress(w, "balances", r.Balances, amount)
	printByAddress(w, "escrowed", r.Escrowed, amount)
	printByAddress(w, "objects", r.Objects, func(o ledger.Object) string {
		return fmt.Sprintf("balance %s\tvalue 0x%x", o.Balance.Dec(), o.Value)
	})
	fmt.Fprintf(w, "glog (%d of %d blocks, as instance:sn)\n", len(r.Glog), r.Blocks)
	for row := range slices.Chunk(r.Glog, 12) {
		var names []string
		for _, b := range row {
			names = append(names, fmt.Sprintf("%d:%d", b[0], b[1]))
		}
		fmt.Fprintf(w, "  %s\n", strings.Join(names, " "))
	}
	if err := w.Flush(); err != nil {
		return err
	}
	return buffered.Flush()
}

func printByAddress[T any](w io.Writer, title string, rows map[ledger.Address]T, format func(T) string) {
	fmt.Fprintf(w, "%s (%d)\n", title, len(rows))
	for _, address := range slices.SortedFunc(maps.Keys(rows), ledger.Address.Compare) {
		fmt.Fprintf(w, "  %s\t%s\n", address, format(rows[address]))
	}
}
