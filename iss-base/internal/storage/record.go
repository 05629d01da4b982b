package storage

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"math"

	"github.com/cockroachdb/pebble/v2"
	"github.com/pkg/errors"

	"github.com/orthrus-bft/orthrus/iss-base/internal/wire"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/message"
)

// A record's key is its kind in one byte, then its epoch, lane, sn and view in 8 big-endian bytes each.
// Its value is the message, as on the wire.
const keyBytes = 1 + 4*8

// tallyKey holds the number of commits, of records, and of bytes in their values, in 8 big-endian bytes each.
var tallyKey = []byte{0}

// tally is written with every commit. Pebble takes a list of files that is cut short for an older one,
// and would go on to delete the rest, so the store counts for itself what it should find.
type tally struct {
	commits uint64
	sizes   map[message.Key]int
	bytes   int
}

func (t *tally) put(key message.Key, size int) {
	t.bytes += size - t.sizes[key]
	t.sizes[key] = size
}

func (t *tally) erase(key message.Key) {
	t.bytes -= t.sizes[key]
	delete(t.sizes, key)
}

func (t *tally) encode() (value []byte) {
	for _, n := range [...]uint64{t.commits, uint64(len(t.sizes)), uint64(t.bytes)} {
		value = binary.BigEndian.AppendUint64(value, n)
	}
	return value
}

func appendKey(buffer []byte, key message.Key) []byte {
	buffer = append(buffer, byte(key.Kind))
	for _, n := range [...]uint64{key.Instance.Epoch, uint64(key.Instance.Lane), key.SN, key.View} {
		buffer = binary.BigEndian.AppendUint64(buffer, n)
	}
	return buffer
}

func decodeRecord(cluster ledger.ClusterID, key, value []byte) (message.Record, error) {
	field := func(i int) uint64 { return binary.BigEndian.Uint64(key[1+8*i:]) }
	if len(key) != keyBytes || field(1) > math.MaxInt32 {
		return message.Record{}, errors.Errorf("%.40x is not the key of a record", key)
	}
	m, err := wire.Decode(cluster, value)
	return message.Record{Message: m, Key: message.Key{
		Kind: message.RecordKind(key[0]), Instance: message.InstanceID{Epoch: field(0), Lane: int(field(1))},
		SN: field(2), View: field(3),
	}}, err
}

// readAll reads and tallies every record, which also checks every checksum that matters.
func readAll(db *pebble.DB, cluster ledger.ClusterID, found *tally) (records []message.Record, err error) {
	iterator, err := db.NewIter(nil)
	if err != nil {
		return nil, errors.WithStack(err)
	}
	defer func() { err = cmp.Or(err, iterator.Close()) }()
	written := found.encode()
	for iterator.First(); iterator.Valid(); iterator.Next() {
		value, err := iterator.ValueAndErr()
		if err != nil {
			return nil, errors.WithStack(err)
		}
		if bytes.Equal(iterator.Key(), tallyKey) && len(value) == len(written) {
			found.commits, written = binary.BigEndian.Uint64(value), bytes.Clone(value)
			continue
		}
		record, err := decodeRecord(cluster, iterator.Key(), bytes.Clone(value))
		if err != nil {
			return nil, err
		}
		found.put(record.Key, len(value))
		records = append(records, record)
	}
	if !bytes.Equal(found.encode(), written) {
		return nil, cmp.Or(iterator.Error(), errors.New("its records are not those that were written"))
	}
	return records, nil
}
