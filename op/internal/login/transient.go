package login

import (
	"net/netip"
	"strings"

	"portvakt/internal/audit"
	"portvakt/internal/clients"
	"portvakt/internal/seal"
	"portvakt/storage"
)

// IsTransient reports whether nothing that outlasts the login may name its person, or help to find them.
// That holds if the client has subject: transient, or had it when it made the request.
func (l *Login) IsTransient() bool {
	return l.Request.Requested.Transient || l.Client.Subject == clients.TransientSubject
}

// transientHasChanged reports whether the client has been given subject: transient since it made the request, or has lost it.
// The request was then checked by other rules than those that its grant would follow.
func (l *Login) transientHasChanged() bool {
	return l.Request.Requested.Transient != (l.Client.Subject == clients.TransientSubject)
}

// transientRecord returns entry without what could find the person. A success gets the answers that the client was given.
func (l *Login) transientRecord(entry storage.AuditRecord) storage.AuditRecord {
	entry.Person = nil
	entry.Sub = ""
	entry.Address = ""
	if entry.Outcome != audit.Success {
		return entry
	}
	if answers, _ := l.Request.Requested.AgeAnswers(l.Attempt.Identity); answers != nil {
		entry.Detail = addDetail(entry.Detail, strings.Join(answers, ", "))
	}
	return entry
}

// dropIdentifyingData drops each thing that could find the person, as soon as no step needs it.
func (l *Login) dropIdentifyingData() {
	if l.Phase != Approved {
		l.Row.Person = nil
	}
	if !l.Phase.Open() {
		l.Address = netip.Addr{}
	}
	// The browser's other logins have the same hash, and they may name the person.
	hasJustFinished := l.Row.Browser != "" && !l.Phase.Unfinished()
	if hasJustFinished {
		l.Browser = l.hashWithTxn(l.Browser)
	}
}

// hashWithTxn turns the hash of a browser's secret into one that no other login has.
func (r *Record) hashWithTxn(browser []byte) []byte { return seal.Hash(r.Txn, string(browser)) }
