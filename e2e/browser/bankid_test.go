package browser

import (
	"testing"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/simulator/control"
)

func TestBankIDsExtraChecksAreShownAndAccessible(t *testing.T) {
	axe := axeSource(t)
	s := newFixture(t, harness.Options{})
	l := s.begin(newBrowser(t, desktop), shop)
	l.follow("[data-method=bankid-direct]").see("#qr")
	order := l.inApp(control.Open)
	s.act(t, control.Action{Do: control.Set, ID: order.ID, Status: "pending", HintCode: "userMrtd"})
	l.see("[data-stage=reading_document]").inspect(axe, "reading-document")
	s.act(t, control.Action{Do: control.Approve, ID: order.ID, Risk: "high"})
	l.see("[data-reason=high_risk]").inspect(axe, "high-risk")
}
