package ethrpc

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"github.com/pkg/errors"
)

const (
	maxAnswerBytes = 128 << 20
	requestTimeout = time.Minute
	longestPause   = time.Minute
)

// A refusal is a failure that asking again will not mend.
type refusal struct{ error }

// A throttled is a failure that came with the time to wait.
type throttled struct {
	error
	wait time.Duration
}

var httpClient = &http.Client{
	Timeout: requestTimeout,
	// Requests go only where the user said.
	CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
}

// rows returns a block's transactions as CSV, asking again after a failure that may pass.
func (j *Job) rows(ctx context.Context, number uint64) ([]byte, error) {
	pause := j.FirstPause
	for retry := 0; ; retry++ {
		rows, err := j.ask(ctx, number)
		if err == nil || errors.As(err, new(refusal)) || ctx.Err() != nil {
			return rows, errors.Wrapf(err, "block %d", number)
		}
		if retry == j.Retries {
			return nil, errors.Wrapf(err, "block %d, after %d tries", number, retry+1)
		}
		wait := pause
		if slow := (throttled{}); errors.As(err, &slow) {
			wait = max(wait, slow.wait)
		}
		j.Warn(fmt.Sprintf("block %d: %v; trying again in %v", number, err, wait))
		select {
		case <-time.After(wait):
		case <-ctx.Done():
			return nil, ctx.Err()
		}
		pause = min(2*pause, longestPause)
	}
}

func (j *Job) ask(ctx context.Context, number uint64) ([]byte, error) {
	body, err := j.post(ctx, fmt.Appendf(nil, `{"jsonrpc":"2.0","id":1,"method":"eth_getBlockByNumber","params":["0x%x",true]}`, number))
	if err != nil {
		return nil, err
	}
	var answer struct {
		Result json.RawMessage
		Error  *struct {
			Code    int
			Message string
		}
	}
	if err := json.Unmarshal(body, &answer); err != nil || answer.Result == nil && answer.Error == nil {
		return nil, errors.Errorf("the answer is not JSON-RPC: %.80q", body)
	}
	if answer.Error != nil {
		const invalidRequest, invalidParams, prunedHistory = -32600, -32602, 4444
		err := errors.Errorf("the node answered %.200q (code %d)", answer.Error.Message, answer.Error.Code)
		if code := answer.Error.Code; invalidParams <= code && code <= invalidRequest || code == prunedHistory {
			return nil, refusal{err}
		}
		return nil, err
	}
	return blockRows(answer.Result, number, j.FullCallData)
}

func (j *Job) post(ctx context.Context, body []byte) ([]byte, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, j.URL, bytes.NewReader(body))
	if err != nil {
		return nil, refusal{withoutURL(err)}
	}
	request.Header.Set("Content-Type", "application/json")
	response, err := httpClient.Do(request)
	if err != nil {
		return nil, withoutURL(err)
	}
	defer func() { _ = response.Body.Close() }()

	if status := response.StatusCode; status != http.StatusOK {
		err := errors.Errorf("the endpoint answered HTTP %d %s", status, http.StatusText(status))
		if status < http.StatusInternalServerError && status != http.StatusTooManyRequests && status != http.StatusRequestTimeout {
			return nil, refusal{err}
		}
		seconds, _ := strconv.ParseUint(response.Header.Get("Retry-After"), 10, 16) // 0 if it is absent, or a date
		return nil, throttled{err, min(time.Duration(seconds)*time.Second, longestPause)}
	}
	answer, err := io.ReadAll(io.LimitReader(response.Body, maxAnswerBytes+1))
	if len(answer) > maxAnswerBytes {
		return nil, refusal{errors.Errorf("the answer is larger than the limit of %d MiB", maxAnswerBytes>>20)}
	}
	return answer, errors.Wrap(err, "the answer was cut short")
}

// withoutURL keeps an endpoint's URL out of messages, since it often holds an API key.
func withoutURL(err error) error {
	if located := new(url.Error); errors.As(err, &located) {
		return located.Err
	}
	return err
}
