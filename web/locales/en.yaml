# The pages in English. docs/guides/pages.md explains keys, @ and placeholders.

# Names. The last three stand in for the placeholders.
name.operator: Secure login
name.language: English
name.client: the service
name.eid: your eID
name.eid@bankid: BankID
name.eid@norbankid: Norwegian BankID
name.eid@freja: Freja
name.eid@freja-orgid: Freja Organisation ID
name.eid@idfyed: Idfyed
name.eid@telia: Telia eID
name.eid@mitid: MitID
name.eid@ftn: Finnish eID
name.eid@sverige-id: Sverige-id
name.eid@idporten: ID-porten
name.eid@vipps: Vipps
name.app: the app
name.app@bankid: the BankID app
name.app@norbankid: the Norwegian BankID app
name.app@freja: the Freja app
name.app@idfyed: the Idfyed app
name.app@mitid: the MitID app

# Parts of several pages
heading.client: to continue to
message.title: Message from {client}
transient.age: "{client} learns only whether you have turned {age}, and which eID you use. It does not get your name, identity number or date of birth."
transient.plain: "{client} learns only which eID you use. It does not get your name, identity number or date of birth."
transient.and: and
support.client: If you need help, contact {client}.
support.link: "If you need help, contact us:"
reference: "Quote this reference:"
link.title: Language and more information
link.help: Help
link.privacy: Privacy
link.accessibility: Accessibility statement

# Buttons and links
action.cancel: Cancel
action.choose: Log in another way
action.continue: Continue
action.enlarge: Enlarge the QR code
action.extend: Extend time
action.home: Go to the start page
action.logout: Log out
action.open_app: Open {app}
action.other_device: Use another device
action.pause: Pause the page
action.proceed: Continue to {client}
action.renew: Get a new link to the app
action.restart: Start again
action.resume: Back to the login
action.retry: Try again
action.return: Back to {client}
action.shrink: Back to normal size
action.stay: Stay logged in
action.this_device: Open on this device

# Choosing a method
choose.title: Choose how to log in
confirm.title: Log in with {eid}
choose.name: Electronic ID
choose.name@bankid: BankID
choose.name@norbankid: Norwegian BankID
choose.name@freja: Freja
choose.name@freja-orgid: Freja Organisation ID
choose.name@idfyed: Idfyed
choose.name@telia: Telia eID
choose.name@mitid: MitID
choose.name@ftn: Finnish eID
choose.name@sverige-id: Sverige-id
choose.name@idporten: ID-porten
choose.name@vipps: Vipps
choose.hint.plain: Continue on the next page
choose.hint.plain@bankid: With the app or a QR code
choose.hint.plain@norbankid: With the app or a code device
choose.hint.plain@freja: With the app or a QR code
choose.hint.plain@freja-orgid: With the ID from your organisation
choose.hint.plain@idfyed: With the Idfyed app
choose.hint.plain@telia: With your card and reader
choose.hint.plain@mitid: With the Danish app, a code display or a chip
choose.hint.plain@ftn: With online banking codes or a mobile certificate
choose.hint.plain@sverige-id: With Sweden's state eID
choose.hint.plain@idporten: With BankID, MinID, Buypass or Commfides
choose.hint.plain@vipps: With the Vipps app
choose.hint.this_device: On this device
choose.hint.other_device: On another device
choose.hint.phone_call: During a phone call
choose.hint.push: Get a request in the app
choose.used_last: Used last time
choose.redirects: On another website
choose.level.2: Assurance level 2
choose.level.2@freja: Needs an added ID document
choose.level.3: Assurance level 3
choose.level.3@freja: Needs Freja+
choose.level.4: Assurance level 4

