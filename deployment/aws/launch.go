package aws

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"sync"
	"time"

	sdk "github.com/aws/aws-sdk-go-v2/aws"
	"golang.org/x/sync/errgroup"

	"github.com/orthrus-bft/orthrus/deployment/internal/hostfile"
	"github.com/orthrus-bft/orthrus/deployment/internal/openssh"
)

// launch is one life of a cluster, from its first API call to its teardown.
type launch struct {
	cluster
	account          *Account
	id               string
	expires          time.Time
	userKey, hostKey keyPair
	userData         string
	dir              string // holds the access files
	sites            []*site
}

// Up starts the plan's cluster and returns the path of its hosts file. If it
// fails or ctx ends, it removes what it has made before it returns.
func (a *Account) Up(ctx context.Context, plan Plan) (hostsPath string, err error) {
	if plan, err = plan.OneCluster(); err != nil {
		return "", err
	}
	l, err := a.up(ctx, plan.clusters[0])
	if err != nil {
		return "", err
	}
	return l.hostsPath(), nil
}

func (a *Account) up(ctx context.Context, c cluster) (*launch, error) {
	l, err := a.newLaunch(c)
	if err != nil {
		return nil, err
	}
	operator, err := a.operator(ctx, c.operator)
	if err != nil {
		return nil, err
	}
	if err := l.checkNameFree(ctx); err != nil {
		return nil, err
	}
	if err := l.atEachSite(ctx, (*site).survey); err != nil {
		return nil, err
	}
	if err := os.MkdirAll(l.dir, 0o700); err != nil {
		return nil, err
	}
	// All that is free comes first, so most failures cost nothing.
	err = l.atEachSite(ctx, func(s *site, ctx context.Context) error { return s.createGroups(ctx, operator) })
	if err == nil {
		err = l.boot(ctx)
	}
	if err != nil {
		a.log.Warn().Msg("the cluster did not come up; removing what was made")
		return nil, errors.Join(err, l.down())
	}
	return l, nil
}

func (a *Account) newLaunch(c cluster) (l *launch, err error) {
	l = &launch{cluster: c, account: a, id: strings.ToLower(rand.Text()[:12]), expires: time.Now().Add(c.timeLimit)}
	for _, share := range c.shares() {
		l.sites = append(l.sites, &site{region: a.region(share.region), launch: l, wanted: share.machines(), fresh: freshIDs{}})
	}
	if l.dir, err = accessDir(c.name); err != nil {
		return nil, err
	}
	if l.userKey, err = newKeyPair(); err != nil {
		return nil, err
	}
	if l.hostKey, err = newKeyPair(); err != nil {
		return nil, err
	}
	l.userData, err = l.encodeUserData()
	return l, err
}

// checkNameFree keeps a launch from overwriting the keys of a namesake that runs in other regions.
func (l *launch) checkNameFree(ctx context.Context) error {
	earlier, err := hostfile.Read(l.hostsPath())
	if err != nil {
		return nil // no keys to lose
	}
	var regions []string
	for _, h := range earlier {
		regions = append(regions, h.Region)
	}
	slices.Sort(regions)
	for _, name := range slices.Compact(regions) {
		if err := l.checkNameFreeIn(ctx, l.account.region(name)); err != nil {
			return err
		}
	}
	return nil
}

func (l *launch) checkNameFreeIn(ctx context.Context, r *region) error {
	namesakes, err := r.instances(ctx, ofCluster(l.name))
	for _, i := range namesakes {
		if !ending(i) {
			return fmt.Errorf("a cluster named %q already runs in %s; end it with `orthrus aws down --name %[1]s`, or choose another name with --set aws_name=NAME",
				l.name, r.name)
		}
	}
	return err
}

func (l *launch) boot(ctx context.Context) error {
	log := l.account.log
	log.Info().Msgf("starting %d × %s; they terminate themselves at %s", l.machines(), l.instanceType, l.expires.Format(time.RFC3339))
	hosts, err := l.startMachines(ctx)
	if err != nil {
		return err
	}
	if err := l.writeAccess(hosts); err != nil {
		return err
	}
	log.Info().Msg("waiting for the instances to boot")
	return l.awaitReady(ctx)
}

