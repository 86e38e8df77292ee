package subjectcsv

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"golang.org/x/text/encoding/unicode"

	"portvakt/internal/testonly/assert"
)

// readAll returns each row as "line country number sub", up to the first error.
func readAll(text, country string) (rows []string, err error) {
	// A line ending can be split between two reads.
	reader, err := NewReader(iotest.HalfReader(strings.NewReader(text)), country)
	if err != nil {
		return nil, err
	}
	for {
		row, err := reader.Read()
		if errors.Is(err, io.EOF) {
			return rows, nil
		}
		if err != nil {
			return rows, err
		}
		rows = append(rows, fmt.Sprint(row.Line, " ", row.Number.Country, " ", row.Number.Value, " ", row.Sub))
	}
}

func TestFilesAsTheyAreSaved(t *testing.T) {
	const plain = "nin,sub\n199001012385,{A-1}\n197902069272,b\n"
	utf16 := assert.Must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(plain, ",", "\t")))
	for name, file := range map[string]struct {
		text          string
		first, second int
	}{
		"plain":            {plain, 2, 3},
		"no last newline":  {strings.TrimSpace(plain), 2, 3},
		"Swedish Excel":    {"\ufeffsep=;\r\nKonton, 2026;;\r\n;;\r\nSUB;Namn; Nin \r\n{A-1};\xc5sa;199001012385\r\n;;\r\n\r\nb;Bo;197902069272\r\n", 5, 8},
		"Macintosh":        {strings.ReplaceAll(plain, "\n", "\r"), 2, 3},
		"Unicode text":     {utf16, 2, 3},
		"quotes":           {"\"nin\", \"sub\"\n\"199001012385\", \"{A-1}\"\n=\"197902069272\",\"=\"\"b\"\"\"\n", 2, 3},
		"a cell of lines":  {"note,nin,sub\n\"one\ntwo\",199001012385,{A-1}\nBo \"B\" Ek,197902069272,b,,\n", 2, 4},
		"two exports":      {"nin,sub\n199001012385,{A-1}\n\ufeffnin,sub\n197902069272,b\n", 2, 4},
		"empty tabbed one": {"name\tcountry\tnin\tsub\n\t\t199001012385\t{A-1}\nBo\tse\t197902069272\tb\n", 2, 3},
	} {
		rows, err := readAll(file.text, "")
		if err != nil {
			t.Errorf("%s: %v", name, err)
		}
		assert.Same(t, name, rows, []string{
			fmt.Sprint(file.first, " SE 199001012385 {A-1}"), fmt.Sprint(file.second, " SE 197902069272 b"),
		})
	}
}

func TestSpellingsOfANumber(t *testing.T) {
	for want, spellings := range map[string][]string{
		"SE 199001012385": {
			"19900101-2385;", "900101-2385;", "9001012385;Sverige", "900101 2385;", "199\u00a0001\u00a0012\u00a0385;", "199,001,012,385.00;",
			"199.001.012.385;", "199001012385,0;", "'199001012385;", "1,99001012385E+11;", "1990-01-01-2385;", "19900101–2385;SWE",
			"SE:199001012385;", "se199001012385;SE", "１９９００１０１－２３８５;ＳＥ",
		},
		"SE 196003612386": {"600361-2386;"},
		"SE 200905271474": {"0905271474;", "905271474;"},
		"SE 190905271474": {"090527+1474;"},
		"NO 10915596784":  {"10915596784;", "109155 96784;no", "109155-96784;"},
		"DK 2512489996":   {"251248-9996;DK", "DK:2512489996;"},
		"FI 070770-905D":  {"070770-905d;", "070770-905D;Finland"},
		"PL AB-123":       {"ab-123;PL", "PL:AB-123;", "AB-123;POL"},
		"GB AB123456C":    {"AB123456C;UK"},
	} {
		for _, spelling := range spellings {
			rows, err := readAll("sub;nin;country\na;"+spelling, "")
			if err != nil {
				t.Errorf("%s: %v", spelling, err)
			}
			assert.Same(t, spelling, rows, []string{"2 " + want + " a"})
		}
	}
	rows := assert.Must(readAll("nin,sub,country\n2512489996,a,\n199001012385,b,SE", "dk"))
	assert.Same(t, "with --country", rows, []string{"2 DK 2512489996 a", "3 SE 199001012385 b"})
}

func TestRefusalsNameTheLineAndTheCause(t *testing.T) {
	for text, want := range map[string]string{
		"":                                           "no header",
		"199001012385,a":                             "no header",
		"PK\x03\x04\x00\x00":                         "not CSV",
		"title\nnin,sub,SUB":                         "line 2: two columns are named sub",
		"nin;sub\n\n1,99007E+11;a":                   "line 3: a spreadsheet has rounded",
		"nin,sub\n1,99007E+11,a":                     "line 2: a spreadsheet has rounded",
		"nin,sub\n1.9900101239e+11,a":                "line 2: a spreadsheet has rounded",
		"nin,sub\n199001010000,a":                    "line 2: a spreadsheet has rounded",
		"nin,sub,country\n1.99007E+11,a,PL":          "line 2: a spreadsheet has rounded",
		"nin,sub\n199001012386,a":                    "check digit",
		"nin,sub\n2512489996,a":                      "--country",
		"nin,sub,country\n512489996,a,DK":            "leading zero",
		"nin,sub,country\n199001012385,a,sv":         "a language's code",
		"nin,sub,country\n199001012385,a,46":         "no country's code",
		"nin,sub,country\n199001012385,a,SW":         "no country's code",
		"nin,sub\nSW:199001012385,a":                 "no country's code",
		"nin,sub\nSV:199001012385,a":                 "a language's code",
		"nin,sub,country\nSE:199001012385,a,NO":      "another country",
		"nin,sub\n,a":                                "nin is empty",
		"nin,sub\n199001012385":                      "sub has no value",
		"nin,sub\n199001012385,NULL":                 "sub has no value",
		"nin;sub\n199001012385;1,23457E+17":          "rounded it",
		"nin,sub\n199001012385,\xe5sa":               "ASCII",
		"nin,sub\n199001012385,a,b":                  "more cells",
		"nin,sub,x\n199001012385,a,\"b\n1,c,d\n":     "line 2: a quote seems not to be closed",
		"nin,sub\n1,\"" + strings.Repeat("x\n", 2e6): "line 2: the row is longer",
	} {
		_, err := readAll(text, "")
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "9001") {
			t.Errorf("%.60q: got %v, want %q", text, err, want)
		}
	}
}
