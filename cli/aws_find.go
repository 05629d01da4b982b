package cli

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/orthrus-bft/orthrus/deployment/aws"
	config "github.com/orthrus-bft/orthrus/experiment-config"
)

const regionsUsage = "look only in this `LIST` of regions, not in all that the account has"

func connectFor(cmd *cobra.Command, scope aws.Scope) (*aws.Account, error) {
	if err := scope.Validate(); err != nil {
		return nil, usageError(err)
	}
	return aws.Connect(cmd.Context(), awsLog(cmd))
}

func awsStatusCommand() *cobra.Command {
	var scope aws.Scope
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "status",
		Short: "List the instances and security groups of every cluster",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			account, err := connectFor(cmd, scope)
			if err != nil {
				return err
			}
			found, err := account.Status(cmd.Context(), scope)
			switch {
			case len(found) == 0 && err != nil:
				return err
			case asJSON:
				return errors.Join(err, json.NewEncoder(cmd.OutOrStdout()).Encode(found))
			}
			return errors.Join(err, printResources(cmd.OutOrStdout(), found))
		},
	}
	cmd.Flags().StringVar(&scope.Cluster, "name", "", "list only the cluster of this `NAME`")
	cmd.Flags().StringSliceVar(&scope.Regions, "regions", nil, regionsUsage)
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	return cmd
}

func printResources(out io.Writer, found []aws.Resource) error {
	if len(found) == 0 {
		_, err := fmt.Fprintln(out, "Nothing is running.")
		return err
	}
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "cluster\tregion\tid\ttype\tstate\taddress\tterminates")
	for _, r := range found {
		expires := ""
		if !r.Expires.IsZero() {
			expires = r.Expires.Local().Format(time.RFC3339)
		}
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%s\t%s\t%s\n", r.Cluster, r.Region, r.ID, r.Type, r.State, r.Address, expires)
	}
	return table.Flush()
}

func awsDownCommand() *cobra.Command {
	var scope aws.Scope
	var all bool
	cmd := &cobra.Command{
		Use:   "down",
		Short: "Terminate a cluster, found by its tags; safe to repeat",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if all {
				scope.Cluster = ""
			} else if scope.Cluster == "" {
				return usageError(errors.New("--name is empty; to end every cluster, give --all"))
			}
			account, err := connectFor(cmd, scope)
			if err != nil {
				return err
			}
			removed, err := account.Down(cmd.Context(), scope)
			fmt.Fprintf(cmd.OutOrStdout(), "Terminated %d instances and deleted %d security groups.\n", removed.Instances, removed.Groups)
			if err != nil {
				return fmt.Errorf("some may be left; give the command again: %w", err)
			}
			if all {
				return nil
			}
			return mentionOtherClusters(cmd, account, scope.Regions)
		},
	}
	cmd.Flags().StringVar(&scope.Cluster, "name", config.Default().AWSName, "the cluster's `NAME`")
	cmd.Flags().BoolVar(&all, "all", false, "end every cluster in the account, whoever started it")
	cmd.Flags().StringSliceVar(&scope.Regions, "regions", nil, regionsUsage)
	cmd.MarkFlagsMutuallyExclusive("name", "all")
	return cmd
}

// mentionOtherClusters keeps a forgotten --name from passing for an empty account.
func mentionOtherClusters(cmd *cobra.Command, account *aws.Account, regions []string) error {
	left, err := account.Status(cmd.Context(), aws.Scope{Regions: regions})
	for _, r := range slices.CompactFunc(left, func(a, b aws.Resource) bool { return a.Cluster == b.Cluster }) {
		fmt.Fprintf(cmd.ErrOrStderr(), "The cluster %q still exists; 'orthrus aws down --name %[1]s' ends it.\n", r.Cluster)
	}
	return err
}
