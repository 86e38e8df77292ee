// Command conformance runs the OpenID Foundation's test plans, through the HTTP API of a suite that is
// already running, and prints a table. Run it with `make conformance SUITE=URL`; docs/contributing/conformance.md has the rest.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"os"
	"os/signal"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"time"
)

// tokenVariable holds the suite's API token, which a flag would show to everyone on the machine.
const tokenVariable = "CONFORMANCE_TOKEN"

// options holds the command's flags.
type options struct {
	suite, issuer, method string
	binary, dir, steps    string
	insecure, byHand      bool
	plans                 []plan
	missingClaims         []string
	modules               *regexp.Regexp
	moduleTimeout         time.Duration
}

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := run(ctx, os.Args[1:], os.Stdout, os.Stderr)
	stop()
	if err != nil && !errors.Is(err, flag.ErrHelp) {
		fmt.Fprintln(os.Stderr, "conformance:", err)
		os.Exit(1)
	}
}

func parse(args []string, stderr io.Writer) (o options, err error) {
	flags := flag.NewFlagSet("conformance", flag.ContinueOnError)
	flags.SetOutput(stderr)
	flags.StringVar(&o.suite, "suite", "",
		"the `URL` of the running suite; its API token, if it needs one, is read from "+tokenVariable)
	flags.StringVar(&o.issuer, "issuer", "", "test the installation at this `URL`, and start none")
	flags.StringVar(&o.method, "method", "", "the `id` of the method that the installation's test clients log in with")
	flags.StringVar(&o.binary, "op", "bin/op", "the `program` to start when there is no -issuer")
	flags.StringVar(&o.dir, "dir", ".conformance", "the `folder` for the test clients' secrets and the provider's log")
	flags.StringVar(&o.steps, "steps", "", "a `file` of browser steps, in place of e2e/conformance/steps.yaml")
	flags.BoolVar(&o.byHand, "by-hand", false, "use no browser steps: you log in yourself, one module at a time")
	flags.BoolVar(&o.insecure, "insecure", false, "do not verify the suite's certificate; on loopback it never is")
	flags.DurationVar(&o.moduleTimeout, "patience", 5*time.Minute, "how long one module may take")
	names := flags.String("plans", "", "run only these `plans`, among "+planIDs(allPlans()))
	modules := flags.String("modules", "", "run only the modules whose names match this `pattern`")
	missing := flags.String("missing-claims", "", "the `claims` that your METHOD does not give, beyond those in accepted.yaml")
	if err := flags.Parse(args); err != nil {
		return o, err
	}
	switch {
	case flags.NArg() > 0:
		return o, fmt.Errorf("%q is not a flag; -h lists them", flags.Arg(0))
	case o.suite == "":
		return o, errors.New("name a suite that is running: make conformance SUITE=https://localhost:8443")
	case o.issuer != "" && !strings.HasPrefix(o.issuer, "https://"):
		return o, errors.New("the suite tests only an issuer that begins with https://")
	case (o.issuer == "") != (o.method == ""):
		return o, errors.New("ISSUER and METHOD go together: your installation, and the id of one of its methods")
	case o.byHand && o.steps != "":
		return o, errors.New("-by-hand uses no -steps; leave one of them out")
	case *missing != "" && o.issuer == "":
		return o, errors.New("-missing-claims is for your own installation; name it with ISSUER and METHOD")
	}
	o.missingClaims = strings.Fields(strings.ReplaceAll(*missing, ",", " "))
	o.plans, err = choosePlans(*names, o.issuer != "")
	if err != nil {
		return o, err
	}
	o.modules, err = regexp.Compile(*modules)
	if err != nil {
		return o, fmt.Errorf("-modules: %w", err)
	}
	return o, nil
}

// choosePlans returns the plans in a list of ids, or all that can run if the list is empty.
func choosePlans(list string, ownInstallation bool) ([]plan, error) {
	available := allPlans()
	if ownInstallation {
		available = providerPlans()
	}
	if list == "" {
		return available, nil
	}
	chosen := strings.Split(list, ",")
	for _, id := range chosen {
		hasID := func(p plan) bool { return p.id == id }
		switch {
		case !slices.ContainsFunc(allPlans(), hasID):
			return nil, fmt.Errorf("-plans has %q; choose among %s", id, planIDs(available))
		case !slices.ContainsFunc(available, hasID):
			return nil, fmt.Errorf("the plan %s starts a Portvakt of its own for each module; run it without ISSUER", id)
		}
	}
	return slices.DeleteFunc(available, func(p plan) bool { return !slices.Contains(chosen, p.id) }), nil
}

func run(ctx context.Context, args []string, stdout, stderr io.Writer) error {
	o, err := parse(args, stderr)
	if err != nil {
		return err
	}
	r := runner{options: o, progress: log.New(stderr, "", 0)}
	r.api, err = newSuite(o.suite, os.Getenv(tokenVariable), o.insecure)
	if err != nil {
		return err
	}
	version, err := r.api.version(ctx)
	if err != nil {
		return err
	}
	if o.issuer == "" {
		if !r.api.onLoopback {
			return errors.New("a suite on another machine cannot reach a provider on loopback; " +
				"name your installation with ISSUER and METHOD")
		}
		r.target, err = newTarget()
		if err != nil {
			return err
		}
		relay, err := r.api.startRelay()
		if err != nil {
			return err
		}
		defer relay.Close()
		r.target.logoutRelay = relay.URL
		stop, err := startProvider(ctx, o, r.api.url, r.target)
		if err != nil {
			return err
		}
		defer stop()
	} else {
		r.target, err = openTarget(o, r.api.url)
		if err != nil {
			return err
		}
	}
	if !o.byHand {
		r.browser, err = readSteps(o.steps, r.target.issuer, r.api.url)
		if err != nil {
			return err
		}
	}
	accepted, err := readAccepted(o.missingClaims)
	if err != nil {
		return err
	}
	results, err := r.runPlans(ctx)
	fmt.Fprintf(stdout, "Suite %s, testing %s\n\n", version, r.target.issuer)
	reportErr := report(stdout, results, accepted)
	return errors.Join(err, reportErr)
}
