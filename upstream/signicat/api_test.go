package signicat

import (
	"context"
	"fmt"
	"net/http"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"portvakt/upstream"
)

func TestCreateFaults(t *testing.T) {
	coded := func(status int, code string) http.HandlerFunc {
		return answer(status, `{"code":"`+code+`","detail":"about `+number+`"}`)
	}
	for name, c := range map[string]struct {
		answer http.HandlerFunc
		want   upstream.Reason
	}{
		"in progress":        {coded(400, "idp:sbid:already-in-progress"), upstream.Conflict},
		"invalid parameter":  {coded(400, "idp:sbid:invalid-parameter"), upstream.Unknown},
		"validation":         {coded(400, "validation_error"), upstream.Unknown},
		"no permission":      {coded(403, "missing_permission"), upstream.Unknown},
		"quota":              {coded(429, "quota_usage_over_limit"), upstream.Unavailable},
		"BankID down":        {coded(500, "idp:sbid:rp-service-error"), upstream.Unavailable},
		"Signicat down":      {coded(500, "idp:server-problem"), upstream.Unavailable},
		"unexpected":         {coded(500, "unexpected_error"), upstream.Unavailable},
		"a proxy's page":     {answer(502, "<html>"+number), upstream.Unavailable},
		"HTML":               {answer(200, "<html>"+number), upstream.Unavailable},
		"huge":               {answer(200, created+strings.Repeat(" ", maxReplyBytes)), upstream.Unavailable},
		"a path for an id":   {answer(200, strings.Replace(created, "s-1", "../x", 1)), upstream.Unavailable},
		"nothing to show":    {answer(200, `{"id":"s-1"}`), upstream.Unavailable},
		"nothing fit":        {answer(200, `{"id":"s-1","authenticationUrl":"javascript://a/b","idpData":{"qrData":"`+strings.Repeat("q", 513)+`"}}`), upstream.Unavailable},
		"plain http":         {answer(200, `{"id":"s-1","authenticationUrl":"http://login.example/"}`), upstream.Unavailable},
		"ended at once":      {answer(200, `{"id":"s-1","status":"ERROR","error":{"code":"idp:sbid:cancelled"}}`), upstream.Conflict},
		"connection dropped": {func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) }, upstream.Unavailable},
	} {
		t.Run(name, func(t *testing.T) {
			s := newFakeServer(t)
			s.on("create", c.answer)
			for i, method := range []string{"flow: headless", "flow: redirect"} {
				_, err := s.try(s.method(method), browserRequest())
				wantReason(t, err, c.want)
				if s.count("create") != i+1 {
					t.Error("the create was repeated")
				}
			}
		})
	}
}

func TestARefusedTextIsSentAsPlainTextAndThenLeftOut(t *testing.T) {
	const refused = "idp:sbid:invalid-parameter"
	plain := upstream.Message{Text: "+1"}
	markup := upstream.Message{Text: "+1", Markdown: true}
	for _, c := range []struct {
		message            upstream.Message
		status, creates    int
		code, text, format string
	}{
		{markup, 400, 3, refused, "", ""},
		{plain, 400, 2, refused, "", ""},
		{upstream.Message{}, 400, 1, refused, "", ""},
		{markup, 400, 1, "validation_error", "KzE=", "simpleMarkdownV1"},
		{markup, 500, 1, refused, "KzE=", "simpleMarkdownV1"},
	} {
		s := newFakeServer(t)
		s.on("create", answer(c.status, `{"code":"`+c.code+`"}`))
		req := browserRequest()
		req.Message = c.message
		_, err := s.try(s.method(""), req)
		var last createRequest
		s.sent(&last)
		if p := last.AdditionalParameters; err == nil || s.count("create") != c.creates || p.IntentionFormat != c.format || p.IntentionText != c.text {
			t.Errorf("%+v: %d creates, the last with %+v: %v", c, s.count("create"), p, err)
		}
	}
}

func TestAFailedGetDoesNotEndTheLogin(t *testing.T) {
	for name, handler := range map[string]http.HandlerFunc{
		"a server fault": answer(500, `{"code":"unexpected_error"}`),
		"a proxy's 403":  answer(403, "<html>"),
		"a slow request": answer(408, "{}"),
		"a proxy's 404":  answer(404, "<html>"),
		"HTML":           answer(200, "<html>"),
		"no status":      answer(200, `{"id":"s-1"}`),
		"a wrong type":   answer(200, `{"status":`+number+`}`),
		"huge":           answer(200, `{"status":"ABORT"}`+strings.Repeat(" ", maxReplyBytes)),
		"deep":           answer(200, `{"status":"ABORT","x":`+strings.Repeat("[", 40)+strings.Repeat("]", 40)+`}`),
	} {
		t.Run(name, func(t *testing.T) {
			s := newFakeServer(t)
			s.on("get", handler)
			_, err := s.start("", browserRequest()).end(t)
			wantReason(t, err, transient)
			l := s.start("flow: redirect", browserRequest())
			_, err = l.end(t)
			wantReason(t, err, transient)
			s.on("get", succeeded("redirect", ""))
			if _, err := l.end(t); err != nil {
				t.Errorf("on reload: %v", err)
			}
		})
	}
}

