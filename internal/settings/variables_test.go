package settings

import (
	"strconv"
	"strings"
	"testing"
)

func secretFrom(t *testing.T, typed string) (string, error) {
	t.Helper()
	s, err := Parse("op.yaml", "secret: "+strconv.Quote(typed), func(name string) (string, bool) {
		return "$SHOP_SECRET", name == "shopSecret" || name == "SET_VARIABLE"
	})
	if err != nil {
		t.Fatal(err)
	}
	return s.String("secret", ""), s.Err()
}

func TestAnotherToolsVariableIsNotTakenForTheValue(t *testing.T) {
	t.Parallel()
	for _, typed := range []string{
		"$SHOP_SECRET", " $SECRET ", "$SECRET2", "$S3_KEY", "$shop_secret", "$shopSecret", "$$SHOP_SECRET", `\$SHOP_SECRET`,
		"$(SHOP_SECRET)", "$(cat /run/secret)", "`cat secret`",
		"%SHOP_SECRET%", "%SECRET%", "%shop_secret%", "!SHOP_SECRET!", "$env:SHOP_SECRET", "$Env:secret", "$ENV{SHOP_SECRET}", "$__env{SHOP_SECRET}",
		"{{SHOP_SECRET}}", "{{ shop_secret }}", "{{ .Values.secret | quote }}", `{{ env "SHOP_SECRET" }}`, "{{ lookup('env', 'X') }}",
		"<%= ENV['SHOP_SECRET'] %>", "((shop-secret))", "#{SHOP_SECRET}", "#{Shop.Secret}#", "%{SHOP_SECRET}", "%(secret)s", "%env(SHOP_SECRET)%",
		"$[SHOP_SECRET]", "{env:SHOP_SECRET}", "{env.SHOP_SECRET}", "{$SHOP_SECRET}", "{SHOP_SECRET}", "<SHOP_SECRET>", "@SHOP_SECRET@", "__SHOP_SECRET__",
		"env:SHOP_SECRET", "env://SHOP_SECRET", "env(SHOP_SECRET)", `env("SHOP_SECRET")`, "ENV['SHOP_SECRET']", `os.getenv("X")`, `os.environ["X"]`,
		"process.env.SHOP_SECRET", "!ENV SHOP_SECRET", "vault:secret/shop#key", "op://vault/shop/secret", "ref+vault://shop", "file:/run/secrets/shop",
		"postgres://op:$DB_PASSWORD@db/op", "postgres://op:$(PASSWORD)@db/op", "postgres://$op:%DB_PASSWORD%@db/op", "postgres://$op:$PASSWORD@db/op",
		"postgres://db/op?password=$PGPASSWORD", "https://$HOST/cb", "https://{{ host }}/cb", "$HOME/op.db",
		"$Shop_Secret", "$db_pass", "$SHOP_SECRET$", "%shopSecret%", "%env.SHOP_SECRET%", "%%SHOP_SECRET%%", "@@SHOP_SECRET@@", "##SHOP_SECRET##",
		"{secret}", "<client-secret>", "<your secret here>", "<<SHOP_SECRET>>", "{{{SHOP_SECRET}}}", "{% env SHOP_SECRET %}", "$(< /run/secret)",
		"$env.SHOP_SECRET", "$_ENV['SHOP_SECRET']", `Deno.env.get("X")`, "import.meta.env.SHOP_SECRET", "<path:secret/data/shop#key>",
		"SET_VARIABLE", "/run/secrets/shop", "file:///etc/portvakt/shop", "file:secrets/shop", "ENC[AES256_GCM,data:abc=,type:str]", "ENC(abc=)",
	} {
		_, err := secretFrom(t, typed)
		assertErrorContains(t, typed, err, "secret: names a variable in a way that Portvakt does not read; write ${")
	}
	_, err := secretFrom(t, "$SHOP_SECRET")
	assertErrorContains(t, "the fix", err, "write ${SHOP_SECRET}")
	if _, err := secretFrom(t, "$HUNTER2"); err == nil || strings.Contains(err.Error(), "HUNTER2") {
		t.Errorf("what may be a secret is shown: %v", err)
	}
}

func TestAVariableThatBreaksTheYAMLIsNamedToo(t *testing.T) {
	t.Parallel()
	for _, typed := range []string{"{{ SHOP_SECRET }}", "@SHOP_SECRET@", "!ENV SHOP_SECRET"} {
		_, err := Parse("op.yaml", "id: shop\nsecret: "+typed+"\n", nil)
		assertErrorContains(t, typed, err, "line 2: the value names a variable in a way that Portvakt does not read; write ${SHOP_SECRET}")
	}
}

func TestAValueThatOnlyHasSuchMarksIsKept(t *testing.T) {
	t.Parallel()
	for _, typed := range []string{
		"$ecr3t", "$uperSecret", "$X7K9Q2M4", "$Xk3_fj9Qw", "$2b$12$abcdefghijklmnopqrstuv", "$SHOP_SECRET!9x", "$", "$100", "pa$$WORD", "%a9Xk%", "100%",
		"{a9Xk}", "<b>", "{{7*7}}", "@home@", "environment", "Pay in $USD", "postgres://op:$ecr3t@db/op", "postgres://op:%C3%A5%24@db/op",
		"https://a.example.se/%C3%A5/$metadata?$top=1", "NO_SUCH_VARIABLE", "shopSecret", "/9j+4AAQ/kZJRg==", "$ecret", "<3secret",
		"https://a.example.se/cb?state=env:prod", "https://a.example.se/cb?next={{page}}",
	} {
		got, err := secretFrom(t, typed)
		equal(t, typed, got, typed)
		assertErrorContains(t, typed, err, "")
	}
	got, err := secretFrom(t, "${shopSecret}")
	equal(t, "what a variable holds", got, "$SHOP_SECRET")
	assertErrorContains(t, "what a variable holds", err, "")
}
