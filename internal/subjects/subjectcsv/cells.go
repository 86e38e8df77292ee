package subjectcsv

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"golang.org/x/text/language"
	"golang.org/x/text/width"

	"portvakt/upstream/nin"
)

// maxSubLength is OpenID Connect's limit.
const maxSubLength = 255

const exportAsText = "export the file again, and open it in no spreadsheet, or with that column as text"

var errRounded = errors.New("a spreadsheet has rounded the number, so that its last digits are lost; " + exportAsText)

var (
	// scientific matches a number such as 1,99007E+11, and splitScientific one whose comma was taken for a separator.
	scientific      = regexp.MustCompile(`^(\d)(?:[.,](\d+))?[Ee]\+?(\d\d)$`)
	splitScientific = regexp.MustCompile(`\b\d,\d+[Ee]\+\d\d\b`)
	// zeroDecimals and thousands match how a spreadsheet shows a whole number.
	zeroDecimals = regexp.MustCompile(`^(.*\d)[.,]00?$`)
	thousands    = regexp.MustCompile(`^\d{1,3}([.,'’]\d{3})+$`)
	// withCountry matches a number with its country in front, as SE:199001012385.
	withCountry = regexp.MustCompile(`^(?:([A-Za-z]{2}):(.+)|(?i:(SE|NO|DK|FI))[ -]?(\d.+))$`)
	// withDate matches a number whose date has separators, as 1990-01-01-2385.
	withDate = regexp.MustCompile(`^(\d{2}|\d{4})[-./](\d\d)[-./](\d\d)(.{4,6})$`)
	finnish  = regexp.MustCompile(`^\d{6}([A-Za-z]\d{3}.|[-+]\d{3}[A-Za-z])$`)
	digits   = regexp.MustCompile(`^\d+$`)
)

// clean removes the space and the invisible marks around a cell, and the formula ="…" that makes a spreadsheet keep it as text.
func clean(cell string) string {
	cell = strings.TrimFunc(cell, func(r rune) bool { return unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) })
	if len(cell) >= len(`=""`) && strings.HasPrefix(cell, `="`) && strings.HasSuffix(cell, `"`) {
		return cell[2 : len(cell)-1]
	}
	return cell
}

// parseCountry returns a country's ISO 3166 code, or "" for an empty text.
func parseCountry(text string) (string, error) {
	code := strings.ToUpper(width.Fold.String(text))
	switch code {
	case "":
		return "", nil
	case "SWEDEN", "SVERIGE":
		return "SE", nil
	case "NORWAY", "NORGE":
		return "NO", nil
	case "DENMARK", "DANMARK":
		return "DK", nil
	case "FINLAND", "SUOMI":
		return "FI", nil
	case "SV", "NB", "NN", "DA":
		// SV is also El Salvador's code, but whoever writes it means Sweden.
		return "", errors.New("the country is a language's code; write SE, NO, DK or FI")
	}
	// Most countries' numbers cannot be checked, so a mistyped code would give rows that match nobody.
	region, err := language.ParseRegion(code)
	if err != nil || !region.IsCountry() {
		return "", errors.New("the country is no country's code; write one such as SE, NO, DK or FI")
	}
	return region.Canonicalize().String(), nil
}

// parseNumber reads an identity number. country is "" if neither the row nor the command names one.
func parseNumber(text, country string, now time.Time) (nin.Number, error) {
	// A spreadsheet keeps a cell as text if it begins with an apostrophe.
	text = strings.TrimPrefix(width.Fold.String(text), "'")
	if text == "" {
		return nin.Number{}, errors.New("nin is empty; leave out the accounts that have no identity number")
	}
	if parts := withCountry.FindStringSubmatch(text); parts != nil {
		prefix, err := parseCountry(cmp.Or(parts[1], parts[3]))
		if err != nil {
			return nin.Number{}, err
		}
		if country != "" && country != prefix {
			return nin.Number{}, errors.New("the number has another country in front of it than the one given for its row")
		}
		country = prefix
		text = cmp.Or(parts[2], parts[4])
	}
	if scientific.MatchString(text) || slices.Contains([]string{"", "SE", "NO", "DK", "FI"}, country) {
		var err error
		text, err = undoFormatting(text)
		if err != nil {
			return nin.Number{}, err
		}
	}
	isGuessed := country == ""
	if isGuessed {
		country = countryByForm(nin.Compact(text))
	}
	number, err := parseInCountry(text, country, now)
	switch {
	case errors.Is(err, errRounded):
		return number, err
	case errors.Is(err, nin.ErrAmbiguous):
		return number, fmt.Errorf("%w; write twelve digits", err)
	case err != nil && isGuessed:
		return number, fmt.Errorf("nin was read as a number from %s: %w; correct it, or name its country in a column or with --country",
			country, err)
	case err != nil:
		return number, fmt.Errorf("nin was read as a number from %s: %w", country, err)
	}
	return number, nil
}

