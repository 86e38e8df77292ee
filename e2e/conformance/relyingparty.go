package main

import (
	"bytes"
	"context"
	_ "embed"
	"errors"
	"fmt"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/goccy/go-yaml"
)

//go:embed expected.yaml
var expectedList []byte

// expectations holds expected.yaml, which explains each field.
type expectations struct {
	Refused    map[string]string `json:"refused"`
	Checked    []string          `json:"checked"`
	Twice      []string          `json:"twice"`
	WithSecret []string          `json:"with_secret"`
	LeftOut    []string          `json:"left_out"`
}

// A relyingPartyRun is one plan in which Portvakt logs in at the suite.
type relyingPartyRun struct {
	runner
	*registration
	expected expectations
}

func (r runner) runRelyingPartyPlan(ctx context.Context, p plan) (planResult, error) {
	notRun := planResult{plan: p}
	run := relyingPartyRun{runner: r}
	if err := yaml.UnmarshalWithOptions(expectedList, &run.expected, yaml.Strict()); err != nil {
		return notRun, fmt.Errorf("reading expected.yaml: %w", err)
	}
	dir, err := os.MkdirTemp("", "op-conformance-")
	if err != nil {
		return notRun, err
	}
	defer os.RemoveAll(dir)
	run.registration, err = newRegistration(ctx, r.api, p, r.target.alias(p), dir)
	if err != nil {
		return notRun, err
	}
	if p.upstream.isFederated() {
		return r.runModules(ctx, p, run.federationConfig(run.alias), run.runModule)
	}
	return r.runModules(ctx, p, run.clientConfig(), run.runModule)
}

// runModule starts Portvakt anew, since each module is a new provider at the same address, with other metadata and keys.
func (r relyingPartyRun) runModule(ctx context.Context, planID string, m module) (moduleResult, error) {
	if slices.Contains(r.expected.LeftOut, m.Name) {
		return moduleResult{
			name: m.Name, testInfo: testInfo{Status: "FINISHED", Result: "SKIPPED"},
			findings: []logEntry{{Source: "expected.yaml", Result: "SKIPPED", Message: "The module is left out"}},
		}, nil
	}
	logPath := filepath.Join(r.options.dir, r.plan.id, m.Name+".log")
	err := errors.Join(os.MkdirAll(filepath.Dir(logPath), 0o700), r.writeSettings(slices.Contains(r.expected.WithSecret, m.Name)))
	if err != nil {
		return moduleResult{}, err
	}
	stop, err := serve(ctx, r.options, logPath, r.variables)
	if err != nil {
		return moduleResult{}, err
	}
	defer stop()
	if r.plan.upstream.isFederated() {
		stopAnchor, err := r.startAnchor(ctx)
		if err != nil {
			return moduleResult{}, fmt.Errorf("starting the trust anchor: %w", err)
		}
		defer stopAnchor()
	}
	id, err := r.api.startTest(ctx, planID, m)
	if err != nil {
		return moduleResult{}, err
	}
	var fault error
	if r.plan.upstream != entityOnly {
		fault = r.actAsClient(ctx, id, m, logPath)
	}
	if fault != nil {
		// The module may be waiting for a request that will now never come.
		r.moduleTimeout = min(r.moduleTimeout, 15*time.Second)
	}
	result, err := r.awaitResult(ctx, id, m)
	if fault != nil {
		message := fmt.Sprintf("%v; see %s", fault, logPath)
		result.findings = append(result.findings, logEntry{Source: "expected.yaml", Result: "FAILURE", Message: message})
	}
	return result, err
}

// awaitClient returns when a test is ready for its client's first request.
func (r relyingPartyRun) awaitClient(ctx context.Context, id string) error {
	ctx, cancel := context.WithTimeout(ctx, r.moduleTimeout)
	defer cancel()
	info, err := r.api.await(ctx, id, "WAITING")
	if err == nil && info.Status == "INTERRUPTED" {
		return fmt.Errorf("the suite could not set up %s", r.api.testPage(id))
	}
	return err
}

// actAsClient makes Portvakt do what the module waits for, and returns an error unless that ends as expected.
func (r relyingPartyRun) actAsClient(ctx context.Context, id string, m module, logPath string) error {
	if err := r.awaitClient(ctx, id); err != nil {
		return err
	}
	cause, mustRefuse := r.expected.Refused[m.Name]
	switch {
	case mustRefuse:
		return r.expectRefusal(ctx, cause, logPath)
	case slices.Contains(r.expected.Checked, m.Name):
		if output, err := command(ctx, r.options, r.variables, "check").CombinedOutput(); err != nil {
			return fmt.Errorf("op check: %w: %s", err, output)
		}
		return nil
	case slices.Contains(r.expected.Twice, m.Name):
		return errors.Join(r.logIn(ctx), r.logIn(ctx))
	}
	return r.logIn(ctx)
}

func (r relyingPartyRun) expectRefusal(ctx context.Context, cause, logPath string) error {
	err := r.logIn(ctx)
	if err == nil {
		return errors.New("the login reached the application, and should have been refused")
	}
	if !errors.Is(err, errNoCode) {
		return err
	}
	log, err := os.ReadFile(logPath)
	if err != nil {
		return err
	}
	if !bytes.Contains(log, []byte(cause)) {
		return fmt.Errorf("the login failed, but not with the cause %q", cause)
	}
	return nil
}

var errNoCode = errors.New("the login gave the application no code")

// logIn follows the redirects of one login in a new browser. The suite's provider shows no page.
func (r relyingPartyRun) logIn(ctx context.Context) error {
	jar, _ := cookiejar.New(nil) // it has no error without options
	browser := *r.api.client
	browser.Jar = jar
	browser.CheckRedirect = func(next *http.Request, earlier []*http.Request) error {
		const maxRedirects = 10
		if strings.HasPrefix(next.URL.String(), applicationURI) || len(earlier) > maxRedirects {
			return http.ErrUseLastResponse
		}
		return nil
	}
	query := url.Values{
		"client_id": {"application"}, "redirect_uri": {applicationURI}, "response_type": {"code"},
		"scope": {"openid profile email"}, "state": {"state"}, "nonce": {"nonce"},
	}
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, r.portvaktURL+"/authorize?"+query.Encode(), nil)
	if err != nil {
		return err
	}
	resp, err := browser.Do(req)
	if err != nil {
		return fmt.Errorf("logging in: %w", err)
	}
	defer resp.Body.Close()
	next, err := resp.Location()
	if err != nil || !strings.HasPrefix(next.String(), applicationURI) || next.Query().Get("code") == "" {
		return fmt.Errorf("%w, and ended with %s at %s", errNoCode, resp.Status, resp.Request.URL.Path)
	}
	return nil
}
