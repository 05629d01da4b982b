// Package rules_test holds the tree to its architecture.
package rules_test

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/orthrus-bft/orthrus/iss-base/orderer"
	_ "github.com/orthrus-bft/orthrus/protocols"
)

const module = "github.com/orthrus-bft/orthrus/"

// mayImport lists, for a top-level folder, the others that its product code may import.
var mayImport = map[string][]string{
	"protobufs":         {},
	"iss-base":          {"protobufs", "internal"},
	"orthrus":           {"iss-base", "protobufs", "internal"},
	"protocols":         {"orthrus", "iss-base"},
	"analysis":          {"iss-base", "internal"},
	"experiment-config": {"iss-base", "internal"},
	"deployment":        {"analysis", "experiment-config", "orthrus", "protocols", "iss-base", "protobufs", "internal"},
	"cmd":               {"cli"},
}

// productFiles parses every Go file that is not a test, by its path from the root.
func productFiles(t *testing.T) (*token.FileSet, map[string]*ast.File) {
	root, positions, files := os.DirFS("../.."), token.NewFileSet(), map[string]*ast.File{}
	err := fs.WalkDir(root, ".", func(path string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && path != "." && (strings.HasPrefix(entry.Name(), ".") || entry.Name() == "testdata"):
			return fs.SkipDir
		case !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go"):
			return nil
		}
		text, err := fs.ReadFile(root, path)
		if err == nil {
			files[path], err = parser.ParseFile(positions, path, text, parser.SkipObjectResolution)
		}
		return err
	})
	if err != nil || files["cmd/orthrus/main.go"] == nil {
		t.Fatalf("cannot read the tree: %v", err)
	}
	return positions, files
}

func top(path string) string {
	folder, _, _ := strings.Cut(path, "/")
	return folder
}

func imports(file *ast.File) (paths []string) {
	for _, spec := range file.Imports {
		if path, ok := strings.CutPrefix(strings.Trim(spec.Path.Value, `"`), module); ok {
			paths = append(paths, path)
		}
	}
	return paths
}

func TestImportsRunOneWay(t *testing.T) {
	_, files := productFiles(t)
	for path, file := range files {
		allowed, ruled := mayImport[top(path)]
		for _, imported := range imports(file) {
			// internal/sweep drives deployments, so through it anything could reach anything.
			upward := imported == "internal/sweep" || !slices.Contains(allowed, top(imported))
			if ruled && top(imported) != top(path) && upward {
				t.Errorf("%s imports %s; %s may import only %v", path, imported, top(path), allowed)
			}
		}
	}
}

func TestSharedCodeImportsNoProtocol(t *testing.T) {
	_, files := productFiles(t)
	for path, file := range files {
		for _, imported := range imports(file) {
			if top(path) == "iss-base" && !strings.HasPrefix(path, "iss-base/orderer/") && strings.HasPrefix(imported, "iss-base/orderer/") {
				t.Errorf("%s imports the protocol %s", path, imported)
			}
		}
	}
}

// branchesOnName finds where code tests for a protocol's name: by comparison, in a case,
// as a map's key, or through a function of strings or slices.
func branchesOnName(file *ast.File) (found []token.Pos) {
	isName := func(e ast.Expr) bool {
		literal, ok := e.(*ast.BasicLit)
		if !ok || literal.Kind != token.STRING {
			return false
		}
		text, _ := strconv.Unquote(literal.Value)
		return slices.Contains(orderer.Names(), text)
	}
	ast.Inspect(file, func(node ast.Node) bool {
		var tested []ast.Expr
		switch n := node.(type) {
		case *ast.BinaryExpr:
			if n.Op == token.EQL || n.Op == token.NEQ {
				tested = []ast.Expr{n.X, n.Y}
			}
		case *ast.CaseClause:
			tested = n.List
		case *ast.KeyValueExpr:
			tested = []ast.Expr{n.Key}
		case *ast.CallExpr:
			if call, ok := n.Fun.(*ast.SelectorExpr); ok && slices.Contains([]string{"EqualFold", "HasPrefix", "Contains"}, call.Sel.Name) {
				tested = slices.Clone(n.Args)
				if list, ok := n.Args[0].(*ast.CompositeLit); ok {
					tested = append(tested, list.Elts...)
				}
			}
		}
		if slices.ContainsFunc(tested, isName) {
			found = append(found, node.Pos())
		}
		return true
	})
	return found
}

func TestSharedCodeDoesNotBranchOnAProtocolsName(t *testing.T) {
	positions, files := productFiles(t)
	for path, file := range files {
		// The paper's claims are about particular protocols.
		if strings.HasPrefix(path, "analysis/internal/claims/") {
			continue
		}
		for _, at := range branchesOnName(file) {
			t.Errorf("%s branches on a protocol's name; give orderer.Protocol a field instead", positions.Position(at))
		}
	}
}

func TestBranchesOnANameAreFound(t *testing.T) {
	for code, want := range map[string]int{
		`if p == "orthrus" {}`:                           1,
		`switch p { case "iss", "mir": }`:                1,
		`_ = map[string]int{"rcc": 1}[p]`:                1,
		`_ = slices.Contains([]string{"ladon"}, p)`:      1,
		`_ = Settings{Protocol: "orthrus"}; _ = p == ""`: 0,
	} {
		file, err := parser.ParseFile(token.NewFileSet(), "", "package p; func f() {"+code+"}", 0)
		if err != nil {
			t.Fatal(err)
		}
		if got := len(branchesOnName(file)); got != want {
			t.Errorf("%s: found %d branches, want %d", code, got, want)
		}
	}
}