# Asking who is logging in
identify.title: Log in with {eid}
identify.error: "Error:"
identify.typed: "You entered:"
identifier.nin.label: Swedish personal identity number
identifier.nin.hint: 12 digits, YYYYMMDD-XXXX
identifier.nin.missing: Enter your personal identity number.
identifier.nin.malformed: Enter your date of birth and the last four digits, as YYYYMMDD-XXXX.
identifier.nin.mistyped: One of the digits is not right. Check the number.
identifier.email.label: Email address
identifier.email.hint: The one you have registered in {app}
identifier.email.missing: Enter your email address.
identifier.email.malformed: Enter the whole address, such as name@example.com.
identifier.email.mistyped: The address does not look right. Check the spelling.
identifier.phone.label: Mobile number
identifier.phone.hint: Start with the country code if it is not Swedish
identifier.phone.missing: Enter your mobile number.
identifier.phone.malformed: Enter the whole number, such as 070-174 06 05 or +46 70 174 06 05.
identifier.phone.mistyped: The number does not look right. Check the digits.
identifier.upi.label: Personal Freja ID (UPI)
identifier.upi.hint: 14 digits, XXXX-XXXXXX-XXXX
identifier.upi.missing: Enter your personal Freja ID.
identifier.upi.malformed: Enter all 14 digits, as XXXX-XXXXXX-XXXX.
identifier.upi.mistyped: One of the digits is not right. Check the number.
identifier.org_id.label: Organisation ID
identifier.org_id.hint: The one your organisation gave you, such as a user name
identifier.org_id.missing: Enter your Organisation ID.
identifier.org_id.malformed: Enter the ID just as {app} shows it.
identifier.org_id.mistyped: The ID does not look right. Compare it with the one in {app}.

# Waiting for the app
wait.title: Log in with {eid}
wait.qr: QR code to scan with {app}
wait.time_left: "Time left:"
wait.warning: Time is nearly up. Extend it if you need more.
wait.extended: The time is extended.
wait.cut_off: The whole QR code is not in view. Scroll down, or enlarge it to fit the window.
wait.link.held: If {app} did not open, choose the button again to get a new link.
wait.link.renewing: Getting a new link to the app. Wait a moment.
wait.link.ready: The link is ready. Choose the button again to open {app}.
stage.waiting.qr: Open {app} on your phone or tablet and scan the QR code.
stage.waiting.app: Open {app} and approve the login. Then come back here.
stage.waiting.push: Open {app} and approve the login. If no request shows up, check the details you gave.
stage.waiting.push.untyped: Open {app} and approve the login.
stage.searching: The app is looking for your eID. This can take a moment.
stage.searching@bankid: The app is looking for your BankID. If it finds none on the device, you can get one from your bank.
stage.searching.computer: Looking for your eID on this computer. This can take a moment.
stage.searching.computer@bankid: Looking for your BankID on this computer. If it is on a card, put the card in the reader.
stage.approving: Approve the login in {app}.
stage.approving@bankid: Confirm that it is you in the BankID app, with your security code, fingerprint or face.
stage.confirming_call: Open {app} and answer whether you are in a call with us.
stage.choosing_check: In {app}, choose how to prove who you are.
stage.reading_document: Have your passport or national ID card ready. Photograph it in {app}, and then let the phone read it.
stage.checking_face: Follow the steps in {app} to have your face checked.
stage.processing: Your request is being handled. Wait a moment.
stage.unreachable: Your connection is slow or down. Stay on this page while we keep trying.
stage.unavailable: The service behind {eid} is not answering. Nothing is wrong at your end, and we keep trying.
stage.fault: We have a technical fault. Stay on this page while we keep trying.
stage.paused: The page is paused, but the time still runs. Go back to the login when you are ready.
help.title: How does it work?
help.qr.open: Open {app} on your phone or tablet. The ordinary camera will not do.
help.qr.find: Tap the button for scanning in the app, and point the camera at the code.
help.app.open: Choose the button that opens {app}, and allow the browser to open it.
help.app.find: If the app is on another device, choose to use that instead.
help.push.open: Open {app} on your phone or tablet.
help.push.find: The request shows up there in a moment.
help.approve: Read what the app shows, and approve only what you started yourself.
help.get: No app yet? Install it from App Store or Google Play, and follow its steps.
help.get@bankid: No BankID yet? Install the app, and then order a BankID from your Swedish bank.
help.get.link: Get {app} (new tab)
demo.note: No real app works in this demo. Approve on the simulated phone, then come back here.
demo.link: Open the simulated phone (new tab)

