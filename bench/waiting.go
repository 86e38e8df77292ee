package main

import (
	"bytes"
	"context"
	"fmt"
	"net/http"
	"sync"
	"time"

	"portvakt/internal/simulator/control"
	"portvakt/internal/testonly/assert"
	"portvakt/internal/testonly/harness"
)

// waitFor is long enough for every BankID order to die and be renewed once.
const waitFor = 40 * time.Second

// waiting measures people who sit at a QR page, whose script polls each second.
func (r *run) waiting() {
	fmt.Println("\n| Waiting | Polls/s | Failed | p50, p99 ms | Provider's CPU, % of a core | Peak MB | Status calls/s upstream | Orders renewed | Commits |\n|---|---|---|---|---|---|---|---|---|")
	for _, method := range []string{"bankid", "freja"} {
		for _, people := range []int{100, 1000} {
			r.wait(method, people)
		}
	}
}

func (r *run) wait(method string, people int) {
	w := r.preparePortvakt("RS256")
	w.Replica.Start()
	d := r.newDriver(w.Issuer, method)
	browsers, addresses := make([]*http.Client, people), make([]string, people)
	for i := range people {
		browsers[i] = d.newBrowser()
		page, err := follow(browsers[i], d.oauth.AuthCodeURL("state"), nil)
		assert.Check(r, err)
		addresses[i] = page.String() + "/status"
	}

	polls, orders := r.upstreamCalls(w)
	commits, cpu, began := r.commits(), cpuTime(w.PID()), time.Now()
	var t timings
	var pages sync.WaitGroup
	for i, browser := range browsers {
		pages.Go(func() {
			time.Sleep(time.Duration(i) * time.Second / time.Duration(people))
			ticker := time.NewTicker(time.Second)
			defer ticker.Stop()
			for ; time.Since(began) < waitFor; <-ticker.C {
				t.time(func() error { return poll(browser, addresses[i]) })
			}
		})
	}
	time.Sleep(waitFor - time.Since(began))
	pages.Wait()
	pollsAfter, ordersAfter := r.upstreamCalls(w)
	r.checkTimings(method, &t)
	seconds := waitFor.Seconds()
	fmt.Printf("| %d, %s | %.0f | %d | %.1f, %.0f | %.0f | %d | %.1f | %d | %d |\n",
		people, method, float64(len(t.took))/seconds, t.failed, t.percentile(50), t.percentile(99),
		100*(cpuTime(w.PID())-cpu).Seconds()/seconds, peakMB(w.PID()), float64(pollsAfter-polls)/seconds, ordersAfter-orders, r.commits()-commits)
	w.Stop()
	w.Sim.Close()
}

func poll(browser *http.Client, address string) error {
	body, _, err := fetch(browser, address, nil)
	if err == nil && !bytes.Contains(body, []byte(`"qr":"data:image/png`)) {
		return fmt.Errorf("the status has no QR code: %.200s", body)
	}
	return err
}

func (r *run) upstreamCalls(w *harness.World) (polls, orders int) {
	calls, err := w.Sim.Control.Calls(context.Background())
	assert.Check(r, err)
	freja, signicat := calls[control.Freja], calls[control.Signicat]
	return freja["getOneResult"] + freja["getResults"] + signicat["get"], freja["init"] + signicat["create"]
}
