package cli

import (
	"cmp"
	"context"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/orthrus-bft/orthrus/internal/clusterdir"
	"github.com/orthrus-bft/orthrus/iss-base/client"
	"github.com/orthrus-bft/orthrus/iss-base/execution"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

func init() {
	register(balanceCommand)
	register(objectCommand)
}

const readTimeout = 10 * time.Second

// reading is a question about one address.
type reading struct {
	resolve func(clusterdir.Names, string) (ledger.Address, error)
	print   func(context.Context, *client.Client, clusterdir.Names, ledger.Address) error
}

func (f *clusterFlags) bindReading(cmd *cobra.Command, r reading) {
	f.bindClient(cmd, readTimeout)
	cmd.Args = cobra.ExactArgs(1)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		folder, names, err := f.open()
		if err != nil {
			return err
		}
		address, err := r.resolve(names, args[0])
		if err != nil {
			return usageError(err)
		}
		ctx, cancel := f.deadline(cmd)
		defer cancel()
		c, err := client.Dial(ctx, folder.Cluster, client.Options{})
		if err != nil {
			return err
		}
		defer func() { _ = c.Close() }()
		return r.print(ctx, c, names, address)
	}
}

type balanceJSON struct {
	Balance   string         `json:"balance"`
	Escrowed  string         `json:"escrowed"`
	NextNonce uint64         `json:"next_nonce"`
	Address   ledger.Address `json:"address"`
}

func balanceCommand() *cobra.Command {
	var f clusterFlags
	cmd := &cobra.Command{
		Use:   "balance NAME|ADDRESS",
		Short: "Print the balance of an account or a shared object",
		Long: `Balance prints what f+1 replicas agree on. Money that is escrowed for a transaction still on its way is
not part of it. An address that no account has used is read as a shared object.`,
		Example:           "  orthrus balance --dir demo alice\n  orthrus balance --dir demo alice --json",
		ValidArgsFunction: f.completeAccounts(""),
	}
	f.bindReading(cmd, reading{resolveHolder, func(ctx context.Context, c *client.Client, names clusterdir.Names, address ledger.Address) error {
		account, err := c.Account(ctx, address)
		if _, named := names.Accounts[names.Of(address)]; err == nil && !named && account == (execution.Account{}) {
			var object ledger.Object
			object, err = c.Object(ctx, address)
			account.Balance = object.Balance
		}
		switch {
		case err != nil:
			return err
		case f.json:
			return printJSONLine(cmd, balanceJSON{account.Balance.Dec(), account.Escrowed.Dec(), account.NextNonce, address})
		case !account.Escrowed.IsZero():
			cmd.PrintErrf("%s more is escrowed\n", account.Escrowed.Dec())
		}
		_, err = fmt.Fprintln(cmd.OutOrStdout(), account.Balance.Dec())
		return err
	}})
	return cmd
}

func resolveHolder(names clusterdir.Names, text string) (ledger.Address, error) {
	if object, known := names.Objects[text]; known {
		return object, nil
	}
	return names.Account(text)
}

type objectJSON struct {
	Balance string           `json:"balance"`
	Value   string           `json:"value"`
	Allow   []ledger.Address `json:"allow"`
	Address ledger.Address   `json:"address"`
}

func objectCommand() *cobra.Command {
	var f clusterFlags
	cmd := &cobra.Command{
		Use:     "object NAME|ADDRESS",
		Short:   "Print a shared object's balance, value and allow list",
		Long:    "Object prints what f+1 replicas agree on. An object that nothing has touched is empty.",
		Example: "  orthrus object --dir demo pot --json",
	}
	f.bindReading(cmd, reading{clusterdir.Names.Object, func(ctx context.Context, c *client.Client, names clusterdir.Names, address ledger.Address) error {
		object, err := c.Object(ctx, address)
		if err != nil {
			return err
		}
		if f.json {
			allow := append([]ledger.Address{}, object.Allow...)
			return printJSONLine(cmd, objectJSON{object.Balance.Dec(), hex.EncodeToString(object.Value), allow, address})
		}
		var allowed []string
		for _, account := range object.Allow {
			allowed = append(allowed, names.Of(account))
		}
		slices.Sort(allowed)
		_, err = fmt.Fprintf(cmd.OutOrStdout(), "address  %s\nbalance  %s\nvalue    0x%x\nallow    %s\n",
			address, object.Balance.Dec(), object.Value, cmp.Or(strings.Join(allowed, ", "), "(none)"))
		return err
	}})
	return cmd
}
