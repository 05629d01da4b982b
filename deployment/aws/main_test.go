package aws_test

import (
	"testing"

	"github.com/orthrus-bft/orthrus/cli"
	"github.com/orthrus-bft/orthrus/deployment/internal/sshtest"
)

func TestMain(m *testing.M) { sshtest.Main(m, cli.Main) }
