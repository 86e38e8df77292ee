package clients

import (
	"testing"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/testonly/assert"
)

func TestStepUp(t *testing.T) {
	const loa3, strictACR = "http://id.swedenconnect.se/loa/1.0/uncertified-loa3", "https://example.se/acr/strict"
	w := startWith(t, harness.Options{Methods: `
  strict: {upstream: bankid, hidden: true, acr: "` + strictACR + `"}
  twin: {upstream: bankid, hidden: true}
  plus: {upstream: freja, level: PLUS, hidden: true}
`},
		harness.Client("alone", withSession, "methods: [strict, twin, bankid-direct]"),
		harness.Client("grouped", inGroup, withSession, "methods: [strict, twin, bankid-direct]"),
		harness.Client("unlisted", inGroup, withSession, "methods: [bankid-direct]"),
		harness.Client("choice", "methods: [strict, bankid-direct, freja]"),
		harness.Client("levels", withSession, "methods: [freja-extended, plus]"),
		harness.Client("only", "methods: [strict]"))
	essential := func(acr string) string {
		return toJSON(object{"id_token": object{"acr": object{"essential": true, "value": acr}}})
	}

	choice := open(t, w.App(t, "choice").Request()).Expect("choose")
	assert.Same(t, "methods offered", choice.Find("[data-method]").Length(), 2)
	assert.Same(t, "the status for a method that is not offered", choice.Click("[data-method]", "method", "strict").Status, 400)
	open(t, w.App(t, "only").Request()).Expect("wait")

	for _, id := range []string{"alone", "grouped"} {
		app := w.App(t, id)
		for _, ordinary := range [][]string{nil, {"acr_values", loa3}, {"claims", `{"id_token":{"acr":{"essential":true}}}`}} {
			assert.Same(t, "a way to choose", open(t, app.Request(ordinary...)).Expect("wait").Has("#choose"), false)
		}
		v := newVisitor(t, w)
		wantMembers(t, v.logIn(app, "default").Claims, object{"acr": loa3})
		v.wantLoginRequired(app, "acr_values", "method:twin")
		v.wantLoginRequired(app, "acr_values", strictACR)
		v.wantLoginRequired(app, "claims", essential(strictACR))
		stepped := v.logIn(app, "default", "acr_values", strictACR)
		wantMembers(t, stepped.Claims, object{"acr": strictACR})
		v.wantReuse(app, stepped)
		v.wantReuse(app, stepped, "claims", essential(strictACR))
		v.wantLoginRequired(w.App(t, "unlisted"))
	}

	// The ordinary method gives level 3 to some people, but did not to this one.
	v, levels := newVisitor(t, w), w.App(t, "levels")
	v.logIn(levels, "extended")
	v.wantLoginRequired(levels, "acr_values", loa3)
	assert.Same(t, "plus is offered", v.Get(levels.Request("acr_values", loa3).URL()).Has("[data-method=plus]"), true)

	// This person has level 3, but the session repeats the acr of its first token.
	v = newVisitor(t, w)
	v.logIn(levels, "default", "claims", essential("http://id.swedenconnect.se/loa/1.0/uncertified-loa2"))
	v.wantLoginRequired(levels, "acr_values", loa3)
}
