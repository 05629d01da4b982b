package orderer

import (
	"strings"
	"testing"

	"github.com/orthrus-bft/orthrus/iss-base/settings"
)

func init() {
	Register(Protocol{Name: "toy", New: func(Host) Orderer { return nil }, Options: []Option{
		{Key: "toy_size", Default: "3", Min: 1, Max: 9},
		{Key: "toy_colour", Default: "red", Choices: []string{"red", "blue"}},
	}})
}

func resolve(protocol string, options map[string]string) (settings.Settings, error) {
	s := settings.Default()
	s.Protocol, s.Options = protocol, options
	_, resolved, err := Resolve(s)
	return resolved, err
}

func TestResolveFillsInDefaultsAndDropsOtherProtocolsOptions(t *testing.T) {
	s, err := resolve("toy", map[string]string{"toy_size": "5", "other": "x"})
	if err != nil || len(s.Options) != 2 || s.Options["toy_size"] != "5" || s.Options["toy_colour"] != "red" {
		t.Errorf("options %v, error %v", s.Options, err)
	}
}

func TestResolveSaysWhatIsAllowed(t *testing.T) {
	for want, options := range map[string]map[string]string{
		"between 1 and 9":       {"toy_size": "10"},
		"choose from red, blue": {"toy_colour": "green"},
	} {
		if _, err := resolve("toy", options); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if _, err := resolve("tov", nil); err == nil || !strings.Contains(err.Error(), "choose from toy") {
		t.Errorf("got %v", err)
	}
}