# On the way to and from other sites
away.title: The login is not finished
away.body: You began to log in with {eid}. Finish in the tab where you began, or start again here.
post.title: Taking you onward
post.body: If nothing happens, choose Continue.
logout.title: Do you want to log out?
logout.left: "You have left:"
logout.not_told: "You may still be logged in here, so log out there too:"
logout.body: You will need your eID to log in again.

# Why an attempt failed
reason.cancelled.title: The login was cancelled
reason.cancelled.body: You have not been logged in. You can try again whenever you like.
reason.timeout.title: Time ran out
reason.timeout.body: The login was not approved in time. Have {eid} ready and try again.
reason.timeout.body@bankid: The BankID app did not answer in time. Check that it is open and online, then try again.
reason.timeout.body@freja: The login was not approved in time. Check that the Freja app is online and that any details you gave are right, then try again.
reason.not_started.title: The QR code was not scanned
reason.not_started.body: Try again to get a new code, and scan it from inside {app}. Make sure that the app is up to date.
reason.not_started.app.title: The app did not open
reason.not_started.app.body: Check that {app} is installed on this device. If you have it on another one, you can scan a QR code instead.
reason.conflict.title: Another login was under way
reason.conflict.body: Only one can run at a time, so this one was stopped. Wait a moment and try again. Never approve a login that you did not start yourself.
reason.rejected.title: The login was not accepted
reason.rejected.body: We could not log you in with {eid}. Try again, and contact the issuer of your eID if it keeps happening.
reason.rejected.body@freja-orgid: We could not log you in. Check that your Organisation ID is in the Freja app and still valid, or ask your organisation.
reason.blocked.title: Your eID cannot be used
reason.blocked.title@bankid: Your BankID cannot be used
reason.blocked.body: It is blocked or has expired. Contact the issuer to get a new one.
reason.blocked.body@bankid: It is blocked or too old. Use another BankID, or get a new one from your bank.
reason.blocked.body@norbankid: It is blocked or has expired. Contact your bank.
reason.blocked.body@freja: It is blocked or no longer valid. Open the Freja app to see why, or contact Freja's support at frejaeid.com.
reason.blocked.body@mitid: It is blocked or has expired. Contact MitID Support at mitid.dk.
reason.blocked.body@ftn: It is blocked or has expired. Contact your bank or your mobile operator.
reason.age_unknown.title: Your age could not be confirmed
reason.age_unknown.body: This eID does not give a date of birth that is certain enough for the age check. Use another eID, or contact {client}.
reason.level_too_low.title: Your eID needs a higher level
reason.level_too_low.body: This login needs stronger proof of who you are. Ask the issuer of your eID how to raise its level, or use another eID.
reason.level_too_low.body@idfyed: This login needs a verified identity. Open the Idfyed app and follow the steps to verify who you are, which raises your level. Then come back and try again.
reason.level_too_low.body@freja: Open the Freja app and add an ID document. If you already have, follow the steps in the app to upgrade to Freja+. Try again once Freja has approved it.
reason.level_too_low.body@freja-orgid: Your Organisation ID was issued at a lower level than this login needs. Upgrade to Freja+ in the Freja app, and ask your organisation for a new ID at that level.
reason.level_too_low.body@norbankid: This login needs more than your fingerprint or face. Try again, and use BankID with your password.
reason.level_too_low.body@mitid: This login needs a higher level than your MitID gave. Try again with the MitID app or chip, or ask MitID Support at mitid.dk how to raise your level.
reason.wrong_person.title: The eID belongs to someone else
reason.wrong_person.body: This login is for a particular person, and someone else approved it. Try again with that person's own eID.
reason.wrong_device.title: The app seems to be on another device
reason.wrong_device.body: We stopped the login to be safe. Turn off any VPN and try again, or scan a QR code instead.
reason.undelivered.title: The approval could not be used
reason.undelivered.body: The login was approved, but this page was not opened in time. For your safety you have not been logged in. Please try again.
reason.wrong_browser.title: The login came back in another browser
reason.wrong_browser.body: We stopped it to be safe. Try again, and when you have approved, come back to this browser.
reason.app_too_old.title: The app needs an update
reason.app_too_old.body: Install the latest version of {app}, and then try again.
reason.document_failed.title: Your ID document was not accepted
reason.document_failed.body: The app could not confirm the document. Check that your passport or national ID card is valid, and try again.
reason.face_failed.title: Your face was not recognised
reason.face_failed.body: The face check in {app} did not succeed. Find a place with good light and try again.
reason.step_up_failed.title: We could not confirm who you are
reason.step_up_failed.body: The extra check in {app} did not succeed. Please try again.
reason.no_reader.title: Your device cannot read ID documents
reason.no_reader.body: It lacks the reader (NFC) that the check needs. Use {eid} on a phone that has one.
reason.several_eids.title: There is more than one eID on the device
reason.several_eids.title@bankid: There is more than one BankID on the device
reason.several_eids.body: This check works only with one. Remove the others under Settings in the menu of {app}, and then try again.
reason.high_risk.title: We stopped this to be safe
reason.high_risk.body: It did not pass a security check. If someone asked you to use {eid}, end that contact and call your bank. Otherwise, try again.
reason.unverified.title: We could not confirm the login
reason.unverified.body: The answer we got did not pass our security checks, so you have not been logged in. Please try again.
reason.rate_limited.title: Too many attempts
reason.rate_limited.body: Many logins have been started in a short time. Wait a few minutes and try again.
reason.unavailable.title: We cannot reach {eid} right now
reason.unavailable.body: This is a technical fault, and nothing you did. Try again in a little while.
reason.error.title: Something went wrong
reason.error.body: We could not finish the login. Try again, and contact {client} if it keeps happening.

