package ledger

import (
	"iter"
	"slices"

	"github.com/orthrus-bft/orthrus/internal/sha256x2"
)

// Parse decodes the wire form and computes the id. The result points into raw,
// which must not change afterwards. An error is a *Refusal. Parse does not Validate.
//
// Equal ids and witnesses give equal Raw: if raw is not spelt as Assemble would, the result has a copy that is.
func Parse(c ClusterID, raw []byte) (*Tx, error) {
	p := parseAlone(raw)
	if p.err == nil {
		p.tx.ID = hashBody(c, p.body)
	}
	return p.tx, p.err
}

// ParseEach yields what Parse gives for each in turn, and is quicker.
func ParseEach(c ClusterID, raws [][]byte) iter.Seq2[*Tx, error] {
	return func(yield func(*Tx, error) bool) { parseInPairs(c, raws, parseAlone, yield) }
}

// ParseAll is Parse for transactions that live and die together, such as a block's. It lays them out side by
// side, which is quicker to make and to read, but one that is kept keeps its neighbours. It stops at an error.
func ParseAll(c ClusterID, raws [][]byte) (txs []*Tx, err error) {
	txs = make([]*Tx, 0, len(raws))
	var room arena
	parse := func(raw []byte) parsed {
		room.refill = min(len(raws)-len(txs), slabItems)
		room.txs.add(room.refill)
		return room.parse(&room.txs.cut()[0], raw)
	}
	parseInPairs(c, raws, parse, func(tx *Tx, refusal error) bool {
		txs, err = append(txs, tx), refusal
		return err == nil
	})
	if err != nil {
		return nil, err
	}
	return txs, nil
}

// parsed is a transaction that still lacks its id, and its body; or else a refusal.
type parsed struct {
	tx   *Tx
	body []byte
	err  error
}

func parseAlone(raw []byte) parsed {
	tx, room := lone()
	return room.parse(tx, raw)
}

func (a *arena) parse(tx *Tx, raw []byte) parsed {
	if err := checkSize(raw); err != nil {
		return parsed{err: err}
	}
	body, err := a.decode(tx, raw)
	if err != nil {
		return parsed{err: refuse(Malformed, "%v", err)}
	}
	return parsed{tx: tx, body: body}
}

// parseInPairs hashes two bodies at a time, which takes little longer than one.
func parseInPairs(c ClusterID, raws [][]byte, parse func([]byte) parsed, yield func(*Tx, error) bool) {
	for some := range slices.Chunk(raws, 2) {
		var pair [2]parsed
		var ids [2]TxID
		for i, raw := range some {
			pair[i] = parse(raw)
		}
		ids[0], ids[1] = sha256x2.Sum((*[32]byte)(&c), pair[0].body, pair[1].body)
		for i, p := range pair[:len(some)] {
			if p.err == nil {
				p.tx.ID = ids[i]
			}
			if !yield(p.tx, p.err) {
				return
			}
		}
	}
}

// IDOf returns the id of raw even if Parse refuses it, so that a refusal can name it.
// Bytes that hold no body are hashed whole.
func IDOf(c ClusterID, raw []byte) TxID {
	for r := (reader{data: raw}); r.next(); {
		if r.tag == tagBody {
			return hashBody(c, r.bytes())
		}
	}
	return hashBody(c, raw)
}
