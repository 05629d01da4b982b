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

// commitsKey holds the number of commits, in 8 big-endian bytes.
var commitsKey = []byte{0}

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

// readAll reads every record, which also checks every checksum that matters.
func readAll(db *pebble.DB, cluster ledger.ClusterID) (records []message.Record, commits uint64, err error) {
	iterator, err := db.NewIter(nil)
	if err != nil {
		return nil, 0, errors.WithStack(err)
	}
	defer func() { err = cmp.Or(err, iterator.Close()) }()
	for iterator.First(); iterator.Valid(); iterator.Next() {
		value, err := iterator.ValueAndErr()
		if err != nil {
			return nil, 0, errors.WithStack(err)
		}
		if bytes.Equal(iterator.Key(), commitsKey) && len(value) == 8 {
			commits = binary.BigEndian.Uint64(value)
			continue
		}
		record, err := decodeRecord(cluster, iterator.Key(), bytes.Clone(value))
		if err != nil {
			return nil, 0, err
		}
		records = append(records, record)
	}
	return records, commits, nil
}
