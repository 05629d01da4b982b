package sweep

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/orthrus-bft/orthrus/analysis"
)

func TestARunWhoseFolderWasDeletedIsNotFinished(t *testing.T) {
	dir := t.TempDir()
	var results []*analysis.Result
	for _, name := range []string{"kept", "deleted"} {
		result := analysis.NewRecorder(analysis.RunInfo{Dir: name, Protocol: name, Replicas: 4}).Finish()
		if err := result.Save(filepath.Join(dir, name)); err != nil {
			t.Fatal(err)
		}
		results = append(results, result)
	}
	if err := analysis.WriteSummary(dir, results); err != nil {
		t.Fatal(err)
	}
	if err := os.RemoveAll(filepath.Join(dir, "deleted")); err != nil {
		t.Fatal(err)
	}
	folder, err := OpenFolder(dir, true)
	if err != nil || folder.Earlier() != 1 {
		t.Errorf("%d finished runs, error %v; want the one that was kept", folder.Earlier(), err)
	}
}
