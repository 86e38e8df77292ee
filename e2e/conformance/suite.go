package main

import (
	"bytes"
	"context"
	"crypto/tls"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"slices"
	"strings"
	"time"
)

// A suite is the HTTP API of a running conformance suite.
type suite struct {
	url, token string
	onLoopback bool
	client     *http.Client
}

// A variant chooses among the ways in which a plan or a module can run.
type variant map[string]string

// A module is the suite's word for one test case of a plan.
type module struct {
	Name    string  `json:"testModule"`
	Variant variant `json:"variant"`
}

type testInfo struct {
	Status string `json:"status"`
	Result string `json:"result"`
}

// A logEntry is one check that a module made. Source names the check.
type logEntry struct {
	Source  string `json:"src"`
	Result  string `json:"result"`
	Message string `json:"msg"`
	// Unknown lists the fields of a JSON document that the check did not expect.
	Unknown []unknownField `json:"unknown_properties"`
	// MissingItems and Missing are where two checks list the claims that they did not get.
	// Other checks may use the same names for values of other types.
	MissingItems json.RawMessage `json:"missing_items"`
	Missing      json.RawMessage `json:"missing"`
}

// missingClaims returns the claims that the check expected and did not get, in alphabetical order.
func (e logEntry) missingClaims() []string {
	var all []string
	for _, list := range []json.RawMessage{e.MissingItems, e.Missing} {
		var names []string
		if json.Unmarshal(list, &names) == nil {
			all = append(all, names...)
		}
	}
	slices.Sort(all)
	return all
}

type unknownField struct {
	Name string `json:"property"`
}

func newSuite(address, token string, insecure bool) (*suite, error) {
	parsed, err := url.Parse(address)
	if err != nil || parsed.Scheme != "https" || parsed.Host == "" {
		return nil, fmt.Errorf("the suite's address is %q; it must be an https URL, such as https://localhost:8443", address)
	}
	s := &suite{url: strings.TrimRight(address, "/"), token: token}
	s.onLoopback = parsed.Hostname() == "localhost" || net.ParseIP(parsed.Hostname()).IsLoopback()
	s.client = &http.Client{
		Timeout: 2 * time.Minute,
		Transport: &http.Transport{
			Proxy: http.ProxyFromEnvironment,
			// A suite that runs locally has a self-signed certificate.
			TLSClientConfig: &tls.Config{InsecureSkipVerify: insecure || s.onLoopback},
		},
	}
	return s, nil
}

// startRelay serves plain http on loopback, and passes each request on to the suite. The provider sends its logout tokens
// that way, since it cannot be made to trust a local suite's certificate, which has no subject alternative name.
func (s *suite) startRelay() (*httptest.Server, error) {
	address, err := url.Parse(s.url)
	if err != nil {
		return nil, err
	}
	return httptest.NewServer(&httputil.ReverseProxy{
		Rewrite:   func(r *httputil.ProxyRequest) { r.SetURL(address) },
		Transport: s.client.Transport,
	}), nil
}

// certificate returns the suite's TLS certificate as PEM, so that Portvakt can be told to trust it.
func (s *suite) certificate(ctx context.Context) ([]byte, error) {
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, s.url+"/api/server", nil)
	if err != nil {
		return nil, err
	}
	resp, err := s.client.Do(req)
	if err != nil {
		return nil, fmt.Errorf("asking the suite: %w", err)
	}
	defer resp.Body.Close()
	leaf := resp.TLS.PeerCertificates[0]
	if err := leaf.VerifyHostname(req.URL.Hostname()); err != nil {
		return nil, fmt.Errorf("give the suite a certificate with %s as a subject alternative name, "+
			"since Portvakt verifies its upstreams: %w", req.URL.Hostname(), err)
	}
	return pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: leaf.Raw}), nil
}

func (s *suite) call(ctx context.Context, method, path string, query url.Values, body []byte, reply any) error {
	req, err := http.NewRequestWithContext(ctx, method, s.url+"/api/"+path+"?"+query.Encode(), bytes.NewReader(body))
	if err != nil {
		return err
	}
	req.Header.Set("Content-Type", "application/json")
	if s.token != "" {
		req.Header.Set("Authorization", "Bearer "+s.token)
	}
	resp, err := s.client.Do(req)
	if err != nil {
		return fmt.Errorf("asking the suite: %w", err)
	}
	defer resp.Body.Close()
	switch {
	case resp.StatusCode == http.StatusUnauthorized:
		return fmt.Errorf("the suite wants a valid API token; make one on its page of tokens, and put it in %s", tokenVariable)
	case resp.StatusCode >= http.StatusMultipleChoices:
		text, _ := io.ReadAll(io.LimitReader(resp.Body, 300))
		return fmt.Errorf("the suite answered %s /api/%s with %s: %q", method, path, resp.Status, text)
	}
	if err := json.NewDecoder(resp.Body).Decode(reply); err != nil {
		return fmt.Errorf("reading the suite's answer to %s /api/%s: %w", method, path, err)
	}
	return nil
}

func (s *suite) version(ctx context.Context) (string, error) {
	var reply struct{ Version string }
	err := s.call(ctx, http.MethodGet, "server", nil, nil, &reply)
	return reply.Version, err
}

func (v variant) addTo(query url.Values) url.Values {
	if len(v) > 0 {
		text, _ := json.Marshal(v) // strings always encode
		query.Set("variant", string(text))
	}
	return query
}

func (s *suite) createPlan(ctx context.Context, p plan, config any) (id string, modules []module, err error) {
	body, err := json.Marshal(config)
	if err != nil {
		return "", nil, err
	}
	var reply struct {
		ID      string
		Modules []module
	}
	err = s.call(ctx, http.MethodPost, "plan", p.variant.addTo(url.Values{"planName": {p.name}}), body, &reply)
	return reply.ID, reply.Modules, err
}

// startTest starts a module of a plan, and returns the id of that test.
func (s *suite) startTest(ctx context.Context, planID string, m module) (string, error) {
	var reply struct{ ID string }
	err := s.call(ctx, http.MethodPost, "runner", m.Variant.addTo(url.Values{"plan": {planID}, "test": {m.Name}}), nil, &reply)
	return reply.ID, err
}

// await polls until the test has ended or has one of the statuses. With an error, it returns the last status that it saw.
func (s *suite) await(ctx context.Context, id string, statuses ...string) (info testInfo, err error) {
	for {
		if err := s.call(ctx, http.MethodGet, "info/"+id, nil, nil, &info); err != nil {
			return info, err
		}
		if info.Status == "FINISHED" || info.Status == "INTERRUPTED" || slices.Contains(statuses, info.Status) {
			return info, nil
		}
		select {
		case <-ctx.Done():
			return info, ctx.Err()
		case <-time.After(500 * time.Millisecond):
		}
	}
}

func (s *suite) stopTest(ctx context.Context, id string) error {
	return s.call(ctx, http.MethodDelete, "runner/"+id, nil, nil, &struct{}{})
}

func (s *suite) log(ctx context.Context, id string) (entries []logEntry, err error) {
	err = s.call(ctx, http.MethodGet, "log/"+id, nil, nil, &entries)
	return entries, err
}

func (s *suite) planPage(id string) string { return s.url + "/plan-detail.html?plan=" + id }

func (s *suite) testPage(id string) string { return s.url + "/log-detail.html?log=" + id }
