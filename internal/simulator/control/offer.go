package control

import "time"

// An Offer is the Freja Organisation ID that an Order asks a person to accept.
type Offer struct {
	Title string `json:"title"`
	// Lines holds the identifier, and then each additional attribute.
	Lines   []OfferLine `json:"lines"`
	Expires time.Time   `json:"expires"`
}

// An OfferLine is one line on the card that the app shows.
type OfferLine struct {
	Label string `json:"label"`
	Value string `json:"value"`
}
