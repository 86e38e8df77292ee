package request

import (
	"encoding/base64"
	"encoding/json"
	"strings"
	"testing"

	"portvakt/internal/oauth"
	"portvakt/internal/testonly/assert"
)

// withLineBreaks returns the forms in which encoders write one Base64 text.
func withLineBreaks(encoded string) []string {
	return []string{encoded, encoded + "\n", encoded + "\r\n", " " + encoded + " \n", encoded[:4] + "\r\n" + encoded[4:] + "\r\n"}
}

func TestBase64MayHaveLineBreaks(t *testing.T) {
	// The first three end in two, one and no padding characters.
	for _, text := range []string{"5 kr", "50 kr", "500 kr", "Köp??? >>>"} {
		canonical := base64.StdEncoding.EncodeToString([]byte(text))
		for _, encoded := range withLineBreaks(canonical) {
			message := map[string]string{"message": encoded}
			signing, err := parseSignRequest(assert.Must(json.Marshal(signRequest{Data: &encoded, Message: message})), true)
			if err != nil || signing.Data != canonical || signing.Messages.In("sv").Text != text {
				t.Errorf("signRequest with %q: got %+v, %v", encoded, signing, err)
			}
			var req Request
			params := oauth.Params{userMessageParam: string(assert.Must(json.Marshal(message)))}
			err = Reader{}.readMessages(source{Params: params}, &req)
			if err != nil || req.Messages.In("sv").Text != text {
				t.Errorf("userMessage with %q: got %+v, %v", encoded, req.Messages, err)
			}
		}
	}
}

func TestWhatIsNotBase64IsRefused(t *testing.T) {
	for _, c := range []struct{ data, message, want string }{
		{"\n", "SmE=", "needs tbs_data"},
		{"AAAA AAAA", "SmE=", "tbs_data must be"},
		{"AA==\nAA==", "SmE=", "tbs_data must be"},
		{"AAAA", "SmFn IGph", "in Base64"},
		{"AAAA", "SmE=\nSmE=", "in Base64"},
	} {
		asked := signRequest{Data: &c.data, Message: map[string]string{"message": c.message}}
		_, err := parseSignRequest(assert.Must(json.Marshal(asked)), true)
		if err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%q: got %v", c, err)
		}
	}
}