func TestALastingRefusalEndsTheLogin(t *testing.T) {
	for name, c := range map[string]struct{ get, token http.HandlerFunc }{
		"no permission":    {get: answer(403, `{"code":"missing_permission"}`)},
		"a bad request":    {get: answer(400, `{"code":"validation_error"}`)},
		"every token":      {get: answer(401, "")},
		"a revoked client": {answer(401, ""), answer(400, `{"error":"invalid_client"}`)},
	} {
		for _, flow := range []string{"headless", "redirect"} {
			t.Run(name+"/"+flow, func(t *testing.T) {
				s := newFakeServer(t)
				l := s.start("flow: "+flow, browserRequest())
				if s.on("get", c.get); c.token != nil {
					s.on("token", c.token)
				}
				_, err := l.end(t)
				wantReason(t, err, upstream.Unknown)
			})
		}
	}
}

// dropOnce closes the connection at the first call, as a server does that has just timed it out.
func (s *fakeServer) dropOnce(operation string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	next, before := s.answers[operation], s.calls[operation]
	s.answers[operation] = func(w http.ResponseWriter, r *http.Request) {
		if s.count(operation) == before+1 {
			panic(http.ErrAbortHandler)
		}
		next(w, r)
	}
}

func TestOnlyWhatReachesNoPhoneIsRepeatedOnAClosedConnection(t *testing.T) {
	locked := browserRequest()
	locked.Lock = swedishNIN(number)
	for _, c := range []struct {
		flow     string
		req      upstream.Request
		repeated bool
	}{
		{"headless", browserRequest(), true}, {"redirect", browserRequest(), true}, {"redirect", locked, true},
		{"headless", locked, false}, {"phone", phoneRequest(), false}, {"phone_redirect", phoneRequest(), false},
	} {
		s := newFakeServer(t)
		s.keepAlive.Store(true)
		s.dropOnce("create")
		if _, err := s.try(s.method("flow: "+c.flow), c.req); (err == nil) != c.repeated || (s.count("create") == 2) != c.repeated {
			t.Errorf("%s, for %v: %d creates, and %v", c.flow, c.req.Lock, s.count("create"), err)
		}
	}
	for _, operation := range []string{"token", "cancel"} {
		s := newFakeServer(t)
		s.keepAlive.Store(true)
		service, m, _ := load(t, credentials+", url: "+s.url, "")
		l, _ := s.try(m, browserRequest())
		s.dropOnce(operation)
		if err := m.Poller.Cancel(t.Context(), l.state); operation == "cancel" && err != nil || service.Check(t.Context())[0].Failed {
			t.Errorf("%s was not repeated: %v", operation, err)
		}
	}
}

func TestASessionThatIsGone(t *testing.T) {
	s := newFakeServer(t)
	s.on("get", answer(404, `{"code":"not_found"}`))
	for _, method := range []string{"flow: headless", "flow: redirect"} {
		_, err := s.start(method, browserRequest()).end(t)
		wantReason(t, err, upstream.Timeout)
	}
}

func TestASlowGetEndsWithItsCaller(t *testing.T) {
	s := newFakeServer(t)
	l := s.start("", browserRequest())
	release := make(chan struct{})
	defer close(release)
	s.on("get", func(http.ResponseWriter, *http.Request) { <-release })
	ctx, cancel := context.WithTimeout(t.Context(), 20*time.Millisecond)
	defer cancel()
	_, err := l.Poller.Poll(ctx, l.state)
	wantReason(t, err, transient)
}

func TestEachPollIsOneCallAndBringsItsQRCode(t *testing.T) {
	s := newFakeServer(t)
	s.on("get", func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprintf(w, `{"status":"WAITING_FOR_USER","idpData":{"qrData":"%d"}}`, s.count("get"))
	})
	l := s.start("", browserRequest())
	for i := 1; i <= 4; i++ {
		if got, err := l.Poller.Poll(t.Context(), l.state); got.QR != fmt.Sprint(i) {
			t.Errorf("poll %d: QR code %q, %v", i, got.QR, err)
		}
	}
}

