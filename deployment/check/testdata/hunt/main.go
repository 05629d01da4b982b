// Command hunt prints the first seed that Orthrus fails. The tests build it with faults planted in the protocol.
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"os"

	"github.com/orthrus-bft/orthrus/deployment/check"
	"github.com/orthrus-bft/orthrus/iss-base/orderer"
	"github.com/orthrus-bft/orthrus/orthrus"
)

func main() {
	seeds := flag.Int("seeds", 1, "how many seeds to try")
	all := flag.Bool("all", false, "go on after the first failure")
	flag.Parse()
	protocol, err := orderer.Lookup(orthrus.Name)
	if err != nil {
		log.Fatal(err)
	}
	check.Sweep(context.Background(), protocol, 1, *seeds, func(report check.Report) bool {
		if !report.Passed() {
			if fmt.Println(report); !*all {
				os.Exit(0) // a later seed that fails too may take long to say so
			}
		}
		return true
	})
}
