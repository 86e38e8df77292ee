package web

import (
	"cmp"
	"encoding/hex"
	"errors"
	"fmt"
	"math"
	"strings"
)

const (
	defaultColour = "#12508f"
	// The backgrounds in style.css that are hardest on text in the accent colour.
	lightBackground colour = 0xf1f4f8
	darkBackground  colour = 0x222b36

	white colour = 0xffffff
	black colour = 0x000000

	// textContrast is what WCAG AA asks of text.
	textContrast = 4.5
	// darkContrast is higher, since a colour that only just passes looks dim on a dark page.
	darkContrast = 6
)

// A colour is 0xrrggbb.
type colour uint32

func parseColour(text string) (colour, error) {
	digits := strings.TrimPrefix(text, "#")
	if len(digits) == 3 {
		digits = string([]byte{digits[0], digits[0], digits[1], digits[1], digits[2], digits[2]})
	}
	rgb, err := hex.DecodeString(digits)
	if err != nil || len(rgb) != 3 {
		return 0, errors.New(`is not a colour; write it in quotes as "#rrggbb", such as "` + defaultColour + `"`)
	}
	return colour(rgb[0])<<16 | colour(rgb[1])<<8 | colour(rgb[2]), nil
}

func (c colour) String() string { return fmt.Sprintf("#%06x", uint32(c)) }

func (c colour) channels() (r, g, b float64) {
	return float64(c >> 16 & 0xff), float64(c >> 8 & 0xff), float64(c & 0xff)
}

// luminance is as WCAG defines it.
func (c colour) luminance() float64 {
	linear := func(channel float64) float64 {
		if channel /= 255; channel > 0.04045 {
			return math.Pow((channel+0.055)/1.055, 2.4)
		}
		return channel / 12.92
	}
	r, g, b := c.channels()
	return 0.2126*linear(r) + 0.7152*linear(g) + 0.0722*linear(b)
}

func contrast(a, b colour) float64 {
	x, y := a.luminance()+0.05, b.luminance()+0.05
	return max(x, y) / min(x, y)
}

// against darkens or lightens c, no more than needed, until it stands out from the background.
func (c colour) against(background colour, least float64) colour {
	// Scaling keeps the hue, and the addition lets black and pure blue get lighter too.
	step := func(channel float64) colour { return colour(min(channel*1.03+2, 255)) }
	if background.luminance() > 0.5 {
		step = func(channel float64) colour { return colour(channel * 0.97) }
	}
	for contrast(c, background) < least {
		r, g, b := c.channels()
		c = step(r)<<16 | step(g)<<8 | step(b)
	}
	return c
}

// text returns white or black, one of which always has enough contrast on c.
func (c colour) text() colour {
	if contrast(c, white) >= textContrast {
		return white
	}
	return black
}

// themeCSS returns the rules that give the pages the operator's colour.
func themeCSS(text string) (string, error) {
	accent, err := parseColour(cmp.Or(text, defaultColour))
	if err != nil {
		return "", fmt.Errorf("%q %w", text, err)
	}
	rule := func(fill, ink colour) string {
		return fmt.Sprintf(":root { --accent: %s; --on-accent: %s; --accent-ink: %s; }", fill, fill.text(), ink)
	}
	dark := accent.against(darkBackground, darkContrast)
	return fmt.Sprintf("\n%s\n@media (prefers-color-scheme: dark) { %s }\n",
		rule(accent, accent.against(lightBackground, textContrast)), rule(dark, dark)), nil
}
