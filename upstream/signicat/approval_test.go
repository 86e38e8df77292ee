package signicat

import (
	"testing"
	"time"

	"portvakt/internal/simulator/bankidsim"
	"portvakt/internal/testonly/assert"
)

func TestTheTimeOfApprovalIsReadFromWhatTheEIDGives(t *testing.T) {
	at := time.Date(2026, 1, 2, 3, 4, 5, 0, time.UTC)
	response := `"sbidOcspResponse":"` + bankidsim.UnsignedOCSP(at) + `"`
	for _, c := range []struct {
		provider, members string
		want              time.Time
	}{
		{"sbid", `"sbidVerificationTime":"2026-01-02T04:04:05+01:00"`, at},
		{"sbid", response, at},
		{"sbid", `"sbidVerificationTime":"2026-01-02T04:04:05",` + response, at},
		{"sbid", `"sbidVerificationTime":null,"sbidOcspResponse":"b2Nz"`, time.Time{}},
		{"nbid", `"nbidAuthTime":"1767323045"`, at},
		{"nbid", `"nbidAuthTime":1767323045`, at},
		{"nbid", `"nbidAuthTime":{}`, time.Time{}},
	} {
		s := newFakeServer(t)
		s.on("get", succeeded("redirect", `"provider":"`+c.provider+`","subject":{"id":"u-1","idpId":"`+number+`",`+c.members+`}`))
		got, err := s.start("flow: redirect, provider: "+c.provider, browserRequest()).end(t)
		assert.Check(t, err)
		if !got.Time.Equal(c.want) || got.Evidence.OCSPResponse != "" {
			t.Errorf("%s gives %v and the evidence %+v", c.members, got.Time, got.Evidence)
		}
	}
}
