package browser

import (
	"os"
	"os/exec"
	"strings"
	"testing"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/testonly/assert"
)

func TestTheDemosTown(t *testing.T) {
	t.Parallel()
	axe, b := axeSource(t), newBrowser(t, desktop)
	home := startApplication(t, exec.Command(os.Getenv("OP_TEST_BINARY"), "demo", "--port", "0", "--approve-as", "accents"))
	b.open(home).follow("#town").inspect(axe, "town")

	b.follow("#library").follow("#login").follow("[data-method=bankid]").see("#api").inspect(axe, "town-library")
	atLibrary := b.text("#sub")
	if answer := b.text("#api"); !strings.Contains(answer, "200 OK") || !strings.Contains(answer, "loans.read") {
		t.Errorf("the API answers %s", answer)
	}

	// No method is chosen this time.
	b.follow("#school").follow("#login").see("#nin")
	assert.Same(t, "the school's number, and whether it has the library's sub",
		[]any{b.text("#nin"), b.text("#sub") == atLibrary}, []any{"197902069272", false})

	b.follow("#logout").see("[data-notice=logged_out]").inspect(axe, "town-logged-out")
	if left := b.text("#logged-out-of"); !strings.Contains(left, "The library") || !strings.Contains(left, "The school") {
		t.Errorf("the logout page lists %s", left)
	}
	harness.Eventually(t, "the library to be told", func() bool { return b.open(home + "/town/library/").shows("#login") })

	b.follow("#cinema").follow("#login").inspect(axe, "town-age-choose")
	b.follow("[data-method=freja]").see("#age").inspect(axe, "town-cinema")
	assert.Same(t, "the age check", b.text("#age"), "You are over 18")
}
