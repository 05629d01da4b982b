package ssh

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"strconv"
	"time"

	"github.com/orthrus-bft/orthrus/deployment"
	"github.com/orthrus-bft/orthrus/deployment/internal/fleet"
	"github.com/orthrus-bft/orthrus/deployment/ssh/internal/probe"
)

const (
	// bandwidthSamples is how many links are filled, one after another. On AWS each costs money.
	bandwidthSamples = 4
	// TCP doubles its window each round trip, and needs about 12 of them to reach 35 MB.
	warmupRoundTrips = 16
	windowRoundTrips = 4
	leastWarmup      = 100 * time.Millisecond
	leastWindow      = 200 * time.Millisecond
	longestPhase     = 10 * time.Second
	surveyTimeout    = 10 * time.Minute
)

// station is a host with its probe running.
type station struct {
	*host
	process fleet.Process
	client  *probe.Client
	// endpoint is where the other probes find this one.
	endpoint string
	facts    hostFacts
}

// survey measures clocks and links, records them in the run's folder, and warns of what will distort the run.
func (d *Driver) survey(ctx context.Context, job deployment.Job, hosts []*host) (*network, error) {
	limited, cancel := context.WithTimeout(ctx, surveyTimeout)
	defer cancel()
	var token probe.Token
	_, _ = rand.Read(token[:]) // it never fails
	stations := make([]*station, len(hosts))
	for i, h := range hosts {
		stations[i] = &station{host: h}
	}
	defer func() { _ = forEach(stations, len(stations), func(_ int, s *station) error { return s.stop() }) }()

	err := forEach(stations, len(stations), func(_ int, s *station) error { return s.start(limited, token, job.Run.FirstPort) })
	if err != nil {
		return nil, interruptOr(ctx, err)
	}
	measured := !d.links.cover(hosts)
	if measured {
		if d.links, err = measureLinks(limited, stations); err != nil {
			return nil, interruptOr(ctx, err)
		}
	}
	n := newNetwork(job.Run, stations, d.links)
	if measured {
		for _, warning := range n.Warnings {
			job.Log.Warn().Msg(warning)
		}
	}
	return n, n.save(job.Dir)
}

func (s *station) start(ctx context.Context, token probe.Token, port int) (err error) {
	if s.process, err = s.Start(ctx, ProbeCommand); err != nil {
		return err
	}
	s.client = probe.NewClient(s.process.Stdin(), s.process.Stdout())
	reply, err := s.call(ctx, probe.Request{Listen: net.JoinHostPort(s.listen, strconv.Itoa(port)), Token: token})
	if errors.Is(err, probe.ErrGone) && s.conn.Err() == nil {
		return fmt.Errorf("%w\nthe program does not run there: build it with CGO_ENABLED=0, and choose a dir that is not mounted noexec", err)
	}
	if err != nil {
		return err
	}
	s.endpoint = net.JoinHostPort(s.address, strconv.Itoa(reply.Port))
	s.facts = hostFacts{Name: s.Name(), Address: s.address, Region: s.entry.Region, Platform: platformOf(s.conn).String(), Machine: reply.Machine}
	return s.watched(ctx, func() error {
		offset, uncertainty, err := s.client.ClockOffset()
		s.facts.ClockOffset, s.facts.ClockUncertainty = milliseconds(offset), milliseconds(uncertainty)
		return err
	})
}

func (s *station) call(ctx context.Context, request probe.Request) (reply probe.Reply, err error) {
	err = s.watched(ctx, func() (err error) {
		reply, err = s.client.Call(request)
		return err
	})
	return reply, err
}

// watched runs an exchange with the probe that ends when ctx does, and whose error names the host.
func (s *station) watched(ctx context.Context, exchange func() error) error {
	process := s.process
	defer context.AfterFunc(ctx, func() { _ = process.Kill() })()
	err := exchange()
	if errors.Is(err, probe.ErrGone) {
		if cause := s.stop(); cause != nil {
			return fmt.Errorf("%w: %w", err, cause)
		}
	}
	if err != nil {
		return fmt.Errorf("%s: %w", s.entry, err)
	}
	return nil
}

// stop waits for the probe's end, since a replica may need its port.
func (s *station) stop() error {
	process := s.process
	if process == nil {
		return nil
	}
	s.process = nil
	defer time.AfterFunc(clearTimeout, func() { _ = process.Kill() }).Stop()
	_ = process.Stdin().Close()
	_, _ = io.Copy(io.Discard, process.Stdout())
	return process.Wait()
}

func measureLinks(ctx context.Context, stations []*station) (*links, error) {
	l := &links{Measured: time.Now().UTC(), RoundTrips: make([][]milliseconds, len(stations)), Bandwidth: []bandwidth{}}
	var endpoints []string
	for _, s := range stations {
		endpoints = append(endpoints, s.endpoint)
		l.between = append(l.between, s.key())
	}
	err := forEach(stations, len(stations), func(from int, s *station) error {
		reply, err := s.call(ctx, probe.Request{Ping: endpoints})
		for to, ping := range reply.Pings {
			if ping.Error != "" && err == nil {
				err = fmt.Errorf("%s cannot reach %s: %s", s.entry, stations[to].entry, ping.Error)
			}
			l.RoundTrips[from] = append(l.RoundTrips[from], milliseconds(ping.RoundTrip))
		}
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("%w\ncheck the hosts file's columns public and private; behind a firewall, open some ports and set first_port", err)
	}
	for _, link := range l.sample() {
		from, to, roundTrip := stations[link.from], stations[link.to], time.Duration(l.RoundTrips[link.from][link.to])
		reply, err := to.call(ctx, probe.Request{
			Pull:   from.endpoint,
			Warmup: min(max(leastWarmup, warmupRoundTrips*roundTrip), longestPhase),
			Window: min(max(leastWindow, windowRoundTrips*roundTrip), longestPhase),
		})
		if err != nil {
			return nil, fmt.Errorf("measure the bandwidth from %s: %w", from.entry, err)
		}
		l.Bandwidth = append(l.Bandwidth, bandwidth{From: from.Name(), To: to.Name(), RoundTrip: milliseconds(roundTrip), Mbps: float64(int(reply.Mbps*10)) / 10})
	}
	return l, nil
}

// link is a pair of indexes of hosts.
type link struct{ from, to int }

// longestFirst lists each pair of hosts once.
func (l *links) longestFirst() []link {
	var all []link
	for from := range l.RoundTrips {
		for to := range from {
			all = append(all, link{from, to})
		}
	}
	slices.SortStableFunc(all, func(a, b link) int { return cmp.Compare(l.RoundTrips[b.from][b.to], l.RoundTrips[a.from][a.to]) })
	return all
}

// sample picks the longest link, the shortest, and some evenly between them.
func (l *links) sample() []link {
	all := l.longestFirst()
	if len(all) <= bandwidthSamples {
		return all
	}
	var some []link
	for i := range bandwidthSamples {
		some = append(some, all[i*(len(all)-1)/(bandwidthSamples-1)])
	}
	return some
}
