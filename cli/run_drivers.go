package cli

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/orthrus-bft/orthrus/deployment"
	"github.com/orthrus-bft/orthrus/deployment/local"
	"github.com/orthrus-bft/orthrus/deployment/sim"
	"github.com/orthrus-bft/orthrus/deployment/ssh"
	config "github.com/orthrus-bft/orthrus/experiment-config"
)

// driverKind is a value of --on.
type driverKind struct {
	// check, if set, refuses a run that the driver cannot carry out. It starts nothing.
	check func(config.Run) error
	// open makes the driver for a sweep of these points. With yes it asks no question.
	open func(cmd *cobra.Command, points []config.Point, yes bool) deployment.Driver
}

const sshDriver = "ssh"

var driverKinds = map[string]driverKind{
	"local":          {open: func(*cobra.Command, []config.Point, bool) deployment.Driver { return local.Driver{} }},
	sshDriver:        {check: ssh.CheckHosts, open: func(*cobra.Command, []config.Point, bool) deployment.Driver { return &ssh.Driver{} }},
	awsDriver:        {check: checkAWSRun, open: newAWSDriver},
	config.Simulator: {check: sim.Validate, open: func(*cobra.Command, []config.Point, bool) deployment.Driver { return sim.Driver{} }},
}

func driverNames() []string { return slices.Sorted(maps.Keys(driverKinds)) }

func checkDriver(run config.Run) error {
	kind, ok := driverKinds[run.On]
	if !ok {
		return fmt.Errorf("on is %q: choose from %s", run.On, strings.Join(driverNames(), ", "))
	}
	if kind.check == nil {
		return nil
	}
	return kind.check(run)
}

// openDrivers makes each driver that the points name.
func openDrivers(cmd *cobra.Command, points []config.Point, yes bool) map[string]deployment.Driver {
	drivers := map[string]deployment.Driver{}
	for _, p := range points {
		if on := p.Run.On; drivers[on] == nil {
			drivers[on] = driverKinds[on].open(cmd, points, yes)
		}
	}
	return drivers
}

func closeDrivers(drivers map[string]deployment.Driver) (err error) {
	for _, driver := range drivers {
		if closer, ok := driver.(io.Closer); ok {
			err = errors.Join(err, closer.Close())
		}
	}
	return err
}
