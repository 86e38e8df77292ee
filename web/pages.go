package web

import (
	"net/url"

	"portvakt/upstream"
)

// An Action is what a form on a login's page asks for, in its field "action".
type Action string

// The actions. Each is a POST to Frame.Address.
const (
	// Start begins the method in the field "method". It may have the fields
	// "device" (this or other), "identifier" and "touch".
	Start Action = "start"
	// Choose abandons the current attempt and shows the list of methods.
	Choose Action = "choose"
	// Extend gives more time to a QR code or an app link.
	Extend Action = "extend"
	// Renew asks for a new app link in place of one that is about to expire.
	Renew Action = "renew"
	// SetLanguage switches to the language in the field "language".
	// If the form also has the field "step", the list of methods is shown next.
	// A form that has the field "language" asks for this, whatever its field "action" says.
	SetLanguage Action = "language"
	// Cancel returns to the application with an error.
	Cancel Action = "cancel"
	// Continue returns to the application from a login that succeeded.
	Continue Action = "continue"
)

// A Frame holds the fields that all pages have in common.
type Frame struct {
	// Language is one that Site.Language returned.
	Language string
	// Client is the application's name, if it is known.
	Client string
	// ClientLogo is a data: URL, and ClientColour is written #rrggbb. Both are optional.
	ClientLogo, ClientColour string
	// Branding, if set, is shown in place of the operator's name, logo, colour and links.
	Branding *Branding
	// Address is the URL of the login's page, where its forms are posted. It is empty if this browser may not act on the login.
	Address string
	// Message is the client's own text to the person.
	Message string
	// Markdown says that Message is in Markdown.
	Markdown bool
	// Signing says that the person is asked to sign a text, which only the eID's app shows.
	Signing bool
	// Transient says that the client does not learn who the person is. Ages are the age limits that it asks about.
	Transient bool
	Ages      []int
	// Switch, if set, says how to request a notice or the logout page again in another language.
	Switch *LanguageSwitch
}

// A LanguageSwitch describes the form that requests the same page in another language.
type LanguageSwitch struct {
	// URL is where the language is posted, as page_language. If it is empty, that is the page's own address.
	URL string
	// Fields, if set, are posted too, and the language is then named ui_locales.
	Fields url.Values
}

// A Method is a way to log in, with what the pages need to name and draw it.
type Method struct {
	ID      string
	Brand   upstream.Brand
	Variant upstream.Variant
	// Label, if set, is the operator's name for it.
	Label string
	// Logo, if set, is the eID's own logo, as a data: URL.
	Logo string
	// UsedLast says that this browser's last login was by this method.
	UsedLast bool
	// IdentifyBy, LowestLevel and Redirects are shown only to tell apart methods that would otherwise look the same.
	IdentifyBy  upstream.IdentifierKind
	LowestLevel upstream.Level
	Redirects   bool
}

// ChoosePage lets the person pick a method.
type ChoosePage struct {
	Frame
	Methods []Method
}

// IdentifyPage asks the person for an identifier, such as an email address, so that the eID service can reach their app.
type IdentifyPage struct {
	Frame
	Method Method
	Kind   upstream.IdentifierKind
	Value  string
	// Fault, if set, is what is wrong with Value.
	Fault     upstream.IdentifierFault
	CanChoose bool
}

// WaitPage is shown while the person approves an order in the eID's app. An order is one request to the eID service.
// The page's script polls Address + "/status" each second, with ?touch=1 on a touch screen.
type WaitPage struct {
	Frame
	Method   Method
	Platform upstream.Platform
	// Pushed says that the order was sent to the person's app as a push notification.
	// There is then no QR code, and AppLink only opens the app.
	Pushed bool
	// Typed, if set, is the identifier that the person gave for the push notification.
	Typed upstream.Identifier
	// SameDevice says that the page has an app link rather than a QR code.
	SameDevice bool
	Stage      upstream.Stage
	QR         string
	AppLink    string
	// LinkSpent says that the order has too little time left for AppLink to be offered.
	LinkSpent bool
	// Unreachable says that the eID service did not answer the last poll, so there is nothing fresh to show.
	Unreachable bool
	// SecondsLeft is the time left to scan or tap, which Extend renews.
	SecondsLeft int
	CanChoose   bool
	// Enlarged says that the request had qr=large. Without JavaScript the page reloads
	// itself, and that parameter keeps the QR code large from one reload to the next.
	Enlarged bool
	// Paused says that the request had paused=1, which stops the page from reloading itself.
	Paused bool
}

