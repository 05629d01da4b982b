package hostfile

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"
)

const clean = "host,user,port,private,role\na.example,ada,2222,10.0.0.1,replica\nb.example,ada,,10.0.0.2,load\n"

var cleanHosts = []Host{
	{Name: "a.example:2222", Address: "a.example", User: "ada", Port: 2222, Private: "10.0.0.1", Role: Replica},
	{Name: "b.example", Address: "b.example", User: "ada", Private: "10.0.0.2", Role: Load},
}

func read(t *testing.T, content string) (hosts []Host, dir string, err error) {
	dir = t.TempDir()
	path := filepath.Join(dir, "hosts.csv")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	hosts, err = Read(path)
	return hosts, dir, err
}

func asUTF16(text string) string {
	var out []byte
	for _, unit := range utf16.Encode([]rune("\ufeff" + text)) {
		out = append(out, byte(unit), byte(unit>>8))
	}
	return string(out)
}

func TestFileAsPeopleSaveIt(t *testing.T) {
	for name, content := range map[string]string{
		"clean":             clean,
		"byte-order mark":   "\ufeff" + clean,
		"UTF-16 with tabs":  asUTF16(strings.ReplaceAll(clean, ",", "\t")),
		"CRLF":              strings.ReplaceAll(clean, "\n", "\r\n"),
		"semicolons":        "sep=;\n" + strings.ReplaceAll(clean, ",", ";"),
		"blank rows":        strings.ReplaceAll(clean, "\n", "\n\n,,,,\n # a note\n"),
		"title":             "Hosts of the lab, May\n" + clean,
		"one-word title":    "Hosts,,,,\n" + clean,
		"spaces":            strings.ReplaceAll(clean, ",", " , "),
		"port as a float":   strings.ReplaceAll(clean, "2222", "2222.0"),
		"port in thousands": strings.ReplaceAll(clean, "2222", `"2,222"`),
		"header repeated":   clean + "host,user,port,private,role\n",
		"row numbers":       ",host,private,role\n0,ada@a.example:2222,10.0.0.1,\n1,ada@b.example,10.0.0.2,load",
		"order and case":    "Role,Private IP,HOSTNAME,Notes\nReplica,10.0.0.1,ada@a.example:2222,new\nCLIENT,10.0.0.2,ada@b.example\n",
		"aligned by hand":   "host            port  private   role\nada@a.example   2222  10.0.0.1\nada@b.example   -     10.0.0.2  load  \n",
	} {
		if got, _, err := read(t, content); err != nil || !slices.Equal(got, cleanHosts) {
			t.Errorf("%s: got %#v, %v", name, got, err)
		}
	}
}

func TestPlainList(t *testing.T) {
	got, _, err := read(t, "# lab\nnode1\n  ada@10.0.0.2:22 # the old one\n[::1]:2200\nfd00::2\n")
	want := []Host{
		{Name: "node1", Address: "node1", Role: Replica},
		{Name: "10.0.0.2:22", Address: "10.0.0.2", User: "ada", Port: 22, Role: Replica},
		{Name: "[::1]:2200", Address: "::1", Port: 2200, Role: Replica},
		{Name: "fd00::2", Address: "fd00::2", Role: Replica},
	}
	if err != nil || !slices.Equal(got, want) {
		t.Errorf("got %#v, %v", got, err)
	}
}

func TestLocalPathsStartAtTheFile(t *testing.T) {
	t.Setenv("HOME", "/home/ada")
	got, dir, err := read(t, "host,identity,known_hosts,binary,dir\na,my keys/a,~/known,/bin/o,scratch\n")
	want := Host{Name: "a", Address: "a", Role: Replica, Identity: filepath.Join(dir, "my keys/a"), KnownHosts: "/home/ada/known", Binary: "/bin/o", Dir: "scratch"}
	if err != nil || got[0] != want {
		t.Errorf("got %#v, %v", got, err)
	}
}

func TestRefusalNamesFileLineAndCause(t *testing.T) {
	for content, want := range map[string]string{
		"":                           "no host",
		"host,role\na,load\n":        "no host",
		"a\nb; touch x\n":            `line 2: "b; touch x" is not a host name`,
		"-oProxyCommand=x\n":         "line 1: \"-oProxyCommand=x\" is not a host name",
		"$(id)@a\n":                  `line 1: "$(id)" is not a user name`,
		"a\n\na\n":                   "line 3: host a is also on line 1",
		"a,b\n":                      `line 1: "b" is in a column that no header names`,
		"host,privat_ip\na,b\n":      `line 1: unknown column "privat_ip"`,
		"host,ip\na,b\n":             "line 1: two columns give the host",
		"user,port\nada,22\n":        "line 1: the header has no column",
		"host,port\na,70000\n":       `line 2: "70000" is not a port`,
		"host,port\na:22,23\n":       "line 2: two ports",
		"host,role\na,leader\n":      `line 2: the role "leader"`,
		"host,user\n,ada\n":          "line 2: the host is missing",
		"a,ada\nhost,user\nb,ada\n":  "line 1: this looks like a host",
		"host,name\na,Z\xfcrich 1\n": "line 2: the text is not UTF-8",
		strings.Repeat("a\n", 1<<20): "hosts.csv",
	} {
		if _, _, err := read(t, content); err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), "hosts.csv") {
			t.Errorf("%.40q: got %v, want %q", content, err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(clean)
	f.Add("ada@[::1]:22\nb # note\n")
	f.Add("Title\nhost name dir\na \"x, y\" ~/z\n")
	f.Fuzz(func(t *testing.T, content string) {
		hosts, err := parse(content)
		if err != nil {
			return
		}
		if again, err := parse(Format(hosts)); err != nil || !slices.Equal(again, hosts) {
			t.Errorf("%#v was written and read as %#v, %v", hosts, again, err)
		}
	})
}