# Notices
notice.detail: For the application's developer
notice.unknown_client.title: We do not recognise this service
notice.unknown_client.body: The service that sent you here is not registered with us, so you cannot log in. Go back and let them know.
notice.bad_redirect.title: This login link is not valid
notice.bad_redirect.body: It would send you on to an address that we do not know, so we stopped here. Go to {client} and log in from there.
notice.bad_request.title: Something is wrong with the link
notice.bad_request.body: We could not make sense of the request. Go back to {client} and start again.
notice.expired.title: The login has expired
notice.expired.body: For your safety, a login is only open for a short while. Go back to {client} and start again.
notice.undelivered.title: The approval could not be used
notice.undelivered.body: The login was approved, but it had expired before this page was opened. You have not been logged in. Go back to {client} and start again.
notice.other_browser.title: Continue where you began
notice.other_browser.body: A login can only finish in the browser or app where it began. Switch to that one. If you began here, allow cookies and start again. If someone sent you this link, close the page.
notice.no_cookies.title: Allow cookies to log in
notice.no_cookies.body: Your browser blocks cookies, and a login needs one to know that it is still you. Allow cookies for this site in the browser's settings. Then go back to {client} and start again.
notice.finished.title: The login is complete
notice.finished.body: There is nothing more to do here. You can carry on at {client}.
notice.ended.title: The login was cancelled
notice.ended.body: To log in, go back to {client} and start again.
notice.logged_out.title: You are logged out
notice.logged_out.body: If others use this device, close the browser too.
notice.front.title: This is a login service
notice.front.body: You cannot start a login here. Go to the service you want to use and log in from there.
notice.preview.title: Continue to the login
notice.preview.body: This looked like a preview of the link, so nothing has been started. Choose Continue to go on.
notice.not_found.title: This page does not exist
notice.not_found.body: The link may be old or incomplete. Go to the service you want to use and log in from there.
notice.too_many.title: Too many attempts
notice.too_many.body: Many logins have come from your network in a short time. Wait a minute and try again.
notice.busy.title: Many people are logging in
notice.busy.body: There is no room for more just now. Wait a moment and try again.
notice.unavailable.title: You cannot log in right now
notice.unavailable.body: We have a technical fault. Try again in a little while.