// AwayPage is shown when the browser was redirected to the eID service's site, and no result has come back from there.
type AwayPage struct {
	Frame
	Method    Method
	CanChoose bool
}

// FailurePage explains an attempt that failed. If Address is empty, the browser
// may not act yet, and Link leads to the login's page.
type FailurePage struct {
	Frame
	Method    Method
	Reason    upstream.Reason
	Reference string
	Platform  upstream.Platform
	// SameDevice says that the attempt used an app link rather than a QR code. A retry does the same.
	SameDevice bool
	// CanSwitch says that the method has both a QR code and an app link on our own page.
	CanSwitch bool
	CanChoose bool
	Link      string
	// Typed, if set, is the identifier that the person gave for the attempt.
	Typed upstream.Identifier
}

// A Notice is a message to the person that is not about a particular method.
type Notice string

// The notices.
const (
	// UnknownClient and BadRedirect are for requests whose error cannot be redirected to the application.
	UnknownClient Notice = "unknown_client"
	BadRedirect   Notice = "bad_redirect"
	BadRequest    Notice = "bad_request"
	// Expired is a login that ran out of time. With an Address it offers Cancel.
	Expired Notice = "expired"
	// Undelivered is a login that ended with an approval which was fetched too late. With an Address it offers Cancel.
	Undelivered Notice = "undelivered"
	// OtherBrowser is a login that was opened in a different browser from the one that began it.
	OtherBrowser Notice = "other_browser"
	// NoCookies is a browser that does not keep cookies.
	NoCookies Notice = "no_cookies"
	// Finished is a login that succeeded. With an Address it offers Continue.
	Finished Notice = "finished"
	// Ended is a login that was cancelled. With an Address it offers Cancel.
	Ended     Notice = "ended"
	LoggedOut Notice = "logged_out"
	// Preview answers a prefetch or a link preview. Its Retry leads to the page that was asked for.
	Preview  Notice = "preview"
	NotFound Notice = "not_found"
	// Front is the front page, at the issuer's own address. No login begins there.
	Front Notice = "front"
	// TooMany, Busy and Unavailable offer Retry or RetryForm, if one is set.
	Busy        Notice = "busy"
	TooMany     Notice = "too_many"
	Unavailable Notice = "unavailable"
)

// NoticePage shows a Notice, with a link or a button for each of Address, Home and Retry that is set.
type NoticePage struct {
	Frame
	Notice Notice
	// Detail is for the application's developer, in English.
	Detail    string
	Reference string
	// Home is a link to the application. It may have a custom scheme.
	Home string
	// HomeFields, if set, are posted to Home.
	HomeFields url.Values
	// Retry is a link that tries again.
	Retry string
	// RetryForm takes the place of Retry for a request that was posted.
	RetryForm *Form
	// LoggedOutOf names the applications that are told of a logout. NotTold names those
	// that the person had also entered, and which keep their own session.
	LoggedOutOf, NotTold []string
}

// A Form is a set of hidden fields, and the URL that they are posted to.
type Form struct {
	URL    string
	Fields url.Values
}

// PostPage posts a form to another site. A script submits it at once; without JavaScript the person presses a button.
type PostPage struct {
	Frame
	// URL is from the configuration, and may have a custom scheme.
	URL    string
	Fields url.Values
}

// LogoutPage asks whether to log out, and posts Fields to URL if so.
type LogoutPage struct {
	Frame
	URL    string
	Fields url.Values
	// Home, if set, leads back without logging out.
	Home string
	// Detail, if set, tells the application's developer what was wrong with the request.
	Detail string
}
