package freja

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"portvakt/upstream"
)

// The shapes of the attributes that become claims.
type (
	basicUserInfo struct {
		Name    string `json:"name"`
		Surname string `json:"surname"`
	}
	phoneNumber struct {
		PhoneNumber string `json:"phoneNumber"`
	}
	address struct {
		Country  string `json:"country"`
		City     string `json:"city"`
		PostCode string `json:"postCode"`
		Line1    string `json:"address1"`
		Line2    string `json:"address2"`
		Line3    string `json:"address3"`
		Type     string `json:"type"`
	}
	organisationID struct {
		Identifier string `json:"identifier"`
		Issuer     struct {
			Swedish string `json:"SV"`
			English string `json:"EN"`
		} `json:"issuerFriendlyName"`
	}
	networkInfo struct {
		PublicIP string `json:"publicIp"`
	}
	fileInfo struct {
		Hash string `json:"fileHash"`
	}
)

// personOf maps the signed attributes to a Person. The caller adds the number and the organisation.
func personOf(all rawAttributes) upstream.Person {
	name := readAttribute[basicUserInfo](all, "basicUserInfo")
	person := upstream.Person{GivenName: name.Name, FamilyName: name.Surname, Email: readAttribute[string](all, "emailAddress")}
	if name.Name != "" && name.Surname != "" {
		person.Name = name.Name + " " + name.Surname
	}
	if born, err := time.Parse(time.DateOnly, readAttribute[string](all, "dateOfBirth")); err == nil {
		person.Birthdate = born.Format(time.DateOnly)
	}
	if gender := strings.ToLower(readAttribute[string](all, "gender")); gender != "unspecified" {
		person.Gender = gender
	}
	if phones := readAttribute[[]phoneNumber](all, "allPhoneNumbers"); len(phones) > 0 {
		person.Phone = phones[0].PhoneNumber
	}
	if addresses := readAttribute[[]address](all, "addresses"); len(addresses) > 0 {
		// Take the home address if there is one, and otherwise the first.
		home := slices.IndexFunc(addresses, func(a address) bool { return a.Type == "RESIDENTIAL" })
		a := addresses[max(0, home)]
		lines := slices.DeleteFunc([]string{a.Line1, a.Line2, a.Line3}, func(line string) bool { return line == "" })
		person.Address = upstream.Address{
			Street: strings.Join(lines, "\n"), Locality: a.City, PostalCode: a.PostCode, Country: a.Country,
		}
	}
	return person
}

// memberID returns the person's id in the organisation. Two attributes can carry it.
func (a *signedAttributes) memberID() string {
	return cmp.Or(a.Member, readAttribute[organisationID](a.all, "organisationId").Identifier)
}

func (m *method) organisationOf(signed *signedAttributes) upstream.Organisation {
	issuer := readAttribute[organisationID](signed.all, "organisationId").Issuer
	return upstream.Organisation{
		Member: signed.memberID(),
		Name:   strings.TrimSpace(cmp.Or(m.organisation.Name, issuer.Swedish, issuer.English)),
		Number: m.organisation.Number,
	}
}

// addListedAttributes adds the attributes that the method's settings list, if the order wants them.
func (m *method) addListedAttributes(identity *upstream.Identity, o order, signed, unsigned rawAttributes) {
	for _, a := range attributes {
		if !m.releases(a, o) {
			continue
		}
		value := signed[a.key]
		into := &identity.Attributes
		if a.destination == inDocuments {
			value = m.verifiedFile(a.key, signed, unsigned)
			into = &identity.Documents
		}
		if a.key == "age" {
			value = asInteger(value)
		}
		if !present(value) {
			continue
		}
		if *into == nil {
			*into = map[string]json.RawMessage{}
		}
		(*into)[a.key] = value
	}
}

func present(value json.RawMessage) bool { return len(value) > 0 && string(value) != "null" }

// asInteger returns the value as a JSON integer, or nil if it is not one. Freja writes age both with and without
// quotes, and clients should see one type.
func asInteger(value json.RawMessage) json.RawMessage {
	n, err := strconv.Atoi(string(bytes.Trim(value, `"`)))
	if err != nil {
		return nil
	}
	return json.RawMessage(strconv.Itoa(n))
}

// verifiedFile returns the photo or document under key if Freja's signature covers it, and otherwise nil. The file
// is either in the signed payload, or in the unsigned part of the reply with its hash in the payload.
func (m *method) verifiedFile(key string, signed, unsigned rawAttributes) json.RawMessage {
	if present(signed[key]) || !present(unsigned[key]) {
		return signed[key]
	}
	if !hashMatches(readAttribute[string](unsigned, key), readAttribute[fileInfo](signed, key+"FileInfo").Hash) {
		m.service.env.Log.Warn("a file from Freja is left out, since the signature does not cover it", "attribute", key)
		return nil
	}
	return unsigned[key]
}

// hashMatches reports whether hash is the SHA-256 of a file that is given in Base64. Freja does not document the
// format, so the hash may be of the content or of its Base64, and be written in hex or in either Base64 alphabet.
func hashMatches(encoded, hash string) bool {
	content, err := base64.StdEncoding.DecodeString(encoded)
	if err != nil || len(content) == 0 {
		return false
	}
	for _, sum := range [][sha256.Size]byte{sha256.Sum256(content), sha256.Sum256([]byte(encoded))} {
		bare := strings.TrimRight(hash, "=")
		if strings.EqualFold(hash, hex.EncodeToString(sum[:])) ||
			bare == base64.RawStdEncoding.EncodeToString(sum[:]) || bare == base64.RawURLEncoding.EncodeToString(sum[:]) {
			return true
		}
	}
	return false
}

// dataURL turns a photo into a picture claim, if it is a JPEG or a PNG.
func dataURL(photo json.RawMessage) string {
	var content []byte
	if json.Unmarshal(photo, &content) != nil {
		return ""
	}
	kind := http.DetectContentType(content)
	if kind != "image/jpeg" && kind != "image/png" {
		return ""
	}
	return "data:" + kind + ";base64," + base64.StdEncoding.EncodeToString(content)
}
