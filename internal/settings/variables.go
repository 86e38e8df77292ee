package settings

import (
	"cmp"
	"regexp"
	"strings"
)

// foreignForms are other tools' ways of naming a variable or a stored secret. N stands for any name, U for one
// in capitals with an underscore, and W for one that ends in a word such as secret.
// Each needs its marks on both sides or a telling word, so that no random password has the form.
var foreignForms = []string{
	`\$\(N\)`, `\$\([a-z]+ [^()]+\)`, "`[a-z]+ [^`]+`", `[$\\]\$U`, `\$U\$`, `\$\(<[^()]+\)`, // shells, make and Kubernetes
	`%[A-Z_][A-Z0-9_]{2,}%`, `%[a-z]+(_[a-z0-9]+)+%`, `![A-Z]+(_[A-Z0-9]+)+!`, `\$(?i:env)[:.]N`, `%(W|env\.N)%`, // Windows
	`\{\{\{?-? *[.$]?[A-Za-z_][^{}]*\}\}\}?`, `\{% [^%]+ %\}`, `<%=[^%]+%>`, `\(\(N\)\)`, // templates
	`[#%@]\{N\}#?`, `\$\[N\]`, `%\(N\)s`, `%env\([\w:]+\)%`, `\{(\$|env[.:]|file[.:])[^{}]+\}`, `\$(ENV|__env|__file)\{[^{}]+\}`,
	`\{(U|W)\}`, `<<?U>>?`, `<[a-zA-Z_ -]*W[a-zA-Z_ -]*>`, `@@?U@@?`, `__U__`, `%%U%%`, `##U##`, `\[\[ *U *\]\]`, // placeholders
	`(?i:(os\.|System\.|Deno\.|\$_)?(get)?env(iron)?(\.get|\.fetch)?)[(\[] *["']?N["']? *[)\]]`, `(process\.env|import\.meta\.env|env|secrets|var)\.U`, `os\.environ/N`,
	`(?i:env):(//)?N`, `!(?i:env|env_var|secret|vault) .+`,
}

// storedElsewhere are whole values that point to a file or into a store of secrets, or that another tool was to decrypt.
const storedElsewhere = `^((vault|secretref|ssm|sm|op|file):(//|[\w.-]*/)[\w./#-]+|ref\+\w+://.+|(/var)?/run/secrets/.+|<path:.+>|` +
	`ENC\[AES.+\]|ENC\(.+\)|@Microsoft\.KeyVault\(.+\)|arn:aws:(secretsmanager|ssm):.+)$`

var (
	anyForeignForm = "(" + strings.NewReplacer("ENV", "ENV", "N", `[A-Za-z_][\w.-]*`, "U", `[A-Z]+(_[A-Z0-9]+)+`, "W", `(?i:[\w-]*(secret|password))`).
			Replace(strings.Join(foreignForms, "|")) + `|\$\w+)`
	// A form counts as the whole value, or as a whole part of an address or a path.
	foreignValue = regexp.MustCompile(`^` + anyForeignForm + `$`)
	foreignPart  = regexp.MustCompile(`(?:^|[:/@=.])` + anyForeignForm + `(?:$|[:/@.?&])`)
	// A redirect URI such as op://callback/login is an application's own, so these are looked for in secrets alone.
	foreignStore = regexp.MustCompile(storedElsewhere)
	secretKey    = regexp.MustCompile(`secret|password|_key$`)

	bareVariable = regexp.MustCompile(`^\$\w+$`)
	// wordsOfAName matches SHOP_SECRET, SECRET and shop_secret, and not ecr3t or X7K9Q2.
	wordsOfAName = regexp.MustCompile(`^([A-Z]{3,}\d?|[A-Z][A-Z0-9]*(_+[A-Z0-9]+)+|(?i:([a-z]+_)+(secret|password|pass|pwd|key|token|url|id)))$`)
	upperName    = regexp.MustCompile(`\b[A-Z]+(_[A-Z0-9]+)+\b`)
)

// refuseForeignVariable records a Problem if typed names a variable in a way that would be taken for the value itself.
func (s *Section) refuseForeignVariable(key, typed string) {
	typed = strings.TrimSpace(typed)
	form := foreignVariable(typed, s.doc.lookupEnv)
	if secretKey.MatchString(key) && upperName.FindString(typed) == typed && isSet(typed, s.doc.lookupEnv) {
		form = typed
	}
	if form != "" || secretKey.MatchString(key) && foreignStore.MatchString(typed) {
		s.Problem(key, "%s", variableAdvice(form))
	}
}

// variableAdvice shows only what is surely a name, in case the value is a secret after all.
func variableAdvice(form string) string {
	return "names a variable in a way that Portvakt does not read; write ${" + cmp.Or(upperName.FindString(form), "NAME") +
		"} for the environment, or ${file:PATH} for a file. If these characters are the value itself, put it in a variable or a file"
}

// variableOnLine returns the foreign variable that is the whole value on a line, where it may keep the YAML from being read.
func variableOnLine(line string) string {
	_, value, _ := strings.Cut(line, ": ")
	return foreignVariable(strings.TrimSpace(value), nil)
}

// NamesVariable reports whether text, from outside the file, has a variable that nothing has replaced.
func NamesVariable(text string) bool {
	return reference.MatchString(text) || foreignVariable(text, nil) != ""
}

// foreignVariable returns the first variable in text, or "". lookupEnv may be nil.
func foreignVariable(text string, lookupEnv func(string) (string, bool)) string {
	pattern := foreignValue
	if strings.Contains(text, "/") {
		pattern = foreignPart
	}
	// An application's query can hold anything, so only a name in capitals counts there.
	if address, query, _ := strings.Cut(text, "?"); strings.HasPrefix(text, "http") && !upperName.MatchString(query) {
		text = address
	}
	for at := pattern.FindStringSubmatchIndex(text); at != nil; at = pattern.FindStringSubmatchIndex(text) {
		form := text[at[2]:at[3]]
		if !bareVariable.MatchString(form) || wordsOfAName.MatchString(form[1:]) {
			return form
		}
		// The rest may be a password that begins with $, unless there is such a variable.
		if isSet(form[1:], lookupEnv) {
			return form
		}
		text = text[at[3]:]
	}
	return ""
}

func isSet(name string, lookupEnv func(string) (string, bool)) (set bool) {
	if lookupEnv != nil {
		_, set = lookupEnv(name)
	}
	return set
}
