package browser

import (
	"context"
	"encoding/json"
	"fmt"
	"testing"
	"time"

	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/page"
	"github.com/chromedp/chromedp"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/testonly/assert"
)

// A device is what Chromium emulates.
type device struct {
	name, userAgent string
	width, height   int64
	touch, noScript bool
	// languages is Accept-Language, and English if empty.
	languages string
}

const (
	windowsChrome = "Mozilla/5.0 (Windows NT 10.0; Win64; x64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/140.0.0.0 Safari/537.36"
	androidChrome = "Mozilla/5.0 (Linux; Android 10; K) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/140.0.0.0 Mobile Safari/537.36"
	webKit        = " AppleWebKit/605.1.15 (KHTML, like Gecko) "
	iOS           = "Mozilla/5.0 (iPhone; CPU iPhone OS 18_6 like Mac OS X)" + webKit
)

var (
	desktop  = device{name: "desktop", userAgent: windowsChrome, width: 1280, height: 800}
	noScript = device{name: "no-script", userAgent: windowsChrome, width: 1280, height: 800, noScript: true}
	android  = device{name: "android", userAgent: androidChrome, width: 360, height: 740, touch: true}
	iPhone   = device{name: "iphone", userAgent: iOS + "Version/18.6 Mobile/15E148 Safari/604.1", width: 390, height: 740, touch: true}
)

// A tab is used as a person would use it: with the mouse and the keyboard, on what can be seen.
type tab struct {
	*monitor
	t      *testing.T
	ctx    context.Context
	device device
}

// newBrowser returns the first tab of a browser that has no cookies.
func newBrowser(t *testing.T, d device) *tab {
	t.Helper()
	return openTab(t, sharedChromium(t), d, chromedp.WithNewBrowserContext())
}

// newWindow returns another tab of the same browser. Both stay in view.
func (b *tab) newWindow() *tab { return openTab(b.t, b.ctx, b.device) }

// newTab returns another tab of the same browser, which hides this one.
func (b *tab) newTab() *tab { return openTab(b.t, b.ctx, b.device, chromedp.WithNewWindow(false)) }

func openTab(t *testing.T, parent context.Context, d device, options ...chromedp.ContextOption) *tab {
	t.Helper()
	ctx, cancel := chromedp.NewContext(parent, options...)
	b := &tab{monitor: &monitor{}, t: t, ctx: ctx, device: d}
	t.Cleanup(func() {
		cancel()
		b.report(t)
	})
	assert.Check(t, chromedp.Listen(ctx, b.record))
	if d.languages == "" {
		d.languages = "en-GB"
	}
	call(b, emulation.SetUserAgentOverride, emulation.SetUserAgentOverrideParams{UserAgent: d.userAgent, AcceptLanguage: d.languages})
	call(b, emulation.SetTouchEmulationEnabled, emulation.SetTouchEmulationEnabledParams{Enabled: d.touch, MaxTouchPoints: 5})
	call(b, emulation.SetScriptExecutionDisabled, emulation.SetScriptExecutionDisabledParams{Value: d.noScript})
	b.resize(d.width, d.height)
	return b
}

func (b *tab) resize(width, height int64) {
	call(b, emulation.SetDeviceMetricsOverride, emulation.SetDeviceMetricsOverrideParams{Width: width, Height: height, DeviceScaleFactor: 1})
}

func call[P, R any](b *tab, command cdp.Command[P, R], params P) R {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, harness.Timeout)
	defer cancel()
	result, err := chromedp.Call(ctx, command, params)
	assert.Check(b.t, err)
	return result
}

func try[T any](b *tab, timeout time.Duration, action chromedp.Action[T]) (T, error) {
	ctx, cancel := context.WithTimeout(b.ctx, timeout)
	defer cancel()
	return chromedp.Run(ctx, action)
}

func run[T any](b *tab, action chromedp.Action[T]) T {
	b.t.Helper()
	result, err := try(b, harness.Timeout, action)
	assert.Check(b.t, err)
	return result
}

// script fills in each %s of format with an argument as JSON.
func script(format string, args ...any) string {
	for i, arg := range args {
		args[i], _ = json.Marshal(arg)
	}
	return fmt.Sprintf(format, args...)
}

