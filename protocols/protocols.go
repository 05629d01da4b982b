// Package protocols registers every protocol that comes with Orthrus. Import it for that effect.
package protocols

import (
	_ "github.com/orthrus-bft/orthrus/iss-base/orderer/dqbft" // DQBFT
	_ "github.com/orthrus-bft/orthrus/iss-base/orderer/iss"   // ISS
	_ "github.com/orthrus-bft/orthrus/iss-base/orderer/ladon" // Ladon
	_ "github.com/orthrus-bft/orthrus/iss-base/orderer/mir"   // Mir-BFT
	_ "github.com/orthrus-bft/orthrus/iss-base/orderer/rcc"   // RCC
	_ "github.com/orthrus-bft/orthrus/orthrus"                // Orthrus
)
