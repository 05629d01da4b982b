package ethrpc

import (
	"encoding/json"
	"fmt"
	"math/big"
	"strings"

	"github.com/pkg/errors"
)

// header has ethereum-etl's names. The block's number comes first, where resuming looks for it.
const header = "block_number,transaction_index,hash,nonce,from_address,to_address,value,input\n"

type transaction struct {
	Hash, Nonce, From, To, Value, Input string
}

// blockRows turns the result of eth_getBlockByNumber into CSV rows.
func blockRows(result []byte, number uint64, fullCallData bool) ([]byte, error) {
	var block *struct {
		Number       string
		Transactions []transaction
	}
	if err := json.Unmarshal(result, &block); err != nil {
		return nil, refusal{errors.Wrap(err, "the answer is not a block with full transactions")}
	}
	if block == nil {
		return nil, refusal{errors.New("the node does not have it: it is too new, or the node keeps no blocks that old")}
	}
	if got, ok := quantity(block.Number); !ok || got != fmt.Sprint(number) {
		return nil, errors.Errorf("the node sent block %.40q instead", block.Number)
	}
	if block.Transactions == nil {
		return nil, errors.New("the block came without its list of transactions")
	}
	var rows []byte
	for i, tx := range block.Transactions {
		value, valueOK := quantity(tx.Value)
		nonce, nonceOK := quantity(tx.Nonce)
		if !valueOK || !isAddress(tx.From) || tx.To != "" && !isAddress(tx.To) || !isHex(tx.Input) || !isHex(tx.Hash) || tx.Nonce != "" && !nonceOK {
			return nil, errors.Errorf("its transaction %d (%.66q) is malformed", i, tx.Hash)
		}
		if !fullCallData {
			tx.Input = tx.Input[:min(len(tx.Input), len("0x12345678"))]
		}
		rows = fmt.Appendf(rows, "%d,%d,%s,%s,%s,%s,%s,%s\n", number, i, tx.Hash, nonce, tx.From, tx.To, value, tx.Input)
	}
	return rows, nil
}

// quantity converts a hex number of at most 256 bits to decimal.
func quantity(text string) (decimal string, ok bool) {
	if !isHex(text) || len(text) <= len("0x") || len(text) > len("0x")+64 {
		return "", false
	}
	n, _ := new(big.Int).SetString(text[len("0x"):], 16)
	return n.String(), true
}

func isAddress(text string) bool { return len(text) == len("0x")+40 && isHex(text) }

// isHex accepts an absent field too.
func isHex(text string) bool {
	digits, prefixed := strings.CutPrefix(text, "0x")
	return text == "" || prefixed && strings.Trim(digits, "0123456789abcdefABCDEF") == ""
}
