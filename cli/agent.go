package cli

import (
	"github.com/spf13/cobra"

	"github.com/orthrus-bft/orthrus/internal/agent"
	"github.com/orthrus-bft/orthrus/internal/agent/control"
)

func init() { register(agentCommand) }

func agentCommand() *cobra.Command {
	return &cobra.Command{
		Use:       control.Verb + " replica|load",
		Short:     "Play one process of a run; orthrus run starts these itself",
		Hidden:    true,
		ValidArgs: []string{control.RoleReplica, control.RoleLoad},
		Args:      cobra.MatchAll(cobra.ExactArgs(1), cobra.OnlyValidArgs),
		RunE: func(cmd *cobra.Command, args []string) error {
			return agent.Serve(cmd.Context(), args[0], cmd.InOrStdin(), cmd.OutOrStdout())
		},
	}
}
