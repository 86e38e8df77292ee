package sampleapp

import (
	"crypto/rand"
	"maps"
	"net/http"
	"time"
)

const (
	resultPath   = "/result/"
	resultCookie = "sample_result"
)

// A result is the page that a login or a signing ended in. It is kept in memory and has an address of its own, so that
// a reload shows it again, and does not repeat the request that led to it.
type result struct {
	status          int
	template, title string
	view            view
	expires         time.Time
}

// showNewResult keeps res for this browser, and redirects to it. Each result has a cookie for its own path, which
// holds the key that it is kept under.
func (a *app) showNewResult(w http.ResponseWriter, r *http.Request, res result) {
	key := rand.Text()
	res.view.Path = resultPath + rand.Text()
	a.setCookie(w, resultCookie, res.view.Path, key, loginSeconds)
	a.keepResult(key, res)
	http.Redirect(w, r, res.view.Path, http.StatusSeeOther)
}

// keepResult stores res under key, and drops the results that have expired.
func (a *app) keepResult(key string, res result) {
	now := time.Now()
	res.expires = now.Add(loginSeconds * time.Second)
	a.resultsMu.Lock()
	defer a.resultsMu.Unlock()
	maps.DeleteFunc(a.results, func(_ string, old result) bool { return now.After(old.expires) })
	a.results[key] = res
}

func (a *app) dropResult(key string) {
	a.resultsMu.Lock()
	defer a.resultsMu.Unlock()
	delete(a.results, key)
}

// resultKey returns the key in the request's cookie, or "".
func resultKey(r *http.Request) string {
	cookie, err := r.Cookie(resultCookie)
	if err != nil {
		return ""
	}
	return cookie.Value
}

// withResult calls h with the result that the request's cookie names. If there is none, it redirects to the start page.
func (a *app) withResult(h func(w http.ResponseWriter, r *http.Request, key string, res result)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		key := resultKey(r)
		a.resultsMu.Lock()
		res, found := a.results[key]
		a.resultsMu.Unlock()
		if !found {
			http.Redirect(w, r, "/", http.StatusSeeOther)
			return
		}
		h(w, r, key, res)
	}
}

func (a *app) showResult(w http.ResponseWriter, _ *http.Request, _ string, res result) {
	a.pages.Render(w, res.status, res.template, res.title, res.view)
}
