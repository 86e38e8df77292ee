package login

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"path/filepath"
	"testing"
	"time"

	"portvakt/internal/claims"
	"portvakt/internal/clients"
	"portvakt/internal/cluster"
	"portvakt/internal/config"
	"portvakt/internal/keys"
	"portvakt/internal/seal"
	"portvakt/internal/testonly/assert"
	"portvakt/op/internal/request"
	"portvakt/upstream"
	"portvakt/upstream/nin"
)

const redirectURI = "https://shop.example.se/callback"

func rightPerson() nin.Number { return nin.Number{Country: "SE", Value: "199001012385"} }

// An answer is what a fake says of a login.
type answer string

const (
	approved    answer = "approved"
	otherPerson answer = "other person"
	lowLevel    answer = "low level"
	nameless    answer = "nameless"
	pending     answer = "pending"
	silent      answer = "silent"
)

// A fake is an upstream that checks nothing. It is also the Observer.
type fake struct {
	// answer decides each result. One that is none of the constants is an upstream.Reason.
	answer func() answer
	// meanwhile is what others do while a call is under way.
	meanwhile func()

	serial, started, observed, fellBack int
	live                                map[string]bool
}

func (f *fake) LoginStart(string, string) { f.started++ }

func (f *fake) Fallback(string, string) { f.fellBack++ }

func (f *fake) Login(string, string, string, time.Duration) { f.observed++ }

func (f *fake) Begin(context.Context, upstream.Request) (upstream.Redirect, upstream.State, error) {
	f.meanwhile()
	return upstream.Redirect{URL: "https://eid.example.se"}, upstream.State("away"), nil
}

func (f *fake) Finish(context.Context, upstream.State, upstream.Return) (*upstream.Identity, error) {
	identity, err := f.result()
	if identity == nil && err == nil {
		err = upstream.Fail(upstream.Unverified, "too early")
	}
	return identity, err
}

func (f *fake) Start(context.Context, upstream.Request) (upstream.Progress, upstream.State, error) {
	if f.meanwhile(); f.answer() == silent {
		return upstream.Progress{}, nil, upstream.Fail(upstream.Unavailable, "no answer")
	}
	f.serial++
	order := fmt.Sprint("order ", f.serial)
	f.live[order] = true
	return upstream.Progress{Stage: upstream.Waiting, QR: order}, upstream.State(order), nil
}

func (f *fake) Poll(_ context.Context, state upstream.State) (upstream.Progress, error) {
	identity, err := f.result()
	if _, ended := upstream.ReasonOf(err); ended || identity != nil {
		delete(f.live, string(state))
	}
	link := func(upstream.Device) string { return string(state) }
	return upstream.Progress{Identity: identity, Stage: upstream.Waiting, QR: string(state), AppLink: link}, err
}

func (f *fake) Cancel(_ context.Context, state upstream.State) error {
	delete(f.live, string(state))
	return nil
}

// result gives each identity a UserID of its own, and its answer as AMR.
func (f *fake) result() (*upstream.Identity, error) {
	f.meanwhile()
	f.serial++
	says, number := f.answer(), rightPerson()
	identity := &upstream.Identity{UserID: fmt.Sprint(f.serial), AMR: string(says), Level: upstream.Level3}
	switch says {
	case approved, nameless:
	case otherPerson:
		number.Value = "197902069272"
	case lowLevel:
		identity.Level = upstream.Level2
	case pending:
		return nil, nil
	case silent:
		return nil, errors.New("no answer")
	default:
		return nil, upstream.Fail(upstream.Reason(says), "as the test says")
	}
	if identity.Person.Number = number; says != nameless {
		identity.Key = upstream.NumberKey(number)
	}
	return identity, nil
}

// A rig is one login on SQLite, for the right person alone, with a method of each shape.
type rig struct {
	*Service
	*fake
	view       *cluster.View
	id, client string
}

type failer interface {
	Helper()
	Fatalf(format string, args ...any)
	Context() context.Context
}

// rigs returns a maker of rigs, each with a client of its own in one database.
func rigs(t *testing.T) func(failer) *rig {
	base := config.Config{
		Database: filepath.Join(t.TempDir(), "op.db"), MasterKeys: []seal.Key{seal.NewKey()}, Log: slog.New(slog.DiscardHandler),
		Keys:      keys.Policy{Algorithms: []string{"ES256"}, RotateEvery: time.Hour},
		Lifetimes: config.Lifetimes{Login: time.Hour, Code: 10 * time.Minute, AccessToken: time.Hour},
	}
	replica, err := cluster.Join(t.Context(), &base, true)
	assert.Check(t, err)
	t.Cleanup(replica.Close)
	return func(t failer) *rig {
		f := &fake{answer: func() answer { return pending }, meanwhile: func() {}, live: map[string]bool{}}
		cfg, view, levels := base, *replica.View(), []upstream.Level{upstream.Level3}
		cfg.Methods = map[string]*config.Method{
			"away":   {ID: "away", Method: upstream.Method{Levels: levels, Redirector: f}},
			"polled": {ID: "polled", Method: upstream.Method{Levels: levels, Poller: f}},
		}
		client := &clients.Client{ID: newID(), RedirectURIs: []string{redirectURI}, Methods: []string{"away", "polled"}}
		view.Clients = clients.NewSet([]*clients.Client{client}, nil)
		r := &rig{Service: &Service{Config: &cfg, Store: replica.Store, Observer: f}, fake: f, view: &view}
		l := r.New(r.view, client, &request.Request{
			Reply: request.Reply{RedirectURI: redirectURI}, Ask: claims.Ask{Scopes: []string{"openid"}}, Methods: client.Methods, Lock: rightPerson(),
		}, Visitor{Secret: seal.NewSecret()})
		assert.Check(t, l.Choose(t.Context()))
		r.id, r.client = l.row.ID, client.ID
		return r
	}
}

func (r *rig) load(t failer) *Login {
	l, err := r.Load(t.Context(), r.view, r.id)
	assert.Check(t, err)
	return l
}
