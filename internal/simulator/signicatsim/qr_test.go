package signicatsim

import "testing"

// The figures are BankID's own example.
func TestQRTextMatchesTheBankIDVector(t *testing.T) {
	const token = "67df3917-fa0d-44e5-b327-edcc928297f8"
	got := qrText(token, "d28db9a7-4cde-429e-a983-359be676944c", 0)
	if want := "bankid." + token + ".0.dc69358e712458a66a7525beef148ae8526b1c71610eff2c16cdffb4cdac9bf8"; got != want {
		t.Errorf("qrText = %s, want %s", got, want)
	}
}
