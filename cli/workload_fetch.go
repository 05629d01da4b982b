package cli

import (
	"errors"
	"fmt"
	"io"
	"os"
	"sync"
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/orthrus-bft/orthrus/internal/ethrpc"
)

func workloadFetchCommand() *cobra.Command {
	job := ethrpc.Job{FirstPause: 500 * time.Millisecond}
	var blocks string
	var force bool
	cmd := &cobra.Command{
		Use:   "fetch --rpc URL",
		Short: "Download a range of Ethereum blocks from your JSON-RPC endpoint, as a CSV trace",
		Long: "Download a range of Ethereum blocks from your JSON-RPC endpoint, as a CSV trace.\n" +
			"If it stops, the same command goes on from the last block that it saved.",
		Example: `  orthrus workload fetch --rpc "$ETH_RPC_URL" --out paper.csv`,
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) (err error) {
			if job.URL == "" {
				return usageError(errors.New("name an Ethereum JSON-RPC endpoint with --rpc URL; there is no default"))
			}
			if job.First, job.Last, err = ethrpc.ParseRange(blocks); err != nil {
				return usageError(err)
			}
			if job.Out == "-" {
				return usageError(errors.New("--out needs the name of a file, so that the download can resume"))
			}
			if job.Out == "" {
				job.Out = fmt.Sprintf("blocks-%d-%d.csv", job.First, job.Last)
			}
			if err := errors.Join(job.Validate(), checkTraceOutput(job.Out, force)); err != nil {
				return usageError(err)
			}
			progress := newFetchProgress(cmd.ErrOrStderr(), job.Last-job.First+1)
			job.Progress, job.Warn = progress.saved, progress.warn
			transactions, err := job.Run(cmd.Context())
			progress.clear()
			if err != nil {
				return err
			}
			fmt.Fprintf(cmd.OutOrStdout(), "%s: %d transactions of blocks %d-%d\n", job.Out, transactions, job.First, job.Last)
			return nil
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&job.URL, "rpc", "", "`URL` of an Ethereum JSON-RPC endpoint (required)")
	flags.StringVar(&blocks, "blocks", "17198000-17202000", "`FIRST-LAST`, both included; the default is the paper's")
	flags.StringVar(&job.Out, "out", "", "`FILE` to write, gzipped if it ends in .gz (default blocks-FIRST-LAST.csv)")
	flags.BoolVar(&force, "force", false, "replace the file if it exists")
	flags.BoolVar(&job.FullCallData, "full-call-data", false, "keep all call data, not only its first 4 bytes")
	flags.IntVar(&job.Parallel, "parallel", 4, "requests in flight")
	flags.IntVar(&job.Retries, "retries", 6, "times to ask for a block again, with growing pauses")
	return cmd
}

// fetchProgress shows a bar on a terminal, and a line for each twentieth of the blocks elsewhere.
type fetchProgress struct {
	mu           sync.Mutex
	out          io.Writer
	bar          *progressbar.ProgressBar
	total, shown uint64
	started      bool
}

func newFetchProgress(out io.Writer, total uint64) *fetchProgress {
	p := &fetchProgress{out: out, total: total}
	if file, ok := out.(*os.File); ok && term.IsTerminal(int(file.Fd())) {
		p.bar = progressbar.NewOptions64(int64(total), progressbar.OptionSetWriter(out), progressbar.OptionSetDescription("blocks"),
			progressbar.OptionShowCount(), progressbar.OptionClearOnFinish(), progressbar.OptionThrottle(100*time.Millisecond))
	}
	return p
}

func (p *fetchProgress) saved(blocks uint64) {
	p.mu.Lock()
	defer p.mu.Unlock()
	switch {
	case !p.started && blocks > 0:
		fmt.Fprintf(p.out, "resuming after %d of %d blocks\n", blocks, p.total)
		p.shown = blocks
	case p.bar != nil:
		_ = p.bar.Set64(int64(blocks))
	case blocks > p.shown+p.total/20 || blocks == p.total:
		fmt.Fprintf(p.out, "%d of %d blocks\n", blocks, p.total)
		p.shown = blocks
	}
	p.started = true
}

func (p *fetchProgress) warn(text string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.clear()
	fmt.Fprintln(p.out, "warning:", text)
}

func (p *fetchProgress) clear() {
	if p.bar != nil {
		_ = p.bar.Clear()
	}
}
