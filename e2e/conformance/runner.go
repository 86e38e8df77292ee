package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"sync"
)

// A runner takes the chosen plans through the suite.
type runner struct {
	options
	api      *suite
	target   *target
	browser  steps
	progress *log.Logger
}

type planResult struct {
	plan
	page string
	// listed is how many modules the suite has in the plan, including those that -modules leaves out.
	listed  int
	modules []moduleResult
}

// checkCount returns an error unless the suite's plan has as many modules as it is known to have.
func (p planResult) checkCount() error {
	if p.listed == p.moduleCount {
		return nil
	}
	return fmt.Errorf("the plan %s has %d modules, and had %d in version %s of the suite; "+
		"if the suite has changed it, correct the count in e2e/conformance/plans.go", p.id, p.listed, p.moduleCount, countedVersion)
}

type moduleResult struct {
	name, page string
	testInfo
	// findings are the checks that failed, warned, or made the module skip itself.
	findings []logEntry
}

// runPlans runs the plans side by side, since many modules mostly wait. With an error, it still returns what it has.
func (r runner) runPlans(ctx context.Context) ([]planResult, error) {
	results := make([]planResult, len(r.plans))
	errs := make([]error, len(r.plans))
	var running sync.WaitGroup
	for i, p := range r.plans {
		if p.upstream == inFederation {
			// Some of its modules end five seconds after the resolver's first call, which is too soon for a busy suite.
			running.Wait()
		}
		running.Go(func() {
			results[i], errs[i] = r.runPlan(ctx, p)
			if errs[i] != nil {
				errs[i] = fmt.Errorf("the plan %s did not run to its end: %w", p.id, errs[i])
				return
			}
			errs[i] = results[i].checkCount()
		})
		if r.byHand {
			running.Wait()
		}
	}
	running.Wait()
	return results, errors.Join(errs...)
}

func (r runner) runPlan(ctx context.Context, p plan) (planResult, error) {
	if p.upstream != "" {
		return r.runRelyingPartyPlan(ctx, p)
	}
	return r.runModules(ctx, p, p.config(r.target, r.browser), r.runModule)
}

// A moduleRunner takes one module of a plan from its start to its end.
type moduleRunner func(ctx context.Context, planID string, m module) (moduleResult, error)

func (r runner) runModules(ctx context.Context, p plan, config any, runModule moduleRunner) (planResult, error) {
	result := planResult{plan: p}
	id, modules, err := r.api.createPlan(ctx, p, config)
	if err != nil {
		return result, err
	}
	result.page = r.api.planPage(id)
	result.listed = len(modules)
	for i, m := range modules {
		if !r.modules.MatchString(m.Name) {
			continue
		}
		done, err := runModule(ctx, id, m)
		if err != nil {
			return result, fmt.Errorf("%s: %w", m.Name, err)
		}
		r.progress.Printf("%-13s %2d/%-2d %-8s %s", p.id, i+1, len(modules), done.outcome(), m.Name)
		result.modules = append(result.modules, done)
	}
	return result, nil
}

func (r runner) runModule(ctx context.Context, planID string, m module) (moduleResult, error) {
	id, err := r.api.startTest(ctx, planID, m)
	if err != nil {
		return moduleResult{}, err
	}
	if r.byHand {
		r.progress.Printf("Open %s and do as it says.", r.api.testPage(id))
	}
	return r.awaitResult(ctx, id, m)
}

// awaitResult waits for the test with this id to end, and stops it if it does not.
func (r runner) awaitResult(ctx context.Context, id string, m module) (result moduleResult, err error) {
	result = moduleResult{name: m.Name, page: r.api.testPage(id)}
	waiting, cancel := context.WithTimeout(ctx, r.moduleTimeout)
	defer cancel()
	result.testInfo, err = r.api.await(waiting, id)
	if err != nil {
		stalled := ctx.Err() == nil && waiting.Err() != nil
		// If this fails, the suite stops the test when the next one starts under the same alias.
		_ = r.api.stopTest(context.WithoutCancel(ctx), id)
		if !stalled {
			return result, err
		}
		message := fmt.Sprint("It had not ended after ", r.moduleTimeout)
		result.findings = []logEntry{{Source: "stalled", Result: "FAILURE", Message: message}}
	}
	entries, err := r.api.log(ctx, id)
	for _, entry := range entries {
		if entry.Result == "FAILURE" || entry.Result == "WARNING" || entry.Result == "SKIPPED" {
			result.findings = append(result.findings, entry)
		}
	}
	return result, err
}
