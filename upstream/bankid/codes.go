package bankid

import (
	"cmp"
	"net/http"

	"portvakt/upstream"
)

// This file maps BankID's codes to stages and reasons. A comment such as RFA1 is the number of the message that
// BankID's guidelines recommend for the code. The texts on our pages have the same meaning.

// stages maps the hintCode of a pending order.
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

// stageOf returns Processing (RFA21) for the hintCode processing, and for one that is unknown.
func stageOf(hintCode string) upstream.Stage { return cmp.Or(stages[hintCode], upstream.Processing) }

// reasons maps the hintCode of a failed order.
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

// reasonOf returns Unknown (RFA22) for a hintCode that is unknown.
func reasonOf(hintCode string) upstream.Reason { return cmp.Or(reasons[hintCode], upstream.Unknown) }

// invalidParameters is the errorCode for a bad request. BankID also gives it for an order that it no longer has.
const invalidParameters = "invalidParameters"

// reason returns Unavailable only for an outage. A mistake of ours, or an unknown code, gives Unknown (RFA22).
func (r apiError) reason() upstream.Reason {
	outageStatus := r.status == http.StatusRequestTimeout || r.status >= http.StatusInternalServerError
	switch {
	case r.Code == "alreadyInProgress":
		return upstream.Conflict // RFA4
	case r.isTransient(), r.Code == "requestTimeout", r.Code == "internalError", r.Code == "" && outageStatus:
		return upstream.Unavailable // RFA5
	}
	return upstream.Unknown
}

// inMaintenance reports whether BankID is down for maintenance. That is the only error after which its guidelines
// allow a retry without asking the person.
func (r apiError) inMaintenance() bool {
	return r.status == http.StatusServiceUnavailable && (r.Code == "" || r.Code == "maintenance")
}

// isTransient reports whether an order may still be alive after the error. That is so during maintenance, and when
// the answer did not come from BankID's own service: there was none (status 0), or it came from a gateway.
func (r apiError) isTransient() bool {
	switch r.status {
	case 0, http.StatusTooManyRequests, http.StatusBadGateway, http.StatusGatewayTimeout:
		return true
	}
	return r.inMaintenance()
}
