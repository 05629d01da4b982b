package report

import (
	"context"
	"net/url"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/orthrus-bft/orthrus/analysis"
)

// seen is what a reader of the page gets.
type seen struct {
	Title, FirstHeading, Text           string
	Claims, Judged                      int
	Figures, Labelled, Broken, Injected int
	Outside                             []string // what the page needs from elsewhere
	TooWide                             bool
}

const lookAtPage = `(() => {
	const all = selector => [...document.querySelectorAll(selector)];
	const visible = selector => all(selector).filter(e => e.checkVisibility());
	return {
		Title: document.title,
		FirstHeading: document.querySelector("h2").textContent,
		Text: document.body.innerText,
		Claims: visible(".claim").length,
		Judged: visible(".claim .status:not(.not-run)").length,
		Figures: visible("figure img").length,
		Labelled: all("figure .source").filter(e => /^(Simulated|Measured)/.test(e.textContent)).length,
		Broken: all("img").filter(img => !img.naturalWidth).length +
			all("a").filter(a => !document.getElementById(a.hash.slice(1))).length,
		Injected: all("script, [onerror]").length,
		Outside: all("[src], [href]").map(e => e.getAttribute("src") ?? e.getAttribute("href")).filter(u => !/^(data:|#)/.test(u)),
		TooWide: document.documentElement.scrollWidth > document.documentElement.clientWidth,
	};
})()`

func startBrowser(t *testing.T) context.Context {
	names := []string{"chromium", "chromium-browser", "google-chrome", "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome"}
	found := slices.IndexFunc(names, func(name string) bool { _, err := exec.LookPath(name); return err == nil })
	if found < 0 {
		t.Skip("no browser: install Chromium or Chrome to test report.html")
	}
	// The sandbox cannot start in most containers. No name resolves, as when offline.
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(names[found]), chromedp.NoSandbox,
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND"), chromedp.Flag("no-proxy-server", true), chromedp.WSURLReadTimeout(2*time.Minute))
	ctx, cancelTimeout := context.WithTimeout(context.Background(), 4*time.Minute)
	ctx, cancelBrowser := chromedp.NewExecAllocator(ctx, options...)
	ctx, cancelTab := chromedp.NewContext(ctx)
	t.Cleanup(func() { cancelTab(); cancelBrowser(); cancelTimeout() })
	return ctx
}

func TestPageInABrowser(t *testing.T) {
	browser, dir := startBrowser(t), t.TempDir()
	cut := toyRun("orthrus", func(i *analysis.RunInfo) {
		i.Label, i.Dir, i.Method, i.Experiment = hostile, hostile, hostile, "paper-breakdown"
	})
	cut.Incomplete = hostile
	must(t, Write(dir, append(toyEvaluation(), cut)))
	address := url.URL{Scheme: "file", Path: filepath.Join(dir, "report.html")}
	for _, width := range []int64{1280, 375} {
		must(t, chromedp.Do(browser, chromedp.EmulateViewport(width, 800), chromedp.Navigate(address.String())))
		got, err := chromedp.Run(browser, chromedp.Evaluate[seen](lookAtPage))
		must(t, err)
		for _, text := range []string{`<script>document.title="x"</script>`, "at n=16, below 128", "needs paper-lan"} {
			if !strings.Contains(got.Text, text) {
				t.Errorf("the page does not show %q", text)
			}
		}
		got.Text = ""
		if got.Title != "Orthrus report" || got.FirstHeading != "The paper's claims" || got.Claims != 40 || got.Judged == 0 ||
			got.Figures != 8 || got.Labelled != got.Figures || got.Broken+got.Injected+len(got.Outside) > 0 || got.TooWide {
			t.Errorf("%d pixels wide: %+v", width, got)
		}
	}
}
