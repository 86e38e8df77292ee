package protocol

import (
	"net/url"
	"strings"
	"testing"
	"time"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/simulator/control"
)

func TestRule6NobodyIsStranded(t *testing.T) {
	w := start(t, harness.Options{})
	for _, c := range []struct {
		method, reason, told string
		action               control.Action
	}{
		{"bankid", "blocked", "access_denied", control.Action{Do: control.Fail, ErrorCode: "idp:sbid:cert-error"}},
		{"bankid", "conflict", "access_denied", control.Action{Do: control.Fail, ErrorCode: "idp:sbid:already-in-progress"}},
		{"bankid", "unavailable", "temporarily_unavailable", control.Action{Do: control.Fail, ErrorCode: "idp:sbid:rp-service-error"}},
		{"bankid", "error", "access_denied", control.Action{Do: control.Set, Status: "INVALID"}},
		{"freja", "conflict", "access_denied", control.Action{Do: control.Fail}},
		{"freja", "error", "access_denied", control.Action{Do: control.Set, Status: "UNHEARD_OF"}},
	} {
		t.Run(c.method+"/"+c.reason, func(t *testing.T) {
			l := w.begin(t, "bankid method:freja", "ui_locales", "sv")
			page := l.page.Click("[data-method=" + c.method + "]")
			w.act(t, page, c.action)
			page = page.Await().Expect("failure/" + c.reason)
			want(t, "the language, and the ways on", []any{languageOf(page), page.Has("#retry"), page.Has("#choose")}, "[sv true true]")
			wantNotIn(t, "the page", page.Body, "idp:", "INVALID", "UNHEARD_OF", "REJECTED")
			l.refused(t, page.Click("#cancel"), c.told)
		})
	}
	t.Run("retry and choose again", func(t *testing.T) {
		l := w.begin(t, "eapi-bankid method:eapi-telia")
		page := l.page.Click("[data-method=eapi-bankid]").Click("#fail").Click("#retry").Click("#fail").Click("#choose")
		want(t, "amr", w.finish(t, l, page.Click("[data-method=eapi-telia]")).Claims["amr"], "[telia]")
	})
	t.Run("a cancel returns at once", func(t *testing.T) {
		for _, method := range []string{"eapi-bankid", "bankid-redirect", "bankid", "freja-email", "freja method:bankid"} {
			l := w.begin(t, method)
			l.refused(t, l.page.Click("#cancel"), "access_denied")
		}
	})
	t.Run("an upstream's words go to the log alone", func(t *testing.T) {
		const words = "User needs to level up"
		l := w.begin(t, "eapi-bankid")
		page := l.page.Click("#fail", "error_code", "604").Expect("failure/level_too_low")
		wantNotIn(t, "what others see", page.Body+l.refused(t, page.Click("#cancel"), "access_denied").Get("error_description"), words)
		wantIn(t, "the log", w.Log(), words)
	})
	t.Run("a login that is gone leads to the application", func(t *testing.T) {
		l := w.begin(t, "freja")
		w.exec(t, "DELETE FROM logins")
		l.awaitState(t, "the watcher to notice", func(s status) bool { return s.State == "reload" })
		for _, page := range []*harness.Page{l.page.Reload(), l.page.Click("#cancel")} {
			want(t, "the link", page.Expect("notice/expired").Find("#home").AttrOr("href", ""), "http://127.0.0.1:9/")
		}
	})
}

func TestRule6AnExpiredLoginReturnsWithItsState(t *testing.T) {
	w := start(t, harness.Options{Settings: "lifetimes: {login: 1s}"})
	l := w.begin(t, "eapi-bankid")
	target, form := response(l.page, "default")
	time.Sleep(time.Second)
	l.refused(t, l.browser.PostAcrossSites(target, form).Expect("notice/expired").Click("#cancel"), "access_denied")

	for _, method := range []string{"bankid", "freja", "freja-email", "freja method:bankid"} {
		l = w.begin(t, method)
		time.Sleep(time.Second)
		answer := l.refused(t, l.page.Reload().Expect("notice/expired").Click("#cancel"), "access_denied")
		wantIn(t, "the description", answer.Get("error_description"), "timeout")
		l.browser.Post(l.page.URL.String(), url.Values{"action": {"start"}, "method": {strings.Fields(method)[0]}}).Expect("notice/expired")
	}
	for _, service := range []string{control.Signicat, control.Freja} {
		want(t, "pending at "+service, w.orders(t, service)[0].Pending, false)
	}
}
