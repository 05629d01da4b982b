package bench

import (
	"errors"
	"os"
)

func freeze(*os.Process) error { return errors.New("this system has no SIGSTOP") }

func thaw(*os.Process) {}
