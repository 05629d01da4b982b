package config

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

// The keys of the ISS platform's config files, and of the Orthrus authors' fork of it.
var (
	issHonoured = strings.Fields(`Logging Orderer LeaderPolicy DefaultLeaderBan NumBuckets BatchSize BatchTimeout
		FixBatchRate EpochLength SegmentLength WaitForCheckpoints ViewChangeTimeout ClientWatermarkWindowSize
		RequestPayloadSize SignRequests RequestRate ClientsPerProcess ClientRunTime RandomSeed Failures CrashTiming
		StragglerCnt ContractProportion`)
	issIgnored = strings.Fields(`UseTLS CACertFile KeyFile CertFile PriorityConnections BasicConnections
		TestConnections ExcessConnections ConnectionTestMsgs ConnectionTestPayload OutMessageBufsize
		OutMessageBatchPeriod ThroughputCap StragglerTolerance BatchSizeIncrement Manager Checkpointer Gasfee
		TotalClients CheckpointInterval WatermarkWindowSize ClientRequestBacklogSize NodeToLeaderRatio
		DisabledViewChange ClientTraceSampling EventBufferSize TraceSampling RequestsPerClient HardRequestRateLimit
		VerifyRequestsEarly ClientPrivKeyFile ClientPubKeyFile PrecomputeRequests RequestHandlerThreads
		RequestInputChannelBuffer BatchVerifier Faulty PrivKeyCnt UseSig`)
	issKeys = slices.Concat(issHonoured, issIgnored)
)

// issKeyName returns the usual spelling of an ISS key, or "".
func issKeyName(name string) string {
	if i := slices.IndexFunc(issKeys, func(k string) bool { return strings.EqualFold(k, strings.TrimSpace(name)) }); i >= 0 {
		return issKeys[i]
	}
	return ""
}

// isISS reports whether a file has more keys of ISS than of ours.
func isISS(root *yaml.Node) bool {
	lead := 0
	for pair := range slices.Chunk(root.Content, 2) {
		if issKeyName(pair[0].Value) != "" {
			lead++
		} else if _, err := lookupKey(pair[0].Value); err == nil {
			lead--
		}
	}
	return lead > 0
}

// issFile translates an ISS config into assignments.
type issFile struct {
	source
	given    map[string]*yaml.Node
	out      layer
	problems []error
}

// parseISS reads an ISS config. Our own keys may stand in it too, and win.
func (s source) parseISS(root *yaml.Node) (*Experiment, error) {
	f := issFile{source: s, given: map[string]*yaml.Node{}}
	e, ours := &Experiment{}, &yaml.Node{Kind: yaml.MappingNode}
	var ignored []string
	for pair := range slices.Chunk(root.Content, 2) {
		name, value := issKeyName(pair[0].Value), resolved(pair[1])
		switch earlier := f.given[name]; {
		case name == "":
			ours.Content = append(ours.Content, pair...)
			continue
		case slices.Contains(issIgnored, name):
			if earlier == nil {
				ignored = append(ignored, name)
			}
		case value.Kind != yaml.ScalarNode || isNull(value):
			f.problems = append(f.problems, fmt.Errorf("%s: %s takes one value", s.at(pair[0]), name))
			continue
		case earlier != nil && earlier.Value != value.Value:
			e.Notes = append(e.Notes, fmt.Sprintf("%s: %s is given again; as in ISS, the last value holds", s.at(value), name))
		}
		f.given[name] = value
	}
	own, err := s.layer(ours, issKeys...)
	f.translate()
	if err := errors.Join(append(f.problems, err)...); err != nil {
		return nil, err
	}
	e.base = f.out.under(own)
	e.Notes = append(e.Notes, fmt.Sprintf("%s is an ISS config; --dry-run shows how it was read, and --protocol and --replicas choose what it does not say", s.name))
	if len(ignored) > 0 {
		e.Notes = append(e.Notes, "these ISS keys have no effect here: "+strings.Join(ignored, ", "))
	}
	return e, nil
}

func (f *issFile) has(name string) bool { return f.given[name] != nil }

func (f *issFile) origin(name string) string {
	if !f.has(name) {
		return f.name
	}
	return fmt.Sprintf("%s (%s)", f.at(f.given[name]), name)
}

func (f *issFile) check(name string, err error) {
	if err != nil {
		f.problems = append(f.problems, fmt.Errorf("%s: %w", f.origin(name), err))
	}
}

// text returns a value in lower case, or "".
func (f *issFile) text(name string) string {
	if !f.has(name) {
		return ""
	}
	return strings.ToLower(strings.TrimSpace(f.given[name].Value))
}

// count returns a whole number, or 0.
func (f *issFile) count(name string) int {
	if !f.has(name) {
		return 0
	}
	const most = 1<<31 - 1
	whole, err := parseWhole(f.text(name), most)
	f.check(name, err)
	return int(whole)
}

func (f *issFile) flag(name string) bool {
	if !f.has(name) {
		return false
	}
	on, err := parseBool(f.text(name))
	f.check(name, err)
	return on
}

// set assigns our key, on account of the ISS key from, if the file has that one.
func (f *issFile) set(from, ours string, value any) {
	if f.has(from) {
		f.assign(from, ours, fmt.Sprint(value))
	}
}

func (f *issFile) assign(from, ours, value string) {
	k, err := lookupKey(ours)
	if err != nil {
		f.check(from, err)
		return
	}
	a, err := assign(k, f.origin(from), []string{value})
	if err != nil {
		f.problems = append(f.problems, err)
		return
	}
	f.out = f.out.under(layer{a})
}

// derive is set for a value that depends on other keys, which flags may sweep.
func (f *issFile) derive(from, ours string, value func(Run) string) {
	k, err := lookupKey(ours)
	f.check(from, err)
	f.out = f.out.under(layer{{key: k, origin: f.origin(from), derive: value}})
}
