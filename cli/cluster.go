package cli

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/orthrus-bft/orthrus/internal/clusterdir"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

// clusterFlags are what the commands of a lasting cluster share.
type clusterFlags struct {
	dir     string
	json    bool
	timeout time.Duration
}

func (f *clusterFlags) bindDir(cmd *cobra.Command) {
	cmd.Flags().SortFlags = false
	cmd.Flags().StringVar(&f.dir, "dir", "cluster", "the cluster's `DIR`")
	completeWith(cmd, "dir", cobra.FixedCompletions(nil, cobra.ShellCompDirectiveFilterDirs))
}

func (f *clusterFlags) bind(cmd *cobra.Command) {
	f.bindDir(cmd)
	cmd.Flags().BoolVar(&f.json, "json", false, "print the result as JSON")
}

// bindClient is bind for a command that waits for the cluster.
func (f *clusterFlags) bindClient(cmd *cobra.Command, timeout time.Duration) {
	f.bind(cmd)
	cmd.Flags().DurationVar(&f.timeout, "timeout", timeout, "give up after this `TIME`")
	cmd.PreRunE = func(*cobra.Command, []string) error {
		if f.timeout <= 0 {
			return fmt.Errorf("--timeout is %v: it must be above 0", f.timeout)
		}
		return nil
	}
}

func (f *clusterFlags) deadline(cmd *cobra.Command) (context.Context, context.CancelFunc) {
	return context.WithTimeout(cmd.Context(), f.timeout)
}

func (f *clusterFlags) open() (*clusterdir.Folder, clusterdir.Names, error) {
	folder, err := clusterdir.Open(f.dir)
	if err != nil {
		return nil, clusterdir.Names{}, usageError(err)
	}
	names, err := folder.Names()
	return folder, names, usageError(err)
}

// completeAccounts offers the folder's account names, each followed by a suffix.
func (f *clusterFlags) completeAccounts(suffix string) cobra.CompletionFunc {
	return func(*cobra.Command, []string, string) (choices []cobra.Completion, directive cobra.ShellCompDirective) {
		_, names, _ := f.open()
		for _, name := range slices.Sorted(maps.Keys(names.Accounts)) {
			choices = append(choices, name+suffix)
		}
		if suffix != "" {
			directive = cobra.ShellCompDirectiveNoSpace
		}
		return choices, directive | cobra.ShellCompDirectiveNoFileComp
	}
}

// again is a command on the same folder, for the user to paste.
func (f *clusterFlags) again(cmd *cobra.Command, verb string, args ...string) string {
	words := append([]string{cmd.Root().Name(), verb, "--dir", f.dir}, args...)
	for i, word := range words {
		if !plainWord.MatchString(word) {
			words[i] = "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
		}
	}
	return strings.Join(words, " ")
}

var plainWord = regexp.MustCompile(`^[\w@%+=:,./-]+$`)

func printJSONLine[T any](cmd *cobra.Command, result T) error {
	return json.NewEncoder(cmd.OutOrStdout()).Encode(result)
}

// eachPair calls use with both sides of each LEFT=RIGHT given to a flag. With a fallback, =RIGHT may be left out.
func eachPair(flag string, pairs []string, fallback string, use func(left, right string) error) error {
	for _, pair := range pairs {
		left, right, whole := strings.Cut(pair, "=")
		if !whole && fallback == "" {
			return usageError(fmt.Errorf("--%s %.90s: there is no = and value after it; see --help", flag, pair))
		}
		if !whole {
			right = fallback
		}
		if err := use(strings.TrimSpace(left), strings.TrimSpace(right)); err != nil {
			return usageError(fmt.Errorf("--%s %.90s: %w", flag, pair, err))
		}
	}
	return nil
}

// eachAmount is eachPair for NAME=AMOUNT.
func eachAmount(flag string, pairs []string, fallback string, use func(string, ledger.Amount) error) error {
	return eachPair(flag, pairs, fallback, func(name, text string) error {
		amount, err := ledger.ParseAmount(text)
		if err != nil {
			return err
		}
		return use(name, amount)
	})
}