// startMachines returns once all instances run and admit each other.
func (l *launch) startMachines(ctx context.Context) ([]hostfile.Host, error) {
	if err := l.atEachSite(ctx, (*site).start); err != nil {
		return nil, err
	}
	if err := l.atEachSite(ctx, (*site).awaitRunning); err != nil {
		return nil, err
	}
	hosts := l.hosts()
	if l.oneZone() {
		return hosts, nil
	}
	var cidrs []string
	for _, h := range hosts {
		cidrs = append(cidrs, h.Address+"/32")
	}
	return hosts, l.atEachSite(ctx, func(s *site, ctx context.Context) error { return s.admitPeers(ctx, cidrs) })
}

// hosts lists the machines so that replica k is on the k-th.
func (l *launch) hosts() []hostfile.Host {
	var hosts []hostfile.Host
	taken := map[string]int{}
	for k := range l.machines() {
		region, role := l.place(k)
		s := l.sites[slices.IndexFunc(l.sites, func(s *site) bool { return s.name == region })]
		instance := s.running[taken[region]]
		taken[region]++
		hosts = append(hosts, hostfile.Host{
			Name: region + "/" + sdk.ToString(instance.InstanceId), Region: region, Role: role,
			Address: sdk.ToString(instance.PublicIpAddress), Private: sdk.ToString(instance.PrivateIpAddress),
			User: "ubuntu", Port: l.account.sshPort,
		})
	}
	return hosts
}

// awaitReady waits until every machine takes a login and has armed its time limit.
func (l *launch) awaitReady(ctx context.Context) error {
	hosts, err := hostfile.Read(l.hostsPath())
	if err != nil {
		return err
	}
	group, ctx := errgroup.WithContext(ctx)
	for _, host := range hosts {
		group.Go(func() error { return l.account.pace.awaitLogin(ctx, host) })
	}
	return group.Wait()
}

func (p pace) awaitLogin(ctx context.Context, host hostfile.Host) error {
	limited, cancel := context.WithTimeout(ctx, p.login)
	defer cancel()
	last := errors.New("it is still booting")
	err := p.poll(limited, p.login, "a login", func() (bool, error) {
		err := openssh.RunOnce(limited, host, readyScript)
		if limited.Err() == nil {
			last = err
		}
		return err == nil, nil
	})
	if err == nil || ctx.Err() != nil {
		return ctx.Err()
	}
	return fmt.Errorf("%s showed no armed time limit within %v (is aws_operator this machine's public address?): %w", host, p.login, last)
}

// atEachSite does a step in all regions side by side. The first failure cancels the others.
func (l *launch) atEachSite(ctx context.Context, step func(*site, context.Context) error) error {
	group, ctx := errgroup.WithContext(ctx)
	for _, s := range l.sites {
		group.Go(func() error { return step(s, ctx) })
	}
	return group.Wait()
}

// down removes what this launch made. It takes no context: an interrupt is the very reason to finish.
func (l *launch) down() error {
	errs := make([]error, len(l.sites))
	var wg sync.WaitGroup
	for i, s := range l.sites {
		wg.Go(func() { _, errs[i] = s.tearDown(context.Background(), l.own(), s.fresh) })
	}
	wg.Wait()
	if err := errors.Join(errs...); err != nil {
		// Logged as well, since a caller may drop an error that comes with an interrupt.
		l.account.log.Error().Msgf("machines may still be running, at the latest until %s; run `orthrus aws down --name %s`",
			l.expires.Format(time.RFC3339), l.name)
		return fmt.Errorf("cluster %q could not be removed: %w", l.name, err)
	}
	l.account.log.Info().Msgf("nothing of cluster %q is left", l.name)
	return forgetAccess(l.name)
}
