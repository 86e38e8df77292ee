package main

import (
	"testing"

	"portvakt/internal/testonly/assert"
)

func TestSpreadsheetText(t *testing.T) {
	for text, want := range map[string]string{
		"shop": "shop", "e-service": "e-service", "1480": "1480", "a;b": "a;b", "https://a.example/?b=c": "https://a.example/?b=c",
		"=1+1": "'=1+1", "+1": "'+1", "-a": "'-a", "@SUM(A1)": "'@SUM(A1)", "'=1": "''=1", `"=1`: `'"=1`, " =1": "' =1",
		"a;=1;+2": "a;'=1;'+2", `a;"=1`: `a;'"=1`, "\t=1": `\t=1`, "a\r\n=1": `a\r\n=1`,
		"0180": "'0180", "1e5": "'1e5", "3-4": "'3-4", "1.10": "'1.10", "2120000142001": "'2120000142001",
	} {
		assert.Same(t, text, spreadsheetText(text), want)
	}
}
