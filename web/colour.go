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
	// Of the backgrounds in style.css, these two give text in the accent colour the least contrast.
	lightBackground colour = 0xf1f4f8
	darkBackground  colour = 0x222b36

	white colour = 0xffffff
	black colour = 0x000000

	// textContrast is the contrast ratio that WCAG level AA requires of text.
	textContrast = 4.5
	// darkContrast is the ratio for dark mode. It is higher, because a colour that only just passes looks dim there.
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

// luminance returns the relative luminance, as WCAG defines it.
func (c colour) luminance() float64 {
	linear := func(channel float64) float64 {
		channel /= 255
		if channel > 0.04045 {
			return math.Pow((channel+0.055)/1.055, 2.4)
		}
		return channel / 12.92
	}
	r, g, b := c.channels()
	return 0.2126*linear(r) + 0.7152*linear(g) + 0.0722*linear(b)
}

// contrast returns the WCAG contrast ratio of two colours.
func contrast(a, b colour) float64 {
	x, y := a.luminance()+0.05, b.luminance()+0.05
	return max(x, y) / min(x, y)
}

// withContrast darkens or lightens c just enough to reach a contrast ratio against the background.
func (c colour) withContrast(background colour, minRatio float64) colour {
	// Scaling keeps the hue, and the addition lets black and pure blue get lighter too.
	step := func(channel float64) colour { return colour(min(channel*1.03+2, 255)) }
	if background.luminance() > 0.5 {
		step = func(channel float64) colour { return colour(channel * 0.97) }
	}
	for contrast(c, background) < minRatio {
		r, g, b := c.channels()
		c = step(r)<<16 | step(g)<<8 | step(b)
	}
	return c
}

// textColour returns the colour for text on a background of c: white or black, one of which always has enough contrast.
func (c colour) textColour() colour {
	if contrast(c, white) >= textContrast {
		return white
	}
	return black
}

// themeCSS returns the CSS rules that set the pages' accent colour, for light and dark mode.
// text is the colour as #rrggbb or #rgb, or "" for the default.
func themeCSS(text string) (string, error) {
	accent, err := parseColour(cmp.Or(text, defaultColour))
	if err != nil {
		return "", fmt.Errorf("%q %w", text, err)
	}
	rule := func(fill, ink colour) string {
		return fmt.Sprintf(":root { --accent: %s; --on-accent: %s; --accent-ink: %s; }", fill, fill.textColour(), ink)
	}
	onLight := accent.withContrast(lightBackground, textContrast)
	onDark := accent.withContrast(darkBackground, darkContrast)
	return fmt.Sprintf("\n%s\n@media (prefers-color-scheme: dark) { %s }\n", rule(accent, onLight), rule(onDark, onDark)), nil
}
