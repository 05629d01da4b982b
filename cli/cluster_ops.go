package cli

import (
	"cmp"
	"errors"
	"strings"

	"github.com/spf13/cobra"

	"github.com/orthrus-bft/orthrus/internal/clusterdir"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

// opFlag is one operation of orthrus call, as it was typed.
type opFlag struct {
	kind       ledger.OpKind
	flag, text string
}

// bindOps makes flags that all append to one list, which keeps their order.
func bindOps(cmd *cobra.Command, ops *[]opFlag) {
	var flags []string
	bind := func(kind ledger.OpKind, flag, usage string) {
		flags = append(flags, flag)
		cmd.Flags().Func(flag, usage, func(text string) error {
			*ops = append(*ops, opFlag{kind, flag, text})
			return nil
		})
	}
	bind(ledger.OpSet, "set", "replace a value, `OBJECT=HEX`")
	bind(ledger.OpExpect, "expect", "fail unless the value is this, `OBJECT=HEX`")
	bind(ledger.OpDeposit, "deposit", "add to a balance, `OBJECT=AMOUNT`")
	bind(ledger.OpWithdraw, "withdraw", "take from a balance, `OBJECT=AMOUNT`; its allow list must name a payer")
	bind(ledger.OpCall, "contract", "run a registered contract, `NAME@OBJECT[=HEX[:AMOUNT]]`, with an argument and what it must withdraw")
	cmd.MarkFlagsOneRequired(flags...)
}

// split takes off the contract's name, which may hold any sign.
func (o opFlag) split() (contract, pair string) {
	if at := strings.LastIndex(o.text, "@"); at >= 0 && o.kind == ledger.OpCall {
		return o.text[:at], o.text[at+1:]
	}
	return "", o.text
}

func (o opFlag) object() string {
	_, pair := o.split()
	object, _, _ := strings.Cut(pair, "=")
	return strings.TrimSpace(object)
}

func (o opFlag) parse(names clusterdir.Names) (ledger.Op, error) {
	contract, pair := o.split()
	op, noArgument := ledger.Op{Kind: o.kind, Contract: contract}, ""
	if o.kind == ledger.OpCall {
		noArgument = "0x"
	}
	err := eachPair(o.flag, []string{pair}, noArgument, func(object, text string) error {
		var badObject, badValue, badAmount error
		op.Object, badObject = names.Object(object)
		switch o.kind {
		case ledger.OpSet, ledger.OpExpect:
			op.Value, badValue = ledger.ParseValue(text)
		case ledger.OpDeposit, ledger.OpWithdraw:
			op.Amount, badAmount = ledger.ParseAmount(text)
		case ledger.OpCall:
			if contract == "" {
				return errors.New("write NAME@OBJECT, the contract and then its object")
			}
			argument, amount, withdraws := strings.Cut(text, ":")
			if op.Value, badValue = ledger.ParseValue(argument); withdraws {
				op.Amount, badAmount = ledger.ParseAmount(amount)
			}
			badObject = cmp.Or(clusterdir.CheckContract(contract), badObject)
		}
		return cmp.Or(badObject, badValue, badAmount)
	})
	return op, err
}
