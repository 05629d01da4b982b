// Command lockstep is the orthrus command with one more protocol:
//
//	go run . run --protocol lockstep,orthrus --on sim
package main

import (
	"os"

	"github.com/orthrus-bft/orthrus/cli"
)

func main() { os.Exit(cli.Main()) }