// undoFormatting returns the digits of a number that a spreadsheet has formatted, and fails if some are lost.
func undoFormatting(text string) (string, error) {
	compact := nin.Compact(text)
	if parts := scientific.FindStringSubmatch(compact); parts != nil {
		// It is whole only if every digit is written out.
		if exponent, _ := strconv.Atoi(parts[3]); len(parts[2]) != exponent {
			return "", errRounded
		}
		return parts[1] + parts[2], nil
	}
	if parts := withDate.FindStringSubmatch(compact); parts != nil {
		return strings.Join(parts[1:], ""), nil
	}
	plain := zeroDecimals.ReplaceAllString(compact, "$1")
	if thousands.MatchString(plain) {
		plain = strings.NewReplacer(".", "", ",", "", "'", "", "’", "").Replace(plain)
	}
	if plain == compact {
		// The spaces are kept, since one can stand for the + of a centenarian.
		return text, nil
	}
	return plain, nil
}

// countryByForm tells Norwegian and most Finnish numbers from Swedish ones. A Danish number looks Swedish.
func countryByForm(compact string) string {
	bare := strings.ReplaceAll(compact, "-", "")
	switch {
	case finnish.MatchString(compact):
		return "FI"
	case len(bare) == 11 && digits.MatchString(bare):
		return "NO"
	}
	return "SE"
}

func parseInCountry(text, country string, now time.Time) (nin.Number, error) {
	compact := nin.Compact(text)
	// A spreadsheet drops the leading zeros of what it takes for a number. They are put back where a check digit confirms that.
	if digits.MatchString(compact) {
		switch length := len(compact); {
		// A number that was rounded and then written out can pass its check digit, but no serial number is all zeros.
		case length >= 9 && strings.HasSuffix(compact, "0000") && (country == "SE" || country == "DK"):
			return nin.Number{}, errRounded
		case length >= 10 && strings.HasSuffix(compact, "00000") && country == "NO":
			return nin.Number{}, errRounded
		case country == "SE" && length >= 7 && length < 10:
			text = strings.Repeat("0", 10-length) + compact
		case country == "NO" && length == 10:
			text = "0" + compact
		case country == "DK" && length == 9:
			return nin.Number{}, errors.New("a digit is missing, perhaps a leading zero that a spreadsheet has dropped; " + exportAsText)
		}
	}
	if country == "SE" {
		return nin.ParseHolder(text, now)
	}
	return nin.Parse(country, text, now)
}

// checkSub fails unless sub can stand in a token, and is not what an export writes for a missing value.
func checkSub(sub string) error {
	placeholders := []string{"", "null", `\n`, "none", "nan", "n/a", "-", "undefined", "#n/a", "#saknas!", "#ref!", "#name?", "#namn?", "#value!"}
	switch {
	case slices.Contains(placeholders, strings.ToLower(sub)):
		return errors.New("sub has no value; leave out the accounts that have none")
	case scientific.MatchString(sub) && strings.Contains(sub, "+"):
		return errors.New("a spreadsheet has taken the sub for a number, and rounded it; " + exportAsText)
	case len(sub) > maxSubLength || strings.ContainsFunc(sub, func(r rune) bool { return r < ' ' || r > '~' }):
		return fmt.Errorf("a sub is one line of at most %d ASCII characters, and this one is not", maxSubLength)
	}
	return nil
}
