package ssh

import (
	"bytes"
	"cmp"
	"context"
	"debug/buildinfo"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"strings"
	"sync"

	"github.com/klauspost/compress/gzip"
	"github.com/pkg/errors"
	"github.com/rs/zerolog"

	"github.com/orthrus-bft/orthrus/deployment/internal/hostfile"
	"github.com/orthrus-bft/orthrus/deployment/internal/openssh"
)

// binaryName is the program's name in a host's work folder.
const binaryName = "orthrus"

// platform is a GOOS and a GOARCH.
type platform struct{ os, arch string }

func (p platform) String() string { return p.os + "/" + p.arch }

// goArch lists the machines that uname and Go call by different names.
var goArch = map[string]string{
	"x86_64": "amd64", "aarch64": "arm64", "i386": "386", "i686": "386",
	"armv6l": "arm", "armv7l": "arm", "armv8l": "arm", "loongarch64": "loong64",
}

func platformOf(conn *openssh.Conn) platform {
	return platform{strings.ToLower(conn.System), cmp.Or(goArch[conn.Machine], conn.Machine)}
}

// binary is the program for one platform, held in memory so that a rebuild during a sweep changes nothing.
type binary struct {
	content []byte
	gzipped func() []byte
}

func readBinary(path string, target platform) (*binary, error) {
	content, err := os.ReadFile(path)
	if err != nil {
		return nil, errors.WithStack(err)
	}
	info, err := buildinfo.Read(bytes.NewReader(content))
	if err != nil {
		return nil, errors.Errorf("%s is not a Go program", path)
	}
	if built := (platform{setting(info, "GOOS"), setting(info, "GOARCH")}); built != target {
		return nil, errors.Errorf("%s is built for %s, but the host is %s", path, built, target)
	}
	return &binary{content, sync.OnceValue(func() []byte {
		var packed bytes.Buffer
		writer := gzip.NewWriter(&packed)
		_, _ = writer.Write(content) // a Buffer takes every write
		_ = writer.Close()
		return packed.Bytes()
	})}, nil
}

func setting(info *debug.BuildInfo, key string) string {
	for _, s := range info.Settings {
		if s.Key == key {
			return s.Value
		}
	}
	return ""
}

func (b *binary) copyTo(ctx context.Context, conn *openssh.Conn) error {
	if conn.HasGzip {
		return conn.PutGzipped(ctx, binaryName, bytes.NewReader(b.gzipped()), 0o700)
	}
	return conn.Put(ctx, binaryName, bytes.NewReader(b.content), 0o700)
}

// binaries keeps each binary that was read or built.
type binaries map[binarySource]*binary

type binarySource struct {
	named  string
	target platform
}

func (b *binaries) choose(ctx context.Context, h hostfile.Host, target platform, log zerolog.Logger) (*binary, error) {
	source := binarySource{h.Binary, target}
	if found := (*b)[source]; found != nil {
		return found, nil
	}
	found, err := source.load(ctx, log)
	if *b == nil {
		*b = binaries{}
	}
	(*b)[source] = found
	return found, err
}

// load takes the binary that the user named, or this one if it fits, or builds one.
func (s binarySource) load(ctx context.Context, log zerolog.Logger) (*binary, error) {
	if s.named != "" {
		return readBinary(s.named, s.target)
	}
	self, err := os.Executable()
	if err != nil {
		return nil, errors.WithStack(err)
	}
	if s.target == (platform{runtime.GOOS, runtime.GOARCH}) {
		return readBinary(self, s.target)
	}
	info, ok := debug.ReadBuildInfo()
	if !ok {
		return nil, errors.Errorf("it is %s, and this program does not record what it was built from", s.target)
	}
	log.Warn().Msgf("building the program for %s", s.target)
	built, err := crossBuild(ctx, info, s.target, ".", filepath.Dir(self))
	if err != nil {
		return nil, fmt.Errorf("it is %s and this program is not; run from the checkout with Go installed, or build with "+
			"`CGO_ENABLED=0 GOOS=%s GOARCH=%s go build` and name the result in the hosts file's column binary: %w",
			s.target, s.target.os, s.target.arch, err)
	}
	return built, nil
}

// crossBuild builds the program that info describes, in the first of dirs that is inside its module.
func crossBuild(ctx context.Context, info *debug.BuildInfo, target platform, dirs ...string) (*binary, error) {
	if _, err := exec.LookPath("go"); err != nil {
		return nil, errors.WithStack(err)
	}
	for _, dir := range dirs {
		if modules, err := goTool(ctx, dir, target, "list", "-m"); err != nil || !strings.Contains("\n"+modules, "\n"+info.Main.Path+"\n") {
			continue
		}
		scratch, err := os.MkdirTemp("", "orthrus-build-")
		if err != nil {
			return nil, errors.WithStack(err)
		}
		defer func() { _ = os.RemoveAll(scratch) }()
		path := filepath.Join(scratch, binaryName)
		if _, err := goTool(ctx, dir, target, "build", "-ldflags=-s -w", "-tags="+setting(info, "-tags"), "-o", path, info.Path); err != nil {
			return nil, err
		}
		return readBinary(path, target)
	}
	return nil, errors.Errorf("found no checkout of %s around the working folder or the program", info.Main.Path)
}

func goTool(ctx context.Context, dir string, target platform, args ...string) (string, error) {
	cmd := exec.CommandContext(ctx, "go", args...)
	cmd.Dir, cmd.Env = dir, append(os.Environ(), "CGO_ENABLED=0", "GOOS="+target.os, "GOARCH="+target.arch)
	output, err := cmd.CombinedOutput()
	return string(output), errors.Wrapf(err, "go %s: %s", args[0], bytes.TrimSpace(output))
}
