package cli

import (
	"bufio"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/rs/zerolog"
	"github.com/spf13/cobra"

	"github.com/orthrus-bft/orthrus/deployment"
	"github.com/orthrus-bft/orthrus/deployment/aws"
	config "github.com/orthrus-bft/orthrus/experiment-config"
)

const awsDriver = "aws"

func init() { register(awsCommand) }

func awsCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "aws",
		Short: "Price, start, list and end clusters on EC2",
		Long: `Price, start, list and end clusters on EC2.

'orthrus run --on aws' starts the machines, runs and ends them by itself. Use
up and down to keep a cluster for several commands.`,
	}
	cmd.AddCommand(awsPlanCommand(), awsUpCommand(), awsStatusCommand(), awsDownCommand())
	return cmd
}

func awsPlanCommand() *cobra.Command {
	return withAWSPlan(&cobra.Command{
		Use:     "plan [PRESET | FILE.yaml]",
		Short:   "Print the machines and an estimate of their cost; needs no credentials or network",
		Example: "  orthrus aws plan paper-wan --replicas 16\n  orthrus aws plan --replicas 8 --network lan --spot",
	}, func(cmd *cobra.Command, plan aws.Plan, _ bool) error {
		_, err := fmt.Fprint(cmd.OutOrStdout(), plan)
		return err
	})
}

func awsUpCommand() *cobra.Command {
	return withAWSPlan(&cobra.Command{
		Use:     "up [PRESET | FILE.yaml]",
		Short:   "Start a cluster, after asking, and print the path of its hosts file",
		Example: "  hosts=$(orthrus aws up --replicas 16 --time-limit 2h)\n  orthrus run paper-faults --on ssh --hosts \"$hosts\"",
	}, func(cmd *cobra.Command, plan aws.Plan, yes bool) error {
		plan, err := plan.OneCluster()
		if err != nil {
			return usageError(err)
		}
		if err := confirmSpending(cmd, plan, yes); err != nil {
			return err
		}
		account, err := aws.Connect(cmd.Context(), awsLog(cmd))
		if err != nil {
			return err
		}
		hosts, err := account.Up(cmd.Context(), plan)
		if err != nil {
			return err
		}
		fmt.Fprintln(cmd.ErrOrStderr(), "The cluster is up, and costs money until 'orthrus aws down'. Its hosts file, for --on ssh --hosts:")
		_, err = fmt.Fprintln(cmd.OutOrStdout(), hosts)
		return err
	})
}

// awsShorthands are flags that stand for --set KEY=VALUE.
var awsShorthands = []struct{ flag, key, usage string }{
	{"name", "aws_name", "the cluster's `NAME`"},
	{"regions", "regions", "`LIST` of regions, or paper, or authors"},
	{"instance-type", "aws_instance_type", "EC2 instance `TYPE`"},
	{"spot", "aws_spot", "rent spot instances"},
	{"time-limit", "aws_time_limit", "`TIME` after which the machines terminate themselves"},
	{"operator", "aws_operator", "IPv4 `ADDRESS` or network that may log in; by default this machine's is looked up"},
}

// withAWSPlan gives a command the arguments of run, and hands use the plan that they describe.
func withAWSPlan(cmd *cobra.Command, use func(cmd *cobra.Command, plan aws.Plan, yes bool) error) *cobra.Command {
	var flags sweepFlags
	flags.bind(cmd)
	for _, onlyForRuns := range []string{"on", "hosts", "out", "keep-log", "dry-run", "jobs"} {
		cmd.Flags().Lookup(onlyForRuns).Hidden = true
	}
	for _, s := range awsShorthands {
		if s.flag == "spot" {
			cmd.Flags().Bool(s.flag, false, s.usage)
		} else {
			cmd.Flags().String(s.flag, "", s.usage)
		}
	}
	cmd.Args = cobra.MaximumNArgs(1)
	cmd.ValidArgsFunction = cobra.FixedCompletions(config.Presets(), cobra.ShellCompDirectiveDefault)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		plan, err := awsPlan(session{cmd: cmd, flags: &flags}, args)
		if err != nil {
			return usageError(err)
		}
		if flags.dryRun {
			_, err := fmt.Fprint(cmd.OutOrStdout(), plan)
			return err
		}
		return use(cmd, plan, flags.yes)
	}
	return cmd
}

func awsPlan(s session, args []string) (aws.Plan, error) {
	experiment := &config.Experiment{}
	if len(args) == 1 {
		var err error
		if experiment, err = config.Open(args[0]); err != nil {
			return aws.Plan{}, err
		}
	}
	errs := []error{experiment.Set("orthrus aws", "on", awsDriver)}
	for _, short := range awsShorthands {
		if flag := s.cmd.Flags().Lookup(short.flag); flag.Changed {
			errs = append(errs, experiment.Set("--"+short.flag, short.key, flag.Value.String()))
		}
	}
	if err := errors.Join(errs...); err != nil {
		return aws.Plan{}, err
	}
	points, err := s.plan([]*config.Experiment{experiment})
	if err != nil {
		return aws.Plan{}, err
	}
	return aws.NewPlan(points)
}

func checkAWSRun(run config.Run) error {
	_, err := aws.NewPlan([]config.Point{{Run: run}})
	return err
}

func newAWSDriver(cmd *cobra.Command, points []config.Point, yes bool) deployment.Driver {
	own := slices.DeleteFunc(slices.Clone(points), func(p config.Point) bool { return p.Run.On != awsDriver })
	return aws.NewDriver(own, func(plan aws.Plan) error { return confirmSpending(cmd, plan, yes) }, awsLog(cmd))
}

func awsLog(cmd *cobra.Command) zerolog.Logger {
	out := zerolog.ConsoleWriter{Out: cmd.ErrOrStderr(), NoColor: true, TimeFormat: time.TimeOnly}
	return zerolog.New(out).With().Timestamp().Logger()
}

// confirmSpending shows the plan, and returns nil only if the user says yes.
func confirmSpending(cmd *cobra.Command, plan aws.Plan, yes bool) error {
	fmt.Fprint(cmd.ErrOrStderr(), plan)
	if yes {
		return nil
	}
	fmt.Fprint(cmd.ErrOrStderr(), "Start these machines? [y/N] ")
	answers := make(chan string, 1)
	go func() {
		answer, _ := bufio.NewReader(cmd.InOrStdin()).ReadString('\n') // no input is no answer
		answers <- answer
	}()
	select {
	case <-cmd.Context().Done():
		fmt.Fprintln(cmd.ErrOrStderr())
		return cmd.Context().Err()
	case answer := <-answers:
		if answer == "" {
			fmt.Fprintln(cmd.ErrOrStderr())
			return usageError(errors.New("nobody answered, so nothing was started; in a script, give --yes"))
		}
		if word := strings.ToLower(strings.TrimSpace(answer)); word != "y" && word != "yes" {
			return errors.New("nothing was started")
		}
		return nil
	}
}
