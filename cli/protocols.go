package cli

import _ "github.com/orthrus-bft/orthrus/protocols" // registers those that come with Orthrus
