package openssh

import (
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	"io"
	"io/fs"
	"path"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/pkg/errors"

	"github.com/orthrus-bft/orthrus/deployment/internal/hostfile"
)

const (
	defaultDir = "/var/tmp"
	// closeTimeout outlasts the time that ssh takes to notice a dead host.
	closeTimeout = 30 * time.Second
)

// silenceLimit is how long a host waits for a heartbeat. It cleans up within twice that.
var silenceLimit = time.Minute

// killAll ends every process that Start left in the work folder $w.
const killAll = `for f in "$w"/pids/*; do kill -9 "$(cat "$f")"; done 2>/dev/null;`

// guardScript makes the work folder $2 in $1, and stays for the whole connection.
// When its input ends, or is silent for $3 seconds, it ends all that was started
// and removes the folder. So the host is left clean even if the operator vanishes.
const guardScript = `umask 077; mkdir -p "$1" && cd "$1" && mkdir "$2" "$2/pids" && cd "$2" || exit 1;
w=$PWD; trap "" HUP PIPE;
clean() { ` + killAll + ` cd /; rm -rf "$w" 2>/dev/null || { sleep 1; rm -rf "$w"; }; };
( trap "kill \$nap; wait; exit" TERM;
  while rm -f beat; do sleep "$3" & nap=$!; wait $nap; [ -e beat ] || { clean; kill $$; exit; }; done
) </dev/null >/dev/null 2>&1 & watchdog=$!;
` + sayMarker + ` uname -s; uname -m; command -v gzip || echo; pwd;
while read -r line; do true >beat; done;
kill $watchdog; wait; clean`

// Conn is a connection to a host, and a private work folder there. Names of files are relative to that folder.
type Conn struct {
	// System and Machine are what uname says, such as Linux and x86_64.
	System, Machine string
	HasGzip         bool
	// RealName is the host's name or address after the user's ssh config has been applied.
	RealName string

	client  *client
	guard   *session
	workDir string
	started atomic.Int64
}

// Dial connects to a host. All later calls share that one connection.
func Dial(ctx context.Context, host hostfile.Host) (*Conn, error) {
	client, err := newClient(host)
	if err != nil {
		return nil, err
	}
	parent := cmp.Or(host.Dir, defaultDir)
	if !path.IsAbs(parent) {
		parent = "./" + strings.TrimPrefix(parent+"/", "~/") // a login starts at home
	}
	guard, err := client.open(ctx, true, guardScript, parent, "orthrus-"+strings.ToLower(rand.Text()[:12]), strconv.Itoa(int(silenceLimit.Seconds())))
	if err != nil {
		client.close()
		return nil, err
	}
	c := &Conn{client: client, guard: guard, RealName: client.realName()}
	var gzip string
	for _, fact := range []*string{&c.System, &c.Machine, &gzip, &c.workDir} {
		line, err := guard.stdout.ReadString('\n')
		if err != nil {
			return nil, cmp.Or(c.Close(), errors.Wrap(err, host.String()))
		}
		*fact = strings.TrimSuffix(line, "\n")
	}
	c.HasGzip = gzip != ""
	go c.beat(silenceLimit / 6)
	return c, nil
}

func (c *Conn) beat(period time.Duration) {
	ticker := time.NewTicker(period)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
			_, _ = c.guard.stdin.Write([]byte{'\n'}) // a failure ends the guard too
		case <-c.guard.done:
			return
		}
	}
}

// Err is nil while the connection stands.
func (c *Conn) Err() error {
	select {
	case <-c.guard.done:
		return errors.Errorf("%s: the connection was lost", c.client.host)
	default:
		return nil
	}
}

// Close ends all that runs in the work folder, removes the folder and disconnects.
func (c *Conn) Close() error {
	defer c.client.close()
	defer c.guard.abandon()
	defer time.AfterFunc(closeTimeout, c.guard.abandon).Stop()
	_ = c.guard.stdin.Close()
	return c.guard.wait()
}

// run runs a script in the work folder, which is also $w.
func (c *Conn) run(ctx context.Context, input io.Reader, script string, args ...string) error {
	if err := c.Err(); err != nil {
		return err
	}
	_, err := c.client.run(ctx, input, `umask 077; w=$1; shift; cd "$w" || exit 1; `+script, append([]string{c.workDir}, args...)...)
	return err
}

// Put stores a file, and makes its folder if need be.
func (c *Conn) Put(ctx context.Context, name string, content io.Reader, mode fs.FileMode) error {
	return c.put(ctx, "cat", name, content, mode)
}

// PutGzipped is Put for compressed content, which the host unpacks. It needs HasGzip.
func (c *Conn) PutGzipped(ctx context.Context, name string, content io.Reader, mode fs.FileMode) error {
	return c.put(ctx, "gzip -dc", name, content, mode)
}

func (c *Conn) put(ctx context.Context, filter, name string, content io.Reader, mode fs.FileMode) error {
	err := c.run(ctx, content, `mkdir -p "./$1" && `+filter+` >"./$2" && chmod "$3" "./$2"`, path.Dir(name), name, fmt.Sprintf("%o", mode.Perm()))
	return errors.Wrapf(err, "copy %s", path.Base(name))
}

// Get streams a file. If there is none, the error is fs.ErrNotExist.
func (c *Conn) Get(ctx context.Context, name string) (io.ReadCloser, error) {
	const missing = 44
	if err := c.Err(); err != nil {
		return nil, err
	}
	s, err := c.client.open(ctx, false, `[ -e "$1" ] || exit $2; `+sayMarker+` exec cat "$1"`, path.Join(c.workDir, name), strconv.Itoa(missing))
	if failure := new(scriptError); errors.As(err, failure) && failure.status == missing {
		err = errors.Wrapf(fs.ErrNotExist, "%s: %s", c.client.host, name)
	}
	if err != nil {
		return nil, err
	}
	return download{s, context.AfterFunc(ctx, s.abandon)}, nil
}

type download struct {
	*session
	stopWatching func() bool
}

// Read reports a transfer that broke off as an error, never as the end of the file.
func (d download) Read(p []byte) (int, error) {
	n, err := d.stdout.Read(p)
	if err != nil {
		err = cmp.Or(d.wait(), err)
	}
	return n, err
}

func (d download) Close() error {
	d.stopWatching()
	d.abandon()
	return nil
}

// Clear ends all that Start has started, and removes a folder.
func (c *Conn) Clear(ctx context.Context, dir string) error {
	return c.run(ctx, nil, killAll+` rm -rf "./$1" 2>/dev/null || { sleep 1; rm -rf "./$1"; }`, dir)
}