# Signing. Each takes the place of the key after "sign." when a person is asked to sign a text.
sign.heading.client: at the request of
sign.action.choose: Sign another way
sign.action.resume: Back to signing
sign.choose.title: Choose how to sign
sign.confirm.title: Sign with {eid}
sign.identify.title: Sign with {eid}
sign.wait.title: Sign with {eid}
sign.stage.waiting.qr: Open {app} on your phone or tablet and scan the QR code. The app then shows the text to sign.
sign.stage.waiting.app: Open {app}, and read the text before you sign it. Then come back here.
sign.stage.waiting.push: Open {app}, and read the text before you sign it. Only the person who is to sign gets the request.
sign.stage.waiting.push.untyped: Open {app}, and read the text before you sign it. Only the person who is to sign gets the request.
sign.stage.approving: Read the text in {app}, and sign only if you agree to it.
sign.stage.paused: The page is paused, but the time still runs. Go back to signing when you are ready.
sign.help.approve: Read the whole text in the app, and sign only what you started yourself.
sign.away.title: The signing is not finished
sign.away.body: You began to sign with {eid}. Finish in the tab where you began, or start again here.
sign.reason.cancelled.title: The signing was cancelled
sign.reason.cancelled.body: No signature has gone to {client}. You can try again whenever you like.
sign.reason.timeout.body: The text was not signed in time. Check that {app} is open and online, then try again.
sign.reason.conflict.title: Another request was under way
sign.reason.conflict.body: Only one can run at a time, so this one was stopped. Wait a moment and try again. Never sign anything that you did not start yourself.
sign.reason.rejected.title: The signature was not accepted
sign.reason.rejected.body: You could not sign with {eid}. Try again, and contact the issuer of your eID if it keeps happening.
sign.reason.level_too_low.body: This signature needs stronger proof of who you are. Open {app} to see how to raise your level, or ask whoever issued your eID.
sign.reason.wrong_person.body: This text is for a particular person to sign, and someone else signed it. Try again with that person's own eID.
sign.reason.wrong_device.body: We stopped the signing to be safe. Turn off any VPN and try again, or scan a QR code instead.
sign.reason.undelivered.title: The signature was not delivered
sign.reason.undelivered.body: The text was signed, but this page was not opened in time. The signature has been recorded, but has not gone to {client}. Please try again.
sign.reason.wrong_browser.title: The signing came back in another browser
sign.reason.unverified.title: We could not confirm the signature
sign.reason.unverified.body: The answer we got did not pass our security checks, so no signature has gone to {client}. Please try again.
sign.reason.rate_limited.body: Many requests have been started in a short time. Wait a few minutes and try again.
sign.reason.error.body: We could not finish the signing. Try again, and contact {client} if it keeps happening.
sign.notice.expired.title: The time to sign has run out
sign.notice.expired.body: For your safety, a request to sign is only open for a short while. Go back to {client} and start again.
sign.notice.undelivered.title: The signature was not delivered
sign.notice.undelivered.body: The text was signed, but the request had expired before this page was opened. The signature has been recorded, but has not gone to {client}. Go back and start again.
sign.notice.other_browser.body: Signing can only finish in the browser or app where it began. Switch to that one. If you began here, allow cookies and start again. If someone sent you this link, close the page.
sign.notice.no_cookies.title: Allow cookies to sign
sign.notice.no_cookies.body: Your browser blocks cookies, and signing needs one to know that it is still you. Allow cookies for this site in the browser's settings. Then go back to {client} and start again.
sign.notice.finished.title: The text is signed
sign.notice.ended.title: The signing was cancelled
sign.notice.ended.body: To sign, go back to {client} and start again.
sign.notice.too_many.body: Many requests have come from your network in a short time. Wait a minute and try again.
sign.notice.busy.title: Many people are here right now
sign.notice.unavailable.title: You cannot sign right now
