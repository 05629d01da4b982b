package clusterdir

import (
	"crypto/ed25519"
	"math"
	"net"
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/pkg/errors"

	"github.com/orthrus-bft/orthrus/iss-base/cluster"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/settings"
)

const (
	// Loopback is the host of a cluster that names none.
	Loopback = "127.0.0.1"
	// A replica's ports are for peers, clients and metrics, in that order.
	portsPerReplica = 3
)

// Plan is a cluster that is yet to be written. Add the accounts, then the objects, then their rights.
type Plan struct {
	description cluster.Description
	identities  []cluster.Identity
	names       Names
	keys        map[string]ed25519.PrivateKey
}

// NewPlan makes the replicas' keys, deals the replicas over the hosts in turn, and gives them ports from firstPort up.
func NewPlan(s settings.Settings, hosts []string, firstPort int) (*Plan, error) {
	if last := math.MaxUint16 + 1 - portsPerReplica*s.Replicas; firstPort < 1 || firstPort > last {
		return nil, errors.Errorf("the first port is %d: for %d replicas it must be between 1 and %d", firstPort, s.Replicas, last)
	}
	hosts, err := checkHosts(hosts, s.Replicas)
	if err != nil {
		return nil, err
	}
	p := &Plan{names: newNames(), keys: map[string]ed25519.PrivateKey{}}
	p.description, p.identities = cluster.Generate(s, &ledger.Genesis{
		Accounts: map[ledger.Address]ledger.Amount{}, Objects: map[ledger.Address]ledger.Object{},
	})
	for id := range p.description.Replicas {
		member, host, port := &p.description.Replicas[id], hosts[id%len(hosts)], firstPort+portsPerReplica*id
		member.PeerAddress = net.JoinHostPort(host, strconv.Itoa(port))
		member.ClientAddress = net.JoinHostPort(host, strconv.Itoa(port+1))
	}
	return p, nil
}

var hostName = regexp.MustCompile(`^([\w-]+\.)*[\w-]*[A-Za-z][\w-]*\.?$`)

func checkHosts(given []string, replicas int) (hosts []string, err error) {
	if len(given) == 0 {
		return []string{Loopback}, nil
	}
	if len(given) > replicas {
		return nil, errors.Errorf("there are %d hosts for %d replicas: raise --replicas", len(given), replicas)
	}
	local := 0
	for _, host := range given {
		host = strings.Trim(host, "[] ")
		ip, err := netip.ParseAddr(host)
		switch {
		case err != nil && !hostName.MatchString(host):
			return nil, errors.Errorf("the host %.80q is not a host name or an IP address; ports come from --port", host)
		case ip.IsUnspecified():
			return nil, errors.Errorf("peers cannot connect to %s: name the host, and give %[1]s to orthrus node --listen", host)
		case ip.IsLoopback() || strings.EqualFold(host, "localhost"):
			local++
		}
		hosts = append(hosts, host)
	}
	if local > 0 && local < len(hosts) {
		return nil, errors.New("other hosts cannot reach a loopback address: name each host as the others see it")
	}
	return hosts, nil
}

// MetricsAddress is where a replica serves metrics by default: on loopback, at the port after its clients'.
func MetricsAddress(member cluster.Member) string {
	_, text, _ := net.SplitHostPort(member.ClientAddress)
	port, _ := strconv.Atoi(text)
	return net.JoinHostPort(Loopback, strconv.Itoa(port+1))
}

// Account funds an account at genesis. A name gets a new key; an address belongs to a key that is elsewhere.
func (p *Plan) Account(who string, balance ledger.Amount) error {
	if !isAddress(who) {
		key := newKey()
		if err := p.names.add(p.names.Accounts, who, addressOf(key)); err != nil {
			return err
		}
		p.keys[who] = key
	}
	address, err := p.names.Account(who)
	if err != nil {
		return err
	}
	if _, funded := p.description.Genesis.Accounts[address]; funded {
		return errors.Errorf("%s is given twice", who)
	}
	p.description.Genesis.Accounts[address] = balance
	return p.description.Genesis.Validate()
}

// Object makes a shared object at genesis.
func (p *Plan) Object(which string, balance ledger.Amount) error {
	address, err := p.names.Object(which)
	if err != nil {
		return err
	}
	if _, made := p.description.Genesis.Objects[address]; made {
		return errors.Errorf("%s is given twice", which)
	}
	if !isAddress(which) {
		if err := p.names.add(p.names.Objects, which, address); err != nil {
			return err
		}
	}
	p.description.Genesis.Objects[address] = ledger.Object{Balance: balance}
	return p.description.Genesis.Validate()
}

// Value gives an object its first value.
func (p *Plan) Value(which string, value []byte) error {
	return p.editObject(which, func(object *ledger.Object) { object.Value = value })
}

// Allow adds an account, or contract:NAME, to an object's allow list.
func (p *Plan) Allow(which, who string) error {
	address, err := p.names.Account(who)
	if contract, is := strings.CutPrefix(who, "contract:"); is {
		address, err = ledger.ContractAddress(contract), CheckContract(contract)
	}
	if err != nil {
		return err
	}
	return p.editObject(which, func(object *ledger.Object) {
		if at, listed := slices.BinarySearchFunc(object.Allow, address, ledger.Address.Compare); !listed {
			object.Allow = slices.Insert(object.Allow, at, address)
		}
	})
}

func (p *Plan) editObject(which string, edit func(*ledger.Object)) error {
	address, err := p.names.Object(which)
	if err != nil {
		return err
	}
	object, made := p.description.Genesis.Objects[address]
	if !made {
		return errors.Errorf("there is no object %s: make it with --object %[1]s", which)
	}
	edit(&object)
	p.description.Genesis.Objects[address] = object
	return p.description.Genesis.Validate()
}

// CheckRoom refuses a genesis that is larger than max_accounts.
func (p *Plan) CheckRoom() error {
	size := p.description.Genesis.Size()
	if limit := p.description.Settings.AccountLimit(size); limit < size {
		return errors.Errorf("max_accounts is %d, but the genesis has %d accounts and shared objects", limit, size)
	}
	return nil
}

// CheckContract refuses a contract that this binary has not registered.
func CheckContract(name string) error {
	if ledger.LookupContract(name) == nil {
		return errors.Errorf("this binary has no contract %.80q: use the one that registers it", name)
	}
	return nil
}
