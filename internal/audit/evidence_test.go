package audit

import (
	"errors"
	"testing"

	"portvakt/internal/testonly/assert"
	"portvakt/upstream"
)

type verifier struct {
	answer error
}

func (v verifier) Verify(upstream.Kept) error { return v.answer }

func TestWhoJudgesEvidence(t *testing.T) {
	t.Parallel()
	type verifiers = []upstream.Verifier
	method := func(v upstream.Verifier) *upstream.Method { return &upstream.Method{Verifier: v} }
	broker := method(nil)
	yes, no := verifier{}, verifier{answer: errors.New("wrong")}
	foreign, rootless := verifier{answer: upstream.ErrOtherEvidence}, verifier{answer: upstream.ErrNoTrust}
	signed := Record{Proof: Proof{Evidence: upstream.Evidence{Signature: "x"}}}
	for name, c := range map[string]struct {
		own  *upstream.Method
		all  verifiers
		want Verdict
	}{
		"its own service says yes":          {method(yes), verifiers{no, yes}, Verified},
		"no other overrules it":             {method(no), verifiers{yes, no}, Failed},
		"it has no roots":                   {method(rootless), verifiers{rootless}, Unchecked},
		"the name went to another service":  {method(foreign), verifiers{foreign, no}, Failed},
		"the method is gone":                {nil, verifiers{no, yes}, Verified},
		"the method is gone, and it is bad": {nil, verifiers{no, rootless}, Failed},
		"nobody knows its kind":             {nil, verifiers{foreign}, Unchecked},
		"no upstream has a verifier":        {nil, nil, Unchecked},
		"a broker's is confirmed":           {broker, verifiers{yes}, Verified},
		"a broker's is not condemned":       {broker, verifiers{no}, Unchecked},
	} {
		verdict, cause := CheckEvidence(signed, c.own, c.all)
		assert.Same(t, name, verdict, c.want)
		assert.Same(t, name+": has a cause", cause != nil, c.want != Verified)
	}
	for want, signing := range map[Verdict]*upstream.Signing{NoEvidence: nil, Failed: {}} {
		verdict, _ := CheckEvidence(Record{Outcome: Success, Proof: Proof{Signing: signing}}, method(yes), nil)
		assert.Same(t, "nothing signed", verdict, want)
	}
}
