// Command orthrus runs, measures and operates Multi-BFT clusters.
package main

import (
	"os"

	"github.com/orthrus-bft/orthrus/cli"
)

func main() { os.Exit(cli.Main()) }
