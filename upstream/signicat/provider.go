package signicat

import (
	"regexp"

	"portvakt/upstream"
)

// Signicat's codes for the providers that get special handling.
const (
	swedishBankID   = "sbid"
	norwegianBankID = "nbid"
	mitID           = "mitid"
	finnishNetwork  = "ftn"
)

// providerCode matches a valid code. It allows no colon, because the code goes into person keys, whose parts
// colons separate.
var providerCode = regexp.MustCompile(`^[a-z0-9][a-z0-9_-]{0,29}$`)

// traits is what we know of a provider.
type traits struct {
	brand upstream.Brand
	amr   string
	// country is the country that issues the identity numbers of the provider's users.
	country string
	// prefills says that the provider accepts a number in prefilledInput.
	prefills bool
	// fixedLevel is set if all of the provider's logins have the same level.
	fixedLevel upstream.Level
	// encrypts says that Signicat answers only with encrypted replies.
	encrypts bool
	// nativeID names the attributes that can hold the eID's own stable id for a person.
	nativeID []string
	// numberAliases names the attributes, beside nin, that hold the national number.
	numberAliases []string
	// approvalTime names the attributes that can tell when the person approved, the best first.
	approvalTime []string
}

func traitsOf(provider string) traits {
	switch provider {
	case swedishBankID:
		return traits{brand: upstream.BankID, amr: "bankid", country: "SE", prefills: true, fixedLevel: upstream.Level3,
			numberAliases: []string{"idpId"}, approvalTime: []string{"sbidVerificationTime", "sbidOcspResponse"}}
	case norwegianBankID:
		return traits{brand: upstream.NorwegianBankID, amr: "norbankid", country: "NO", prefills: true,
			nativeID: []string{"idpId", "nbidAlternativeSubject"}, approvalTime: []string{"nbidAuthTime"}}
	case mitID:
		return traits{brand: upstream.MitID, amr: provider, country: "DK", nativeID: []string{"idpId", "mitidUuid"}}
	case finnishNetwork:
		return traits{brand: upstream.FTN, amr: provider, country: "FI", fixedLevel: upstream.Level3, encrypts: true,
			nativeID: []string{"nin", "idpId"}, numberAliases: []string{"idpId", "ftnHetu"}}
	case "freja":
		return traits{brand: upstream.Freja, amr: provider}
	}
	return traits{brand: upstream.OtherBrand, amr: provider}
}
