package audit

import (
	"errors"
	"testing"

	"portvakt/internal/testonly/assert"
	"portvakt/upstream"
)

type broker struct{ upstream.Service }

type verifier struct {
	upstream.Service
	answer error
}

func (v verifier) Verify(upstream.Kept) error { return v.answer }

func TestWhoJudgesEvidence(t *testing.T) {
	t.Parallel()
	type services = []upstream.Service
	yes, no := verifier{}, verifier{answer: errors.New("wrong")}
	foreign, rootless := verifier{answer: upstream.ErrOtherEvidence}, verifier{answer: upstream.ErrNoTrust}
	signed := Record{Proof: Proof{Evidence: upstream.Evidence{Signature: "x"}}}
	for name, c := range map[string]struct {
		own  upstream.Service
		all  services
		want Verdict
	}{
		"its own service says yes":          {yes, services{no, yes}, Verified},
		"no other overrules it":             {no, services{yes, no}, Failed},
		"it has no roots":                   {rootless, services{rootless}, Unchecked},
		"the name went to another service":  {foreign, services{foreign, no}, Failed},
		"the method is gone":                {nil, services{no, broker{}, yes}, Verified},
		"the method is gone, and it is bad": {nil, services{no, rootless}, Failed},
		"nobody knows its kind":             {nil, services{foreign, broker{}}, Unchecked},
		"a broker's is confirmed":           {broker{}, services{broker{}, yes}, Verified},
		"a broker's is not condemned":       {broker{}, services{broker{}, no}, Unchecked},
	} {
		verdict, cause := CheckEvidence(signed, c.own, c.all)
		assert.Same(t, name, verdict, c.want)
		assert.Same(t, name+": has a cause", cause != nil, c.want != Verified)
	}
	for want, signing := range map[Verdict]*upstream.Signing{NoEvidence: nil, Failed: {}} {
		verdict, _ := CheckEvidence(Record{Outcome: Success, Proof: Proof{Signing: signing}}, yes, nil)
		assert.Same(t, "nothing signed", verdict, want)
	}
}
