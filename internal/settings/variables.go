package settings

import (
	"cmp"
	"regexp"
	"strings"
)

// foreignForms are patterns for other tools' variable syntax, such as $(NAME), %NAME% and {{ name }}. Portvakt does
// not expand these, and refuses them so that a placeholder never becomes a secret or an address by mistake.
//
// In the patterns, N stands for any name, U for an upper-case name with an underscore, and W for a name that ends in
// "secret" or "password". Each pattern needs delimiters on both sides or a distinctive word, so that a random
// password does not match.
var foreignForms = []string{
	`\$\(N\)`, `\$\([a-z]+ [^()]+\)`, "`[a-z]+ [^`]+`", `[$\\]\$U`, `\$U\$`, `\$\(<[^()]+\)`, // shells, make and Kubernetes
	`%[A-Z_][A-Z0-9_]{2,}%`, `%[a-z]+(_[a-z0-9]+)+%`, `![A-Z]+(_[A-Z0-9]+)+!`, `\$(?i:env)[:.]N`, `%(W|env\.N)%`, // Windows
	`\{\{\{?-? *[.$]?[A-Za-z_][^{}]*\}\}\}?`, `\{% [^%]+ %\}`, `<%=[^%]+%>`, `\(\(N\)\)`, // templates
	`[#%@]\{N\}#?`, `\$\[N\]`, `%\(N\)s`, `%env\([\w:]+\)%`,
	`\{(\$|env[.:]|file[.:])[^{}]+\}`, `\$(ENV|__env|__file)\{[^{}]+\}`,
	`\{(U|W)\}`, `<<?U>>?`, `<[a-zA-Z_ -]*W[a-zA-Z_ -]*>`,
	`@@?U@@?`, `__U__`, `%%U%%`, `##U##`, `\[\[ *U *\]\]`, // placeholders
	`(?i:(os\.|System\.|Deno\.|\$_)?(get)?env(iron)?(\.get|\.fetch)?)[(\[] *["']?N["']? *[)\]]`,
	`(process\.env|import\.meta\.env|env|secrets|var)\.U`, `os\.environ/N`,
	`(?i:env):(//)?N`, `!(?i:env|env_var|secret|vault) .+`,
}

// secretReferencePattern matches a whole value that refers to a file or to an entry in a secret store, or that
// another tool should have decrypted.
const secretReferencePattern = `^((vault|secretref|ssm|sm|op|file):(//|[\w.-]*/)[\w./#-]+|ref\+\w+://.+|` +
	`(/var)?/run/secrets/.+|<path:.+>|` +
	`ENC\[AES.+\]|ENC\(.+\)|@Microsoft\.KeyVault\(.+\)|arn:aws:(secretsmanager|ssm):.+)$`

var (
	// expandShorthand replaces N, U and W in foreignForms. The first pair protects the N in the word ENV.
	expandShorthand = strings.NewReplacer(
		"ENV", "ENV",
		"N", `[A-Za-z_][\w.-]*`,
		"U", `[A-Z]+(_[A-Z0-9]+)+`,
		"W", `(?i:[\w-]*(secret|password))`,
	)
	anyForeignForm = "(" + expandShorthand.Replace(strings.Join(foreignForms, "|")) + `|\$\w+)`
	// A variable is recognised only as the whole value, or as a whole component of a URL or a path.
	foreignValue = regexp.MustCompile(`^` + anyForeignForm + `$`)
	foreignPart  = regexp.MustCompile(`(?:^|[:/@=.])` + anyForeignForm + `(?:$|[:/@.?&])`)
	// secretReference is applied only to settings that match secretKey, because elsewhere a value such as
	// op://callback/login can be a native app's redirect URI.
	secretReference = regexp.MustCompile(secretReferencePattern)
	secretKey       = regexp.MustCompile(`secret|password|_key$`)

	bareVariable = regexp.MustCompile(`^\$\w+$`)
	// likelyVariableName matches SHOP_SECRET, SECRET and shop_secret, but not random text such as ecr3t or X7K9Q2.
	likelyVariableName = regexp.MustCompile(`^([A-Z]{3,}\d?|[A-Z][A-Z0-9]*(_+[A-Z0-9]+)+|` +
		`(?i:([a-z]+_)+(secret|password|pass|pwd|key|token|url|id)))$`)
	upperName = regexp.MustCompile(`\b[A-Z]+(_[A-Z0-9]+)+\b`)
)

// refuseForeignVariable records a Problem if typed, the raw value of key, refers to a variable or a secret in a
// syntax that Portvakt does not expand. For a secret, the bare name of a variable that is set counts too.
func (s *Section) refuseForeignVariable(key, typed string) {
	typed = strings.TrimSpace(typed)
	form := foreignVariable(typed, s.doc.lookupEnv)
	isSecret := secretKey.MatchString(key)
	if isSecret && upperName.FindString(typed) == typed && isSet(typed, s.doc.lookupEnv) {
		form = typed
	}
	if form != "" || (isSecret && secretReference.MatchString(typed)) {
		s.Problem(key, "%s", variableAdvice(form))
	}
}

// variableAdvice returns the message for a foreign variable. It repeats only an upper-case name from form, in case
// the value is a real secret after all.
func variableAdvice(form string) string {
	return "names a variable in a way that Portvakt does not read; write ${" + cmp.Or(upperName.FindString(form), "NAME") +
		"} for the environment, or ${file:PATH} for a file. " +
		"If these characters are the value itself, put it in a variable or a file"
}

// variableOnLine returns the foreign variable in the value on a raw line of the file, or "". Forms such as {{ name
// }} can cause a YAML syntax error, and this finds the real cause.
func variableOnLine(line string) string {
	_, value, _ := strings.Cut(line, ": ")
	return foreignVariable(strings.TrimSpace(value), nil)
}

// HasUnexpandedVariable reports whether text has an unexpanded variable in any syntax. It is for values from outside the
// file, such as command-line flags.
func HasUnexpandedVariable(text string) bool {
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
		if !bareVariable.MatchString(form) || likelyVariableName.MatchString(form[1:]) {
			return form
		}
		// $word may be a password that begins with $, so it counts only if such a variable is set.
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
