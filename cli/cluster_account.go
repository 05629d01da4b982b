package cli

import (
	"fmt"
	"maps"
	"slices"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

func init() { register(accountCommand) }

func accountCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "account", Short: "Add and list the named accounts of a cluster's folder"}
	cmd.AddCommand(accountAddCommand(), accountListCommand())
	return cmd
}

type accountJSON struct {
	Name    string         `json:"name"`
	Address ledger.Address `json:"address"`
	// Key says whether the folder can pay from it.
	Key bool `json:"key"`
}

func accountAddCommand() *cobra.Command {
	var f clusterFlags
	cmd := &cobra.Command{
		Use:   "add NAME [ADDRESS]",
		Short: "Make an account with a new key, or name someone else's address",
		Long: `Add prints the account's address. A new account is empty until someone pays it, and the replicas need
not be told. If accounts/NAME.key was copied from another folder, add names that account.`,
		Example: "  orthrus account add --dir demo dave\n  orthrus account add --dir demo erin 0x52908400098527886e0f7030069857d2e4169ee7",
		Args:    cobra.RangeArgs(1, 2),
		RunE: func(cmd *cobra.Command, args []string) error {
			folder, _, err := f.open()
			if err != nil {
				return err
			}
			var address ledger.Address
			if len(args) == 1 {
				address, err = folder.AddAccount(cmd.Context(), args[0])
			} else if address, err = ledger.ParseAddress(args[1]); err == nil {
				err = folder.NameAccount(cmd.Context(), args[0], address)
			}
			if err != nil {
				return usageError(err)
			}
			if f.json {
				return printJSONLine(cmd, accountJSON{args[0], address, folder.HasKey(args[0])})
			}
			_, err = fmt.Fprintln(cmd.OutOrStdout(), address)
			return err
		},
	}
	f.bind(cmd)
	return cmd
}

func accountListCommand() *cobra.Command {
	var f clusterFlags
	cmd := &cobra.Command{
		Use:     "list",
		Short:   "List the named accounts, and whether their keys are here",
		Example: "  orthrus account list --dir demo",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			folder, names, err := f.open()
			if err != nil {
				return err
			}
			w := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
			for _, name := range slices.Sorted(maps.Keys(names.Accounts)) {
				account := accountJSON{name, names.Accounts[name], folder.HasKey(name)}
				if !f.json {
					fmt.Fprintf(w, "%s\t%s\t%s\n", name, account.Address, map[bool]string{true: "key", false: "no key"}[account.Key])
				} else if err := printJSONLine(cmd, account); err != nil {
					return err
				}
			}
			return w.Flush()
		},
	}
	f.bind(cmd)
	return cmd
}