// eval waits until an expression is neither null nor undefined. It retries after errors, since a navigation breaks a call.
func eval[T any](b *tab, expression string) T {
	b.t.Helper()
	for deadline := time.Now().Add(harness.Timeout); ; time.Sleep(50 * time.Millisecond) {
		value, err := try(b, harness.Timeout, chromedp.Evaluate[*T](expression, chromedp.EvalAwaitPromise))
		if err == nil && value != nil {
			return *value
		}
		if time.Now().After(deadline) {
			shown, _ := try(b, harness.Timeout, chromedp.Evaluate[string](`location.href + "\n" + document.body.innerText`))
			b.t.Fatalf("gave up waiting for %.400s (%v) at %s", expression, err, shown)
		}
	}
}

func (b *tab) until(condition string, args ...any) {
	b.t.Helper()
	eval[bool](b, script("("+condition+") ? true : null", args...))
}

// visible is an expression for the first element that selector finds and a person can see, once the page has loaded.
func visible(selector string) string {
	return script(`(document.readyState === "complete" ? [...document.querySelectorAll(%s)] : []).find((e) => e.checkVisibility())`, selector)
}

func (b *tab) see(selector string) *tab {
	b.t.Helper()
	eval[string](b, visible(selector)+"?.tagName")
	return b
}

func (b *tab) shows(selector string) bool {
	b.t.Helper()
	return eval[bool](b, `document.readyState === "complete" ? !!`+visible(selector)+" : null")
}

func (b *tab) text(selector string) string {
	b.t.Helper()
	return eval[string](b, visible(selector)+"?.innerText.trim()")
}

func (b *tab) attribute(selector, name string) string {
	b.t.Helper()
	return eval[string](b, visible(selector)+script("?.getAttribute(%s)", name))
}

func (b *tab) address() string { return eval[string](b, "location.href") }

// navigating does step, and waits for the new document that it leads to. It cannot go by the address,
// since most pages of a login have the same one.
func (b *tab) navigating(step func()) *tab {
	b.t.Helper()
	before := eval[float64](b, "performance.timeOrigin")
	step()
	b.until(`performance.timeOrigin !== %s && document.readyState === "complete"`, before)
	return b
}

func (b *tab) open(address string) *tab {
	b.t.Helper()
	return b.navigating(func() { call(b, page.Navigate, page.NavigateParams{URL: address}) })
}

func (b *tab) reload() *tab {
	b.t.Helper()
	return b.navigating(func() { call(b, page.Reload, page.ReloadParams{}) })
}

// back presses Back, and reports false if there is nothing to go back to.
func (b *tab) back() bool {
	b.t.Helper()
	history := call(b, page.GetNavigationHistory, cdp.Empty{})
	if history.CurrentIndex == 0 || history.Entries[history.CurrentIndex-1].URL == "about:blank" {
		return false
	}
	b.navigating(func() {
		call(b, page.NavigateToHistoryEntry, page.NavigateToHistoryEntryParams{EntryID: history.Entries[history.CurrentIndex-1].ID})
	})
	return true
}

// click presses the middle of an element, once nothing covers it.
func (b *tab) click(selector string) {
	b.t.Helper()
	at := eval[[2]float64](b, `((e) => {
		e.scrollIntoView({block: "nearest"});
		const box = e.getClientRects()[0], at = [box.x + box.width / 2, box.y + box.height / 2];
		return e.contains(document.elementFromPoint(...at)) ? at : null;
	})(`+visible(selector)+")")
	run(b, chromedp.MouseClickXY(at[0], at[1]))
}

// follow clicks what leads to another page.
func (b *tab) follow(selector string) *tab {
	b.t.Helper()
	return b.see(selector).navigating(func() { b.click(selector) })
}

func (b *tab) press(keys string) {
	b.t.Helper()
	run(b, chromedp.KeyEvent(keys))
}

// fill types over what a field holds.
func (b *tab) fill(selector, text string) *tab {
	b.t.Helper()
	b.click(selector)
	b.until("document.activeElement.matches(%s) && !document.activeElement.select()", selector)
	b.press(text)
	return b
}

func (b *tab) pick(list, value string) *tab {
	b.t.Helper()
	b.see(list).until("Object.assign(document.querySelector(%s), {value: %s}).selectedIndex >= 0", list, value)
	return b
}
