package wire

import (
	"bytes"
	"fmt"

	"google.golang.org/protobuf/encoding/protowire"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/settings"
)

// maxList is above the length of any list but that of transactions: of replicas, lanes, claims or certificates.
const maxList = 2 * settings.MaxReplicas

func number[N ~uint8 | ~int | ~uint64](c *codec, field protowire.Number, n *N) {
	if c.mode != reading {
		if *n != 0 {
			c.head(field, protowire.VarintType, uint64(*n))
		}
		return
	}
	value, _ := c.takeHead(field, protowire.VarintType)
	if *n = N(value); *n < 0 || uint64(*n) != value {
		c.fail(field, "is out of range")
	}
}

func (c *codec) flag(field protowire.Number, set *bool) {
	var n uint64
	if *set {
		n = 1
	}
	if number(c, field, &n); c.mode == reading {
		*set = n != 0
	}
}

func (c *codec) bytes(field protowire.Number, value *[]byte) {
	if c.mode == reading {
		if taken, _ := c.take(field); len(taken) > 0 {
			*value = taken
		}
	} else if len(*value) > 0 {
		c.put(field, *value)
	}
}

// fixed is a digest or a signature.
func (c *codec) fixed(field protowire.Number, value []byte) {
	if c.mode != reading {
		c.put(field, value)
		return
	}
	taken, _ := c.take(field)
	if copy(value, taken); len(taken) != len(value) {
		c.fail(field, "has the wrong length")
	}
}

func (c *codec) packed(field protowire.Number, list *[]uint64) {
	if c.mode != reading {
		var room [64]byte
		encoded := room[:0]
		for _, n := range *list {
			encoded = protowire.AppendVarint(encoded, n)
		}
		if len(encoded) > 0 {
			c.put(field, encoded)
		}
		return
	}
	encoded, _ := c.take(field)
	rest := c.data
	for c.data = encoded; len(c.data) > 0 && len(*list) < maxList; {
		*list = append(*list, c.takeVarint(field))
	}
	c.leave(rest)
}

// leave ends a part that was read on its own, and goes on with what follows it.
func (c *codec) leave(rest []byte) {
	if c.end(); c.err == nil {
		c.data = rest
	}
}

// nested is a sub-message that must be there. A fault may pass nil, and its message is then refused on arrival.
func nested[T any](c *codec, field protowire.Number, value *T, fields func(*codec, *T)) {
	if c.mode == reading {
		inner, present := c.take(field)
		if !present {
			c.fail(field, "is missing")
			return
		}
		rest := c.data
		c.data = inner
		fields(c, value)
		c.leave(rest)
		return
	}
	if value == nil {
		return
	}
	outer, before := c.mode, c.size
	c.mode = sizing
	fields(c, value)
	c.mode = outer
	c.head(field, protowire.BytesType, uint64(c.size-before))
	if outer == writing {
		fields(c, value)
	}
}

// pointer is a sub-message that is nil when it is absent.
func pointer[T any](c *codec, field protowire.Number, value **T, fields func(*codec, *T)) {
	if c.mode == reading {
		if c.count(field, 1) == 0 {
			return
		}
		*value = new(T)
	}
	nested(c, field, *value, fields)
}

func list[T any](c *codec, field protowire.Number, values *[]T, fields func(*codec, *T)) {
	makeRoom(c, field, values, maxList)
	for i := range *values {
		nested(c, field, &(*values)[i], fields)
	}
}

func pointers[T any](c *codec, field protowire.Number, values *[]*T, fields func(*codec, *T)) {
	makeRoom(c, field, values, maxList)
	for i := range *values {
		if c.mode == reading {
			(*values)[i] = new(T)
		}
		nested(c, field, (*values)[i], fields)
	}
}

func makeRoom[T any](c *codec, field protowire.Number, values *[]T, most int) {
	if c.mode == reading {
		if n := c.count(field, most); n > 0 {
			*values = make([]T, n)
		}
	}
}

// transactions point into the message's bytes, unless each is to live alone and must not keep the rest alive.
func (c *codec) transactions(field protowire.Number, txs *[]*ledger.Tx, alone bool) {
	if c.mode != reading {
		for _, tx := range *txs {
			if tx != nil {
				c.put(field, tx.Raw)
			}
		}
		return
	}
	var raws [][]byte
	makeRoom(c, field, &raws, settings.MaxBatchSize)
	if len(raws) == 0 {
		return
	}
	for i := range raws {
		raws[i], _ = c.take(field)
	}
	parse := ledger.ParseAll
	if alone {
		parse = parseApart
	}
	var err error
	if *txs, err = parse(c.cluster, raws); err != nil {
		c.fail(field, fmt.Sprintf("holds a transaction that is %v", err))
	}
	for i, tx := range *txs {
		c.padded = c.padded || len(tx.Raw) < len(raws[i])
	}
}

func parseApart(cluster ledger.ClusterID, raws [][]byte) ([]*ledger.Tx, error) {
	txs := make([]*ledger.Tx, len(raws))
	for i, raw := range raws {
		var err error
		if txs[i], err = ledger.Parse(cluster, bytes.Clone(raw)); err != nil {
			return nil, err
		}
	}
	return txs, nil
}