func TestRetryAfter(t *testing.T) {
	for header, wait := range map[string]time.Duration{
		"30": 30 * time.Second, "Sat, 01 Jan 2000 00:00:20 GMT": 20 * time.Second, "": time.Second, "99999": maxBackoff,
	} {
		s := newFakeServer(t)
		synctest.Test(t, func(t *testing.T) {
			l := s.start("", browserRequest())
			s.on("get", answer(429, "", "Retry-After", header))
			for range 2 {
				_, err := l.end(t)
				wantReason(t, err, transient)
				s.on("get", succeeded("headless", ""))
				time.Sleep(wait - time.Millisecond)
			}
			if calls := s.count("get"); calls != 1 {
				t.Errorf("%q: %d calls during the pause", header, calls)
			}
			if identity, err := l.end(t); identity == nil {
				t.Errorf("%q: after the pause: %v", header, err)
			}
		})
	}
}

func TestTheTokenIsKeptAndRenewedEarly(t *testing.T) {
	s := newFakeServer(t)
	synctest.Test(t, func(t *testing.T) {
		m := s.method("")
		expect := func(after time.Duration, tokens int, ok bool) {
			t.Helper()
			time.Sleep(after)
			var starts sync.WaitGroup
			for range 5 {
				starts.Go(func() {
					if _, err := s.try(m, browserRequest()); (err == nil) != ok {
						t.Errorf("with %d tokens: %v", tokens, err)
					}
				})
			}
			starts.Wait()
			if got := s.count("token"); got != tokens {
				t.Errorf("%d token calls, want %d", got, tokens)
			}
		}
		expect(0, 1, true)
		expect(470*time.Second, 1, true)
		expect(20*time.Second, 2, true)
		s.on("token", answer(429, "", "Retry-After", "60"))
		expect(500*time.Second, 3, true)
		expect(30*time.Second, 3, true)
		expect(80*time.Second, 4, false)
	})
}

func TestARefusedTokenIsRenewedOnce(t *testing.T) {
	for _, refuse := range []http.HandlerFunc{answer(401, ""), answer(400, `{"code":"invalid_token"}`)} {
		s := newFakeServer(t)
		s.on("create", func(w http.ResponseWriter, r *http.Request) {
			if r.Header.Get("Authorization") == "Bearer t2" {
				answer(200, created)(w, r)
			} else {
				refuse(w, r)
			}
		})
		m := s.method("")
		if _, err := s.try(m, browserRequest()); err != nil {
			t.Error(err)
		}
		s.on("create", refuse)
		_, err := s.try(m, browserRequest())
		wantReason(t, err, upstream.Unknown)
		if s.count("create") != 4 || s.count("token") != 3 {
			t.Errorf("%d creates and %d tokens", s.count("create"), s.count("token"))
		}
	}
}

func TestCancel(t *testing.T) {
	s := newFakeServer(t)
	l, redirect := s.start("", browserRequest()), s.start("flow: redirect", browserRequest())
	for status, ok := range map[int]bool{200: true, 400: true, 404: true, 500: false} {
		s.on("cancel", answer(status, "{}"))
		if err := l.Poller.Cancel(t.Context(), l.state); (err == nil) != ok {
			t.Errorf("HTTP %d: %v", status, err)
		}
		if err := redirect.Redirector.(upstream.Canceller).Cancel(t.Context(), redirect.state); (err == nil) != ok {
			t.Errorf("HTTP %d, after a redirect: %v", status, err)
		}
	}
}

func TestCheck(t *testing.T) {
	s := newFakeServer(t)
	service, _, _ := load(t, credentials+", url: "+s.url, "")
	if found := service.Check(t.Context()); found[0].Failed {
		t.Errorf("got %+v", found)
	}
	for want, handler := range map[string]http.HandlerFunc{
		"invalid_client":  answer(400, `{"error":"invalid_client","error_description":"`+secret+`"}`),
		"no access_token": answer(200, "{}"),
		"not JSON":        answer(200, "<html>"),
	} {
		s.on("token", handler)
		if found := service.Check(t.Context())[0]; !found.Failed || !strings.Contains(found.Detail, want) || strings.Contains(found.Detail, secret) {
			t.Errorf("got %+v, want %q", found, want)
		}
	}
}

func TestWarnings(t *testing.T) {
	s := newFakeServer(t)
	const noAccount = "client_id: acme, client_secret: " + secret
	for _, c := range []struct{ account, method, want string }{
		{credentials, "flow: headless", ""}, {noAccount, "flow: redirect", ""},
		{noAccount, "flow: headless", "account_id"}, {noAccount, "flow: phone", "account_id"},
	} {
		service, _, _ := load(t, c.account+", url: "+s.url, c.method)
		got := ""
		for _, finding := range service.Check(t.Context()) {
			if finding.Warning {
				got += finding.Check
			}
		}
		if got != c.want {
			t.Errorf("%s: warned of %q, want %q", c.method, got, c.want)
		}
	}
}
