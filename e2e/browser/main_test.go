// Package browser tests the built binary's pages in Chromium.
//
// With OP_TEST_SCREENSHOTS set to a folder, it saves there a picture of every kind of page.
package browser

import (
	"context"
	"os"
	"sync"
	"testing"

	"github.com/chromedp/chromedp"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/testonly/assert"
	"portvakt/internal/testonly/testenv"
)

// chromium is the one process that all tests share. The first to need it starts it.
var chromium struct {
	once sync.Once
	ctx  context.Context
	stop context.CancelFunc
	err  error
}

func TestMain(m *testing.M) {
	code := harness.Main(m)
	if chromium.stop != nil {
		chromium.stop()
	}
	os.Exit(code)
}

func sharedChromium(t *testing.T) context.Context {
	t.Helper()
	path := testenv.Chromium(t)
	chromium.once.Do(func() {
		var allocator context.Context
		allocator, chromium.stop = chromedp.NewExecAllocator(context.Background(), append(chromedp.DefaultExecAllocatorOptions[:],
			chromedp.ExecPath(path), chromedp.Headless, chromedp.NoSandbox, chromedp.DisableGPU,
			chromedp.Flag("disable-background-networking", true),
			// No test needs these, and most of them start a process for every window.
			chromedp.Flag("disable-features", "Translate,WebUIOmniboxPopup,WebUIOmniboxAimPopup,InitialWebUI,SpareRendererForSitePerProcess"),
			// Whatever a page asks for, nothing leaves this machine.
			chromedp.Flag("no-proxy-server", true),
			chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1"),
			chromedp.StartTimeout(harness.Timeout),
		)...)
		chromium.ctx, _ = chromedp.NewContext(allocator)
		chromium.err = chromedp.Do(chromium.ctx)
	})
	assert.Check(t, chromium.err)
	return chromium.ctx
}
