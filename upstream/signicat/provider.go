package signicat

import (
	"regexp"

	"portvakt/upstream"
)

// The providers that we know more of than their code.
const (
	swedishBankID   = "sbid"
	norwegianBankID = "nbid"
	mitID           = "mitid"
	finnishNetwork  = "ftn"
)

// providerCode has no colon, which would blur the namespace of a person key.
var providerCode = regexp.MustCompile(`^[a-z0-9][a-z0-9_-]{0,29}$`)

// traits is what we know of a provider.
type traits struct {
	brand upstream.Brand
	amr   string
	// country issues its numbers.
	country string
	// prefills says that it can be told whose number to expect.
	prefills bool
	// soleLevel is set if it has only one level.
	soleLevel upstream.Level
	// encrypts says that Signicat answers only with encrypted replies.
	encrypts bool
	// ownID names the attributes that can hold the eID's own stable id for a person.
	ownID []string
	// numberAliases names the attributes, beside nin, that hold the national number.
	numberAliases []string
	// approval names the attributes that can tell when the person approved, the best first.
	approval []string
}

func traitsOf(provider string) traits {
	switch provider {
	case swedishBankID:
		return traits{brand: upstream.BankID, amr: "bankid", country: "SE", prefills: true, soleLevel: upstream.Level3,
			numberAliases: []string{"idpId"}, approval: []string{"sbidVerificationTime", "sbidOcspResponse"}}
	case norwegianBankID:
		return traits{brand: upstream.NorwegianBankID, amr: "norbankid", country: "NO", prefills: true,
			ownID: []string{"idpId", "nbidAlternativeSubject"}, approval: []string{"nbidAuthTime"}}
	case mitID:
		return traits{brand: upstream.MitID, amr: provider, country: "DK", ownID: []string{"idpId", "mitidUuid"}}
	case finnishNetwork:
		return traits{brand: upstream.FTN, amr: provider, country: "FI", soleLevel: upstream.Level3, encrypts: true,
			ownID: []string{"nin", "idpId"}, numberAliases: []string{"idpId", "ftnHetu"}}
	case "freja":
		return traits{brand: upstream.Freja, amr: provider}
	}
	return traits{brand: upstream.OtherBrand, amr: provider}
}
