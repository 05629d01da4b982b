package cli

import (
	"cmp"
	"crypto/ed25519"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/orthrus-bft/orthrus/internal/clusterdir"
	"github.com/orthrus-bft/orthrus/internal/wallet"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

func init() {
	register(payCommand)
	register(callCommand)
}

// sendTimeout outlasts two view changes at the default timeout.
const sendTimeout = 20 * time.Second

const sendHelp = `
The signed transaction is on disk before it is sent. If no outcome comes in time, do not repeat the
command: orthrus resend asks again and cannot pay twice. The exit status is 0 only if it committed.`

type sendFlags struct {
	clusterFlags
	from, to []string
	ops      []opFlag
}

func (f *sendFlags) bind(cmd *cobra.Command) {
	f.bindClient(cmd, sendTimeout)
	cmd.Flags().StringArrayVar(&f.from, "from", nil, "debit `NAME=AMOUNT`, and sign with its key; repeatable")
	cmd.Flags().StringArrayVar(&f.to, "to", nil, "credit `NAME=AMOUNT`, or an address; repeatable")
	completeWith(cmd, "from", f.completeAccounts("="))
	completeWith(cmd, "to", f.completeAccounts("="))
	_ = cmd.MarkFlagRequired("from") // the flag exists
	cmd.Args = cobra.NoArgs
	cmd.RunE = func(cmd *cobra.Command, _ []string) error { return f.run(cmd) }
}

func payCommand() *cobra.Command {
	var f sendFlags
	cmd := &cobra.Command{
		Use:   "pay --from NAME=AMOUNT --to NAME=AMOUNT",
		Short: "Move money between accounts",
		Long:  "Pay debits all its payers and credits all its payees, or does nothing. Both sides must add up alike.\n" + sendHelp,
		Example: `  orthrus pay --dir demo --from alice=2 --to bob=2
  orthrus pay --dir demo --from alice=1 --from bob=1 --to carol=2 --json`,
	}
	f.bind(cmd)
	_ = cmd.MarkFlagRequired("to") // the flag exists
	return cmd
}

func callCommand() *cobra.Command {
	var f sendFlags
	cmd := &cobra.Command{
		Use:   "call --from NAME[=AMOUNT] OPERATION...",
		Short: "Run operations on shared objects",
		Long: `Call runs its operations in the order given, all or none. Debits and withdrawals must add up to credits
and deposits. An OBJECT is a name or an address; one that init did not make starts empty.
` + sendHelp,
		Example: `  orthrus call --dir demo --from alice=1 --from bob=1 --deposit pot=2 --set pot=01
  orthrus call --dir demo --from alice --expect pot=01 --withdraw pot=2 --to carol=2
  orthrus call --dir demo --from alice --contract counter@tally`,
	}
	f.bind(cmd)
	bindOps(cmd, &f.ops)
	return cmd
}

func (f *sendFlags) run(cmd *cobra.Command) error {
	folder, names, err := f.open()
	if err != nil {
		return err
	}
	draft, keys, err := f.draft(folder, names)
	if err != nil {
		return usageError(err)
	}
	ctx, cancel := f.deadline(cmd)
	defer cancel()
	for i, op := range draft.Ops {
		object := f.ops[i].object()
		if _, known := names.Objects[object]; !known {
			if err := folder.NoteObject(ctx, object); err != nil {
				return usageError(err)
			}
		}
		if op.Kind == ledger.OpDeposit && !withdrawable(folder, op.Object) {
			cmd.PrintErrf("note: init gave %s no allow list, so nobody can withdraw from it\n", object)
		}
	}
	w := wallet.Wallet{Folder: folder}
	twin, repeated := w.Twin(draft)
	if repeated && twin.Outcome == ledger.LedgerFull {
		// It may have committed since, and a new one would then pay twice.
		cmd.PrintErrf("note: transaction %.12s is the same and was refused as %s; asking for it again\n", twin.Tx.ID, twin.Outcome)
		if result := w.Resend(ctx, []wallet.Entry{twin})[0]; !result.LostItsNonce() {
			return f.report(cmd, result)
		}
		twin, repeated = w.Twin(draft)
	}
	if repeated {
		cmd.PrintErrf("note: transaction %.12s is the same and has no outcome yet; this is a second one, and both may commit\n", twin.Tx.ID)
	}
	result, err := w.Send(ctx, draft, keys)
	switch {
	case err != nil && repeated:
		return f.notSent(cmd, err, "The outcome of the earlier one is still unknown. This asks for it", f.again(cmd, "resend", twin.Tx.ID.String()))
	case err != nil:
		return f.notSent(cmd, err, "It is safe to try again", f.again(cmd, cmd.Name(), f.args()...))
	}
	return f.report(cmd, result)
}

func withdrawable(folder *clusterdir.Folder, object ledger.Address) bool {
	genesis := folder.Cluster.Genesis
	return genesis != nil && len(genesis.Objects[object].Allow) > 0
}

func (f *sendFlags) draft(folder *clusterdir.Folder, names clusterdir.Names) (d ledger.Draft, keys []ed25519.PrivateKey, err error) {
	noAmount := ""
	if len(f.ops) > 0 {
		noAmount = "0" // a caller need only sign
	}
	err = cmp.Or(
		eachAmount("from", f.from, noAmount, func(who string, amount ledger.Amount) error {
			account, err := names.Account(who)
			if err != nil {
				return err
			}
			key, err := folder.Key(names, account)
			d.Debits, keys = append(d.Debits, ledger.Debit{Account: account, Amount: amount}), append(keys, key)
			return err
		}),
		eachAmount("to", f.to, "", func(who string, amount ledger.Amount) error {
			account, err := names.Account(who)
			if _, isObject := names.Objects[names.Of(account)]; err == nil && isObject {
				return errors.New("that is a shared object's address: use orthrus call --deposit")
			}
			d.Credits = append(d.Credits, ledger.Credit{Account: account, Amount: amount})
			return err
		}))
	for _, flag := range f.ops {
		op, failure := flag.parse(names)
		d.Ops, err = append(d.Ops, op), cmp.Or(err, failure)
	}
	if err != nil {
		return d, nil, err
	}
	// A signed copy has every limit to meet, the size of the whole among them.
	return d, keys, ledger.Sign(folder.Cluster.ID, d, keys...).Validate()
}

// notSent reports a failure that left nothing to ask about.
func (f *sendFlags) notSent(cmd *cobra.Command, cause error, advice, retry string) error {
	if f.json {
		_ = printJSONLine(cmd, receiptJSON{Outcome: "not-sent", Retry: retry}) // the cause matters more
	}
	return fmt.Errorf("%w\nThis command paid nothing, and sent nothing that can still commit. %s:\n  %s", cause, advice, retry)
}

// args are the flags that make the transaction.
func (f *sendFlags) args() (args []string) {
	for _, from := range f.from {
		args = append(args, "--from", from)
	}
	for _, to := range f.to {
		args = append(args, "--to", to)
	}
	for _, op := range f.ops {
		args = append(args, "--"+op.flag, op.text)
	}
	return args
}
