// Package ethrpc downloads a range of blocks from an Ethereum JSON-RPC endpoint into a CSV trace.
package ethrpc

import (
	"context"
	"fmt"
	"net/url"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/pkg/errors"
)

const maxParallel = 64

// A Job is one download.
type Job struct {
	URL         string
	First, Last uint64
	// Out is the finished trace, gzipped if its name ends in .gz. It appears only when it is whole.
	Out string
	// FullCallData keeps all call data. Otherwise only its selector, the first 4 bytes, is kept.
	FullCallData bool
	// Parallel is the number of requests in flight.
	Parallel int
	// Retries is how often a block is asked for again. The pause before it starts at FirstPause, and doubles.
	Retries    int
	FirstPause time.Duration
	// Progress hears how many of the range's blocks are saved, at the start and after each. Warn hears of retries, on any
	// goroutine. Both must be set.
	Progress func(blocks uint64)
	Warn     func(string)
}

// ParseRange reads A-B, both included, or a single block's number.
func ParseRange(text string) (first, last uint64, err error) {
	from, to, isRange := strings.Cut(strings.NewReplacer(",", "", "_", "", " ", "", "–", "-", "..", "-").Replace(text), "-")
	if !isRange {
		to = from
	}
	first, firstErr := strconv.ParseUint(from, 10, 62)
	last, lastErr := strconv.ParseUint(to, 10, 62)
	if firstErr != nil || lastErr != nil || last < first {
		return 0, 0, errors.Errorf("%q is not a range of blocks: write FIRST-LAST, the lower first, such as 17198000-17202000", text)
	}
	return first, last, nil
}

// Validate checks the settings. It sends nothing.
func (j *Job) Validate() error {
	endpoint, err := url.Parse(j.URL)
	switch {
	case err != nil || endpoint.Scheme != "http" && endpoint.Scheme != "https" || endpoint.Hostname() == "":
		return errors.New("the endpoint must be a URL that begins with http:// or https://")
	case j.Parallel < 1 || j.Parallel > maxParallel:
		return errors.Errorf("parallel is %d; it must be from 1 to %d", j.Parallel, maxParallel)
	case j.Retries < 0:
		return errors.Errorf("retries is %d; it must be 0 or more", j.Retries)
	}
	return nil
}

// Run downloads the blocks that an earlier run of the same job has not saved, and returns the number of transactions
// in the whole range. After an error or a crash, running it again goes on where it stopped.
func (j *Job) Run(ctx context.Context) (transactions int, err error) {
	if err := j.Validate(); err != nil {
		return 0, err
	}
	file, err := openPartial(j.partialPath(), j.First, j.Last)
	if err != nil {
		return 0, err
	}
	if err := j.download(ctx, file); err != nil {
		if ctx.Err() != nil {
			err = errors.New("interrupted")
		}
		if !file.abandon() {
			return 0, err
		}
		return 0, fmt.Errorf("%w; the blocks before %d are saved in %s, and the same command goes on from there", err, file.next, file.Name())
	}
	return file.rows, file.finish(j.Out)
}

// partialPath names all that decides the content, so that a different job never continues this one's file.
func (j *Job) partialPath() string {
	detail := ""
	if j.FullCallData {
		detail = "-full"
	}
	return fmt.Sprintf("%s.%d-%d%s.partial", j.Out, j.First, j.Last, detail)
}

// download asks for several blocks at once, and saves them in order.
func (j *Job) download(ctx context.Context, file *partial) error {
	type answer struct {
		rows []byte
		err  error
	}
	var requests sync.WaitGroup
	defer requests.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()

	var inFlight []chan answer
	for j.Progress(file.next - j.First); file.next <= j.Last; j.Progress(file.next - j.First) {
		for number := file.next + uint64(len(inFlight)); len(inFlight) < j.Parallel && number <= j.Last; number++ {
			done := make(chan answer, 1)
			inFlight = append(inFlight, done)
			requests.Go(func() {
				rows, err := j.rows(ctx, number)
				done <- answer{rows, err}
			})
		}
		got := <-inFlight[0]
		if inFlight = inFlight[1:]; got.err != nil {
			return got.err
		}
		if err := file.appendBlock(got.rows); err != nil {
			return err
		}
	}
	return nil
}
