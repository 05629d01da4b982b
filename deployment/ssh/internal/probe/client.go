package probe

import (
	"bufio"
	"cmp"
	"encoding/json"
	"io"
	"time"

	"github.com/pkg/errors"
)

const (
	clockSamples  = 8
	maxReplyBytes = 4 << 20
)

// ErrGone is the error of a call to a probe that has ended.
var ErrGone = errors.New("the probe has ended")

// Client is the operator's end of one probe. It is not safe for concurrent use.
type Client struct {
	requests *json.Encoder
	replies  *bufio.Scanner
}

// NewClient talks to the probe with that standard input and output.
func NewClient(stdin io.Writer, stdout io.Reader) *Client {
	replies := bufio.NewScanner(stdout)
	replies.Buffer(nil, maxReplyBytes)
	return &Client{json.NewEncoder(stdin), replies}
}

// Call sends a request and waits for its reply.
func (c *Client) Call(request Request) (reply Reply, err error) {
	if c.requests.Encode(request) != nil || !c.replies.Scan() {
		return reply, cmp.Or(c.replies.Err(), ErrGone)
	}
	switch err := json.Unmarshal(c.replies.Bytes(), &reply); {
	case err != nil:
		return reply, errors.Wrap(err, "the program does not answer as a probe")
	case reply.Error != "":
		return reply, errors.New(reply.Error)
	case len(reply.Pings) != len(request.Ping):
		return reply, errors.Errorf("the probe answered %d of %d pings", len(reply.Pings), len(request.Ping))
	}
	return reply, nil
}

// ClockOffset returns how far the probe's clock is ahead of this machine's,
// and the most that this can be wrong by: half of the quickest exchange.
func (c *Client) ClockOffset() (offset, uncertainty time.Duration, err error) {
	for i := range clockSamples {
		asked := time.Now()
		reply, err := c.Call(Request{})
		if err != nil {
			return 0, 0, err
		}
		if half := time.Since(asked) / 2; i == 0 || half < uncertainty {
			offset, uncertainty = time.Unix(0, reply.UnixNano).Sub(asked.Add(half)), half
		}
	}
	return offset, uncertainty, nil
}
