package bankid

import (
	"cmp"
	"net/http"

	"portvakt/upstream"
)

// The comments give the number of BankID's recommended message, whose meaning the pages' texts carry.

var stages = map[string]upstream.Stage{
	"outstandingTransaction": upstream.Waiting,         // RFA1, since the person opens the app
	"noClient":               upstream.Waiting,         // RFA1
	"started":                upstream.Searching,       // RFA15
	"userSign":               upstream.Approving,       // RFA9
	"userMrtd":               upstream.ReadingDocument, // RFA23
	"userFace":               upstream.CheckingFace,    // RFA24
	"userStepUp":             upstream.ChoosingCheck,   // RFA25
	"userCallConfirm":        upstream.ConfirmingCall,
}

// stageOf gives RFA21 for processing, and for a code that is new.
func stageOf(hintCode string) upstream.Stage { return cmp.Or(stages[hintCode], upstream.Processing) }

var reasons = map[string]upstream.Reason{
	"cancelled":               upstream.Conflict,       // RFA3
	"userCancel":              upstream.Cancelled,      // RFA6
	"expiredTransaction":      upstream.Timeout,        // RFA8
	"certificateErr":          upstream.Blocked,        // RFA16
	"startFailed":             upstream.NotStarted,     // RFA17
	"mrtdVerificationFailed":  upstream.DocumentFailed, // RFA26
	"facialRecognitionFailed": upstream.FaceFailed,     // RFA27
	"nfcNotSupportedByDevice": upstream.NoReader,       // RFA28
	"multipleBankIdsOnDevice": upstream.SeveralEIDs,    // RFA29
	"stepUpFailed":            upstream.StepUpFailed,   // RFA30
	"notSupportedByUserApp":   upstream.AppTooOld,
	"userDeclinedCall":        upstream.Cancelled,
	"transactionRiskBlocked":  upstream.HighRisk,
}

// reasonOf gives RFA22 for a code that is new.
func reasonOf(hintCode string) upstream.Reason { return cmp.Or(reasons[hintCode], upstream.Unknown) }

// invalidParameters is also what BankID says of an order that it no longer has.
const invalidParameters = "invalidParameters"

// reason blames BankID only for an outage. A fault of ours, or a code that is new, gives RFA22.
func (r refusal) reason() upstream.Reason {
	switch {
	case r.Code == "alreadyInProgress":
		return upstream.Conflict // RFA4
	case r.mayPass(), r.Code == "requestTimeout", r.Code == "internalError",
		r.Code == "" && (r.status == http.StatusRequestTimeout || r.status >= http.StatusInternalServerError):
		return upstream.Unavailable // RFA5
	}
	return upstream.Unknown
}

// inMaintenance is the one refusal that BankID lets us retry unasked.
func (r refusal) inMaintenance() bool {
	return r.status == http.StatusServiceUnavailable && (r.Code == "" || r.Code == "maintenance")
}

// mayPass reports whether an order can outlive the error: it is maintenance, or BankID itself has not answered.
func (r refusal) mayPass() bool {
	switch r.status {
	case 0, http.StatusTooManyRequests, http.StatusBadGateway, http.StatusGatewayTimeout:
		return true
	}
	return r.inMaintenance()
}
