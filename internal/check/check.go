// Package check implements `op check`. It tests a configuration against the database, the certificates and the eID
// services that it names, without starting a login or changing the database.
package check

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"sync"
	"time"

	"portvakt/internal/clients"
	"portvakt/internal/config"
	"portvakt/internal/settings"
	"portvakt/upstream"
)

const (
	timeout = 30 * time.Second
	// warnWithin is how long before its expiry a certificate gets a warning.
	warnWithin = 30 * 24 * time.Hour
	// minSecret is the length of 24 random bytes in Base64.
	minSecret = 32
)

// A Status is how a check went.
type Status string

// The statuses. A Warning marks what works now, but is unwise or will not last.
const (
	OK      Status = "ok"
	Warning Status = "warning"
	Failed  Status = "failed"
)

// A Result is one check. Its Detail says what was seen, and the fix if one is needed.
type Result struct {
	Check  string `json:"check"`
	Status Status `json:"status"`
	Detail string `json:"detail"`
}

type report []Result

func (r *report) add(status Status, check, format string, args ...any) {
	*r = append(*r, Result{check, status, fmt.Sprintf(format, args...)})
}

// A checker runs the checks for one configuration. problems are the errors that were found while loading it.
type checker struct {
	*config.Config
	problems settings.Problems
}

// Run loads the configuration file at path, and runs all checks concurrently. An error in the file skips only the
// checks that depend on the faulty setting.
func Run(ctx context.Context, path string, host config.Host) []Result {
	var loadResults report
	cfg, err := config.Load(path, host)
	problems, _ := errors.AsType[settings.Problems](err)
	for _, problem := range problems {
		loadResults.add(Failed, "configuration", "%v", problem)
	}
	if err == nil {
		loadResults.add(OK, "configuration", "%s is valid", path)
	} else if problems == nil {
		loadResults.add(Failed, "configuration", "%v", err)
	}
	if cfg == nil {
		return loadResults
	}

	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	c := checker{cfg, problems}
	checks := append(c.configChecks(), c.checkDatabase)
	for _, entry := range cfg.Upstreams {
		checks = append(checks, func(ctx context.Context, r *report) { c.checkUpstream(ctx, r, entry) })
	}
	reports := make([]report, len(checks))
	var running sync.WaitGroup
	for i, check := range checks {
		running.Go(func() { check(ctx, &reports[i]) })
	}
	running.Wait()
	return append(loadResults, slices.Concat(reports...)...)
}

// configChecks lists the checks that need nothing but the configuration.
func (c checker) configChecks() []func(context.Context, *report) {
	return []func(context.Context, *report){
		c.checkListener, c.checkClientSecrets, c.checkFileClientWarnings, c.checkACRs,
		c.checkFileClientSubjects, c.checkFileClientsFAPI, c.checkFileClientsBackchannel, c.checkKeyRotation,
	}
}

// hasProblem reports whether the file has a problem at or under one of the keys.
func (c checker) hasProblem(keys ...string) bool {
	return slices.ContainsFunc(c.problems, func(p settings.Problem) bool {
		return slices.ContainsFunc(keys, func(key string) bool { return p.Key == key || strings.HasPrefix(p.Key, key+".") })
	})
}

func (c checker) checkUpstream(ctx context.Context, r *report, entry config.Upstream) {
	name := "upstream " + entry.Name
	if entry.Service == nil || c.hasProblem("upstreams."+entry.Name) {
		r.add(Warning, name, "not tried; correct its settings first")
		return
	}
	c.checkLocalUpstream(r, entry)
	if r.checkUpstreamFiles(entry) {
		r.addFindings(name, entry.Check(ctx))
	}
}

// checkUpstreamFiles reports whether the upstream's certificates and keys can be read, and adds a failure if not.
func (r *report) checkUpstreamFiles(entry config.Upstream) bool {
	err := entry.Files.Err()
	if err != nil {
		r.add(Failed, "upstream "+entry.Name, "its methods are disabled until this is mended: %v", err)
	}
	return err == nil
}

func (r *report) addFindings(name string, findings []upstream.Finding) {
	for _, finding := range findings {
		status := OK
		if finding.Failed {
			status = Failed
		} else if finding.Warning {
			status = Warning
		}
		r.add(status, name, "%s: %s", finding.Check, finding.Detail)
	}
}

// checkLocalUpstream warns of an upstream on this machine when the issuer is public: it may be a forgotten
// simulator.
func (c checker) checkLocalUpstream(r *report, entry config.Upstream) {
	if entry.Local {
		r.add(Warning, "upstream "+entry.Name,
			"its url is on this machine, and the issuer is not; if it is `op simulate`, remove it, "+
				"since its public key lets anyone log in as anyone")
	}
}

func (c checker) checkListener(_ context.Context, r *report) {
	if c.TLS == nil {
		if c.Secure() && len(c.TrustedProxies) == 0 && !c.hasProblem("tls") {
			r.add(Warning, "proxy", "the issuer is https but tls is not set, so every person seems to come from your proxy; "+
				"put its address in trusted_proxies")
		}
		return
	}
	if err := c.TLSFiles.Err(); err != nil {
		r.add(Failed, "tls", "%v", err)
		return
	}
	leaf := c.TLS.Certificate().Leaf
	until := leaf.NotAfter.Format(time.DateOnly)
	switch left := time.Until(leaf.NotAfter); {
	case left < 0:
		r.add(Failed, "tls", "the certificate expired on %s; renew it, and replace the file", until)
	case time.Now().Before(leaf.NotBefore):
		r.add(Failed, "tls", "the certificate is not valid until %s; check this machine's clock",
			leaf.NotBefore.Format(time.RFC3339))
	case left < warnWithin:
		r.add(Warning, "tls", "the certificate expires on %s; renew it, and replace the file", until)
	default:
		r.add(OK, "tls", "the certificate is valid until %s", until)
	}
	issuer, err := url.Parse(c.URL)
	if err == nil && c.URL != "" && leaf.VerifyHostname(issuer.Hostname()) != nil {
		r.add(Warning, "tls", "the certificate is not for %s; get one that is, unless only a proxy connects here",
			issuer.Hostname())
	}
}

func (c checker) checkClientSecrets(_ context.Context, r *report) {
	for _, client := range c.Clients {
		if n := len(client.PlainSecret); n > 0 && n < minSecret {
			r.add(Warning, "client "+client.ID,
				"its secret is shorter than %d characters; make one with: openssl rand -base64 32", minSecret)
		}
	}
}

func (c checker) checkFileClientWarnings(_ context.Context, r *report) {
	for _, client := range c.Clients {
		r.addClientWarnings(client)
	}
}

func (r *report) addClientWarnings(client *clients.Client) {
	for _, warning := range client.Warnings() {
		r.add(Warning, "client "+client.ID, "%s: %s", warning.Key, warning.Message)
	}
}

func (c checker) checkKeyRotation(_ context.Context, r *report) {
	if every := c.Keys.RotateEvery; every >= time.Minute && every < time.Hour {
		r.add(Warning, "keys", "rotate_every is %.0f minutes; if you meant months, write them as days, such as 90d",
			every.Minutes())
	}
}
