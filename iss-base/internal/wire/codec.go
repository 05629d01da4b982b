package wire

import (
	"errors"
	"fmt"

	"google.golang.org/protobuf/encoding/protowire"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

var errMalformed = errors.New("malformed message")

type mode uint8

const (
	sizing mode = iota
	writing
	reading
)

// codec walks the fields of a message in order, and sizes, writes or reads each. So one function a message
// describes all three, and they cannot drift apart. Only reading changes the message.
type codec struct {
	mode    mode
	size    int
	data    []byte // what is written so far, or what is left to read
	cluster ledger.ClusterID
	err     error
	// padded says that a transaction was spelled with more bytes than it needs.
	padded bool
}

func (c *codec) fail(field protowire.Number, problem string) {
	if c.err == nil {
		c.err = fmt.Errorf("%w: field %d %s", errMalformed, field, problem)
	}
	c.data = nil
}

// end fails if anything is left to read.
func (c *codec) end() {
	if len(c.data) > 0 {
		field, _, _ := protowire.ConsumeTag(c.data)
		c.fail(field, "is unknown, repeated or out of order")
	}
}

// head sizes or writes a tag and the varint after it: a number, or the length of what follows.
func (c *codec) head(field protowire.Number, kind protowire.Type, value uint64) {
	if c.mode == sizing {
		c.size += protowire.SizeTag(field) + protowire.SizeVarint(value)
		return
	}
	c.data = protowire.AppendVarint(protowire.AppendTag(c.data, field, kind), value)
}

// takeHead is the inverse of head, if that field comes next.
func (c *codec) takeHead(field protowire.Number, kind protowire.Type) (value uint64, present bool) {
	tag, n := protowire.ConsumeVarint(c.data)
	if n < 0 || tag != protowire.EncodeTag(field, kind) {
		return 0, false
	}
	c.data = c.data[n:]
	return c.takeVarint(field), c.err == nil
}

func (c *codec) takeVarint(field protowire.Number) uint64 {
	value, n := protowire.ConsumeVarint(c.data)
	if n < 0 {
		c.fail(field, "is cut short")
		return 0
	}
	c.data = c.data[n:]
	return value
}

func (c *codec) put(field protowire.Number, value []byte) {
	c.head(field, protowire.BytesType, uint64(len(value)))
	if c.mode == sizing {
		c.size += len(value)
		return
	}
	c.data = append(c.data, value...)
}

// take is the inverse of put, if that field comes next.
func (c *codec) take(field protowire.Number) (value []byte, present bool) {
	length, present := c.takeHead(field, protowire.BytesType)
	if length > uint64(len(c.data)) {
		c.fail(field, "is cut short")
		return nil, false
	}
	value, c.data = c.data[:length:length], c.data[length:]
	return value, present
}

// count says how many times a field comes next, and fails before a hostile list makes the reader allocate.
func (c *codec) count(field protowire.Number, most int) int {
	ahead := codec{data: c.data}
	for n := 0; n <= most; n++ {
		if _, present := ahead.take(field); !present {
			return n
		}
	}
	c.fail(field, "is too long a list")
	return 0
}
