package cli

import (
	"github.com/spf13/cobra"

	"github.com/orthrus-bft/orthrus/deployment/ssh"
)

func init() { register(probeCommand) }

func probeCommand() *cobra.Command {
	return &cobra.Command{
		Use:    ssh.ProbeCommand,
		Short:  "Measure this host's clock and links for the operator of a run",
		Hidden: true,
		Args:   cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return ssh.ServeProbe(cmd.InOrStdin(), cmd.OutOrStdout())
		},
	}
}
