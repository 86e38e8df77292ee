package upstream

import "testing"

func TestTheWayBackIsOnlyForAKnownBrowser(t *testing.T) {
	const (
		iPhone = "Mozilla/5.0 (iPhone; CPU iPhone OS 18_6 like Mac OS X) AppleWebKit/605.1.15 (KHTML, like Gecko) "
		iPad   = "Mozilla/5.0 (Macintosh; Intel Mac OS X 10_15_7) AppleWebKit/605.1.15 (KHTML, like Gecko) "
		safari = iPhone + "Version/18.6 Mobile/15E148 Safari/604.1"
		page   = "https://id.example.se/login/1"
	)
	for agent, want := range map[string]string{
		safari:                                page + "#returned",
		iPad + "Version/18.6 Safari/605.1.15": page + "#returned",
		iPhone + "CriOS/140.0.7339.122 Mobile/15E148 Safari/604.1":                      "googlechromes://",
		iPad + "CriOS/140 Version/11.1.1 Safari/605.1.15":                               "googlechromes://",
		iPhone + "FxiOS/128.0  Mobile/15E148 Safari/605.1.15":                           "firefox://",
		safari + " Line/15.1.0":                                                         "",
		safari + " (Ecosia ios@10.1)":                                                   "",
		safari + " [LinkedInApp]":                                                       "",
		"Example/2.1 " + safari:                                                         "",
		iPhone + "Version/18.6 Mobile/15E148 Snapchat/13.1 (like Safari/8621.1, panda)": "",
		iPhone + "Version/18.6 EdgiOS/140.0 Mobile/15E148 Safari/604.1":                 "",
		iPhone + "CriOS/140.0 Mobile/15E148 Safari/604.1 Example/2.1":                   "",
		iPhone + "Mobile/15E148":                                                        "",
	} {
		device := Device{Platform: IOS, UserAgent: agent, PageURL: page}
		if got := device.WayBack(); got != want {
			t.Errorf("%s: got %q, want %q", agent, got, want)
		}
		device.NativeClient = true
		if got := device.WayBack(); got != "" {
			t.Errorf("%s: a native client got %q", agent, got)
		}
		device.ReturnLink = "shop://"
		if got := device.WayBack(); got != device.ReturnLink {
			t.Errorf("%s: a client with a return link got %q", agent, got)
		}
	}
}
