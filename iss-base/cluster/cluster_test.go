package cluster

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/settings"
)

func sample() (Description, []Identity) {
	genesis := &ledger.Genesis{Accounts: map[ledger.Address]ledger.Amount{{1}: ledger.NewAmount(5)}}
	d, identities := Generate(settings.Default(), genesis)
	for i := range d.Replicas {
		d.Replicas[i].PeerAddress, d.Replicas[i].ClientAddress = fmt.Sprint("127.0.0.1:", 7000+i), fmt.Sprint("127.0.0.1:", 8000+i)
	}
	return d, identities
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("got %v, want an error that says %q", err, text)
	}
}

func TestFilesRoundTripAndAreNeverReplaced(t *testing.T) {
	d, identities := sample()
	public, secret := filepath.Join(t.TempDir(), "cluster.json"), filepath.Join(t.TempDir(), "key.json")
	if err, err2 := d.Save(public), identities[2].Save(secret); err != nil || err2 != nil {
		t.Fatal(err, err2)
	}
	other, others := sample()
	wantError(t, other.Save(public), "exists")
	wantError(t, others[2].Save(secret), "exists")

	if loaded, err := Load(public); err != nil || !reflect.DeepEqual(loaded, d) {
		t.Errorf("loaded %+v, %v", loaded, err)
	}
	identity, err := LoadIdentity(secret)
	if err != nil || d.Admits(identity) != nil || identity.Replica != 2 {
		t.Errorf("loaded replica %d, %v, %v", identity.Replica, err, d.Admits(identity))
	}
	wantError(t, other.Admits(identity), "belongs to cluster")
	identity.Key[0]++
	wantError(t, d.Admits(identity), "damaged")

	_, err = Load(secret)
	wantError(t, err, "not orthrus-cluster/1")
	_ = os.Chmod(secret, 0o644)
	_, err = LoadIdentity(secret)
	wantError(t, err, "chmod 600")
}

func TestLoadNamesWhatIsWrong(t *testing.T) {
	d, _ := sample()
	path := filepath.Join(t.TempDir(), "cluster.json")
	if err := d.Save(path); err != nil {
		t.Fatal(err)
	}
	good, _ := os.ReadFile(path)
	for want, edit := range map[string][2]string{
		"same key":       {d.Replicas[1].Key.String(), d.Replicas[0].Key.String()},
		"64 hex digits":  {d.Replicas[1].Key.String(), "abc"},
		"not host:port":  {"127.0.0.1:7002", "127.0.0.1"},
		"4 are listed":   {`"replicas": 4`, `"replicas": 7`},
		"unknown field":  {"batch_size", "batchsize"},
		"has the format": {"cluster/1", "cluster/2"},
		"is not an":      {"{", ""},
	} {
		_ = os.WriteFile(path, []byte(strings.Replace(string(good), edit[0], edit[1], 1)), 0o600)
		_, err := Load(path)
		wantError(t, err, want)
	}
}

func FuzzLoad(f *testing.F) {
	d, identities := sample()
	f.Add(encoded(descriptionFile{descriptionFormat, d}))
	f.Add(encoded(identityFile{identityFormat, identities[0]}))
	f.Fuzz(func(t *testing.T, content []byte) {
		path := filepath.Join(t.TempDir(), "file.json")
		_ = os.WriteFile(path, content, 0o600)
		if loaded, err := Load(path); err == nil && len(loaded.Keys()) != loaded.Settings.Replicas {
			t.Errorf("accepted %+v", loaded)
		}
		if identity, err := LoadIdentity(path); err == nil && d.Admits(identity) == nil && !identity.Key.Equal(identities[identity.Replica].Key) {
			t.Errorf("admitted another key for replica %d", identity.Replica)
		}
	})
}

func encoded[F descriptionFile | identityFile](file F) []byte {
	content, _ := json.Marshal(file)
	return content
}
