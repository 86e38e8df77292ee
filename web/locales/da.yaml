# The pages in Danish. docs/guides/pages.md explains keys, @ and placeholders.

# Names. The last three stand in for the placeholders.
name.operator: Sikkert login
name.language: Dansk
name.client: tjenesten
name.eid: dit eID
name.eid@bankid: svensk BankID
name.eid@norbankid: norsk BankID
name.eid@freja: Freja
name.eid@freja-orgid: Freja Organisations-ID
name.eid@idfyed: Idfyed
name.eid@telia: Telia eID
name.eid@mitid: MitID
name.eid@ftn: finsk eID
name.eid@sverige-id: Sverige-id
name.eid@idporten: ID-porten
name.eid@vipps: Vipps
name.app: appen
name.app@bankid: den svenske BankID-app
name.app@norbankid: den norske BankID-app
name.app@freja: Freja-appen
name.app@idfyed: Idfyed-appen
name.app@mitid: MitID-appen

# Parts of several pages
heading.client: for at fortsætte til
message.title: Besked fra {client}
transient.age: "{client} får kun at vide, om du er fyldt {age} år, og hvilket eID du bruger. Dit navn, dit personnummer og din fødselsdato bliver ikke udleveret."
transient.plain: "{client} får kun at vide, hvilket eID du bruger. Dit navn, dit personnummer og din fødselsdato bliver ikke udleveret."
transient.and: og
support.client: Kontakt {client}, hvis du har brug for hjælp.
support.link: "Kontakt os, hvis du har brug for hjælp:"
reference: "Oplys denne reference:"
link.title: Sprog og flere oplysninger
link.help: Hjælp
link.privacy: Privatliv
link.accessibility: Tilgængelighedserklæring

# Buttons and links
action.cancel: Annuller
action.choose: Log ind på en anden måde
action.continue: Fortsæt
action.enlarge: Forstør QR-koden
action.extend: Forlæng tiden
action.home: Gå til forsiden
action.logout: Log ud
action.open_app: Åbn {app}
action.other_device: Brug en anden enhed
action.pause: Sæt siden på pause
action.proceed: Fortsæt til {client}
action.renew: Hent et nyt link til appen
action.restart: Start forfra
action.resume: Tilbage til login
action.retry: Prøv igen
action.return: Tilbage til {client}
action.shrink: Vis i normal størrelse
action.stay: Forbliv logget ind
action.this_device: Åbn på denne enhed

# Choosing a method
choose.title: Vælg, hvordan du vil logge ind
confirm.title: Log ind med {eid}
choose.name: Elektronisk ID
choose.name@bankid: Svensk BankID
choose.name@norbankid: Norsk BankID
choose.name@freja: Freja
choose.name@freja-orgid: Freja Organisations-ID
choose.name@idfyed: Idfyed
choose.name@telia: Telia eID
choose.name@mitid: MitID
choose.name@ftn: Finsk eID
choose.name@sverige-id: Sverige-id
choose.name@idporten: ID-porten
choose.name@vipps: Vipps
choose.hint.plain: Fortsæt på næste side
choose.hint.plain@bankid: Med appen eller en QR-kode
choose.hint.plain@norbankid: Med app eller kodeviser
choose.hint.plain@freja: Med appen eller en QR-kode
choose.hint.plain@freja-orgid: Med ID fra din organisation
choose.hint.plain@idfyed: Med Idfyed-appen
choose.hint.plain@telia: Med kort og kortlæser
choose.hint.plain@mitid: Med app, kodeviser eller chip
choose.hint.plain@ftn: Med netbankkoder eller mobilcertifikat
choose.hint.plain@sverige-id: Med Sveriges statslige eID
choose.hint.plain@idporten: Med BankID, MinID, Buypass eller Commfides
choose.hint.plain@vipps: Med Vipps-appen
choose.hint.this_device: På denne enhed
choose.hint.other_device: På en anden enhed
choose.hint.phone_call: Under en telefonsamtale
choose.hint.push: Få en anmodning i appen
choose.used_last: Brugt sidst
choose.redirects: På et andet websted
choose.level.2: Sikringsniveau 2
choose.level.2@freja: Kræver tilføjet ID-dokument
choose.level.3: Sikringsniveau 3
choose.level.3@freja: Kræver Freja+
choose.level.4: Sikringsniveau 4

# Asking who is logging in
identify.title: Log ind med {eid}
identify.error: "Fejl:"
identify.typed: "Du indtastede:"
identifier.nin.label: Svensk personnummer
identifier.nin.hint: 12 cifre, ÅÅÅÅMMDD-XXXX
identifier.nin.missing: Skriv dit personnummer.
identifier.nin.malformed: Skriv fødselsdato og de sidste fire cifre som ÅÅÅÅMMDD-XXXX.
identifier.nin.mistyped: Et af cifrene er forkert. Kontrollér nummeret.
identifier.email.label: E-mailadresse
identifier.email.hint: Den, du har registreret i {app}
identifier.email.missing: Skriv din e-mailadresse.
identifier.email.malformed: Skriv hele adressen, for eksempel navn@example.com.
identifier.email.mistyped: Adressen ser ikke rigtig ud. Kontrollér stavningen.
identifier.phone.label: Mobilnummer
identifier.phone.hint: Begynd med landekoden, for eksempel +45
identifier.phone.missing: Skriv dit mobilnummer.
identifier.phone.malformed: Skriv hele nummeret med landekode, for eksempel +46 70 174 06 05.
identifier.phone.mistyped: Nummeret ser ikke rigtigt ud. Kontrollér cifrene.
identifier.upi.label: Personligt Freja-ID (UPI)
identifier.upi.hint: 14 cifre, XXXX-XXXXXX-XXXX
identifier.upi.missing: Skriv dit personlige Freja-ID.
identifier.upi.malformed: Skriv alle 14 cifre som XXXX-XXXXXX-XXXX.
identifier.upi.mistyped: Et af cifrene er forkert. Kontrollér nummeret.
identifier.org_id.label: Organisations-ID
identifier.org_id.hint: Det, du har fået af din organisation, for eksempel et brugernavn
identifier.org_id.missing: Skriv dit Organisations-ID.
identifier.org_id.malformed: Skriv dit ID præcis, som det står i {app}.
identifier.org_id.mistyped: Dit ID ser ikke rigtigt ud. Sammenlign med det, der står i {app}.

# Waiting for the app
wait.title: Log ind med {eid}
wait.qr: QR-kode, som scannes med {app}
wait.time_left: "Tid tilbage:"
wait.warning: Tiden er snart gået. Forlæng den, hvis du har brug for det.
wait.extended: Tiden er forlænget.
wait.cut_off: Hele QR-koden er ikke synlig. Rul ned, eller forstør den, så den passer til vinduet.
wait.link.held: Hvis {app} ikke åbnede, så vælg knappen igen for at få et nyt link.
wait.link.renewing: Henter et nyt link til appen. Vent et øjeblik.
wait.link.ready: Linket er klar. Vælg knappen igen for at åbne {app}.
stage.waiting.qr: Åbn {app} på din mobil eller tablet, og scan QR-koden.
stage.waiting.app: Åbn {app}, og godkend dit login. Kom derefter tilbage hertil.
stage.waiting.push: Åbn {app}, og godkend dit login. Ser du ingen anmodning, så kontrollér de oplysninger, du gav.
stage.waiting.push.untyped: Åbn {app}, og godkend dit login.
stage.searching: Appen leder efter dit eID. Det kan tage et øjeblik.
stage.searching@bankid: Appen leder efter dit svenske BankID. Er der intet på enheden, kan du få et i din svenske bank.
stage.searching.computer: Leder efter dit eID på denne computer. Det kan tage et øjeblik.
stage.searching.computer@bankid: Leder efter dit svenske BankID på denne computer. Har du det på et kort, så sæt kortet i læseren.
stage.approving: Godkend dit login i {app}.
stage.approving@bankid: Bekræft, at det er dig, i {app} med sikkerhedskode, fingeraftryk eller ansigtsgenkendelse.
stage.confirming_call: Åbn {app}, og svar på, om du taler i telefon med os.
stage.choosing_check: Vælg i {app}, hvordan du vil bevise, hvem du er.
stage.reading_document: Find dit pas eller nationale ID-kort frem. Tag et billede af det i {app}, og lad derefter telefonen læse det.
stage.checking_face: Følg trinnene i {app} for at få dit ansigt kontrolleret.
stage.processing: Din anmodning behandles. Vent et øjeblik.
stage.unreachable: Din forbindelse er langsom eller afbrudt. Bliv på siden, mens vi prøver igen.
stage.unavailable: Tjenesten bag {eid} svarer ikke. Fejlen ligger ikke hos dig, og vi bliver ved med at prøve.
stage.fault: Vi har en teknisk fejl. Bliv på siden, mens vi prøver igen.
stage.paused: Siden er sat på pause, men tiden går stadig. Gå tilbage til login, når du er klar.
help.title: Hvordan gør jeg?
help.qr.open: Åbn {app} på din mobil eller tablet. Det almindelige kamera virker ikke.
help.qr.find: Tryk på knappen til scanning i appen, og ret kameraet mod koden.
help.app.open: Vælg knappen, der åbner {app}, og giv browseren lov til at åbne den.
help.app.find: Har du appen på en anden enhed, så vælg at bruge den i stedet.
help.push.open: Åbn {app} på din mobil eller tablet.
help.push.find: Anmodningen vises der om et øjeblik.
help.approve: Læs, hvad der står i appen, og godkend kun det, du selv har startet.
help.get: Har du ikke appen? Installér den fra App Store eller Google Play, og følg trinnene i den.
help.get@bankid: Har du ikke svensk BankID? Installér appen, og bestil derefter BankID i din svenske bank.
help.get.link: Hent {app} (ny fane)
demo.note: Ingen rigtig app virker i denne demo. Godkend på den simulerede mobil, og kom så tilbage hertil.
demo.link: Åbn den simulerede mobil (ny fane)

# On the way to and from other sites
away.title: Dit login er ikke færdigt
away.body: Du er begyndt at logge ind med {eid}. Gør det færdigt i den fane, hvor du begyndte, eller start forfra her.
post.title: Du sendes videre
post.body: Vælg Fortsæt, hvis der ikke sker noget.
logout.title: Vil du logge ud?
logout.left: "Du har forladt:"
logout.not_told: "Her kan du stadig være logget ind, så log også ud der:"
logout.body: Du skal bruge dit eID for at logge ind igen.

# Why an attempt failed
reason.cancelled.title: Dit login blev annulleret
reason.cancelled.body: Du er ikke logget ind. Du kan prøve igen, når du vil.
reason.timeout.title: Tiden er udløbet
reason.timeout.body: Dit login blev ikke godkendt i tide. Hav {eid} klar, og prøv igen.
reason.timeout.body@bankid: Den svenske BankID-app svarede ikke i tide. Kontrollér, at den er åben og har internet, og prøv igen.
reason.timeout.body@freja: Dit login blev ikke godkendt i tide. Kontrollér, at Freja-appen har internet, og at de oplysninger, du gav, er rigtige, og prøv igen.
reason.not_started.title: QR-koden blev ikke scannet
reason.not_started.body: Prøv igen for at få en ny kode, og scan den inde fra {app}. Sørg for, at appen er opdateret.
reason.not_started.app.title: Appen blev ikke åbnet
reason.not_started.app.body: Kontrollér, at {app} er installeret på denne enhed. Har du den på en anden, kan du scanne en QR-kode i stedet.
reason.conflict.title: Et andet login var allerede i gang
reason.conflict.body: Der kan kun være ét i gang ad gangen, så dette blev stoppet. Vent lidt, og prøv igen. Godkend aldrig et login, du ikke selv har startet.
reason.rejected.title: Dit login blev ikke accepteret
reason.rejected.body: Vi kunne ikke logge dig ind med {eid}. Prøv igen, og kontakt udstederen af dit eID, hvis det gentager sig.
reason.rejected.body@freja-orgid: Vi kunne ikke logge dig ind. Kontrollér, at dit Organisations-ID findes i Freja-appen og stadig er gyldigt, eller spørg din organisation.
reason.blocked.title: Dit eID kan ikke bruges
reason.blocked.title@bankid: Dit svenske BankID kan ikke bruges
reason.blocked.body: Det er spærret eller udløbet. Kontakt udstederen for at få et nyt.
reason.blocked.body@bankid: Det er spærret eller for gammelt. Brug et andet BankID, eller få et nyt i din bank.
reason.blocked.body@norbankid: Det er spærret eller udløbet. Kontakt din bank.
reason.blocked.body@freja: Det er spærret eller ikke længere gyldigt. Åbn Freja-appen for at se hvorfor, eller kontakt Frejas support på frejaeid.com.
reason.blocked.body@mitid: Det er spærret eller udløbet. Kontakt MitID Support på mitid.dk.
reason.blocked.body@ftn: Det er spærret eller udløbet. Kontakt din bank eller dit mobilselskab.
reason.age_unknown.title: Din alder kunne ikke bekræftes
reason.age_unknown.body: Dette eID giver ingen fødselsdato, der er sikker nok til alderskontrollen. Brug et andet eID, eller kontakt {client}.
reason.level_too_low.title: Dit eID skal have et højere niveau
reason.level_too_low.body: Dette login kræver et stærkere bevis for, hvem du er. Spørg udstederen, hvordan du hæver niveauet, eller brug et andet eID.
reason.level_too_low.body@idfyed: Dette login kræver en bekræftet identitet. Åbn Idfyed-appen, og følg trinnene for at bekræfte, hvem du er, så hæves dit niveau. Kom derefter tilbage, og prøv igen.
reason.level_too_low.body@freja: Åbn Freja-appen, og tilføj et ID-dokument. Har du allerede gjort det, så følg trinnene i appen for at opgradere til Freja+. Prøv igen, når Freja har godkendt det.
reason.level_too_low.body@freja-orgid: Dit Organisations-ID er udstedt på et lavere niveau, end dette login kræver. Opgrader til Freja+ i Freja-appen, og bed din organisation om et nyt ID på det niveau.
reason.level_too_low.body@norbankid: Dette login kræver mere end fingeraftryk eller ansigtsgenkendelse. Prøv igen, og brug BankID med din adgangskode.
reason.level_too_low.body@mitid: Dette login kræver et højere niveau, end dit MitID gav. Prøv igen med MitID-appen eller chippen, eller spørg MitID Support på mitid.dk, hvordan du hæver niveauet.
reason.wrong_person.title: Dette eID tilhører en anden
reason.wrong_person.body: Dette login gælder en bestemt person, men blev godkendt af en anden. Prøv igen med den rette persons eID.
reason.wrong_device.title: Appen ser ud til at være på en anden enhed
reason.wrong_device.body: Vi stoppede dit login for en sikkerheds skyld. Slå eventuel VPN fra, og prøv igen, eller scan en QR-kode i stedet.
reason.undelivered.title: Godkendelsen kunne ikke bruges
reason.undelivered.body: Dit login blev godkendt, men denne side blev ikke åbnet i tide. Af hensyn til din sikkerhed er du ikke logget ind. Prøv igen.
reason.wrong_browser.title: Dit login kom tilbage i en anden browser
reason.wrong_browser.body: Vi stoppede det for en sikkerheds skyld. Prøv igen, og kom tilbage til denne browser, når du har godkendt.
reason.app_too_old.title: Appen skal opdateres
reason.app_too_old.body: Installér den nyeste version af {app}, og prøv så igen.
reason.document_failed.title: Dit ID-dokument blev ikke godkendt
reason.document_failed.body: Appen kunne ikke bekræfte dokumentet. Kontrollér, at dit pas eller nationale ID-kort er gyldigt, og prøv igen.
reason.face_failed.title: Dit ansigt blev ikke genkendt
reason.face_failed.body: Ansigtskontrollen i {app} lykkedes ikke. Find et sted med godt lys, og prøv igen.
reason.step_up_failed.title: Vi kunne ikke bekræfte, hvem du er
reason.step_up_failed.body: Den ekstra kontrol i {app} lykkedes ikke. Prøv igen.
reason.no_reader.title: Din enhed kan ikke læse ID-dokumenter
reason.no_reader.body: Den mangler den læser (NFC), som kontrollen kræver. Brug {eid} på en telefon, der har en.
reason.several_eids.title: Der er mere end ét eID på enheden
reason.several_eids.title@bankid: Der er mere end ét BankID på enheden
reason.several_eids.body: Kontrollen virker kun med ét. Fjern de andre under Indstillinger i menuen i {app}, og prøv så igen.
reason.high_risk.title: Vi stoppede dette for en sikkerheds skyld
reason.high_risk.body: Det bestod ikke en sikkerhedskontrol. Hvis nogen har bedt dig bruge {eid}, så afbryd kontakten, og ring til din bank. Ellers kan du prøve igen.
reason.unverified.title: Vi kunne ikke bekræfte dit login
reason.unverified.body: Svaret, vi fik, bestod ikke vores sikkerhedskontrol, så du er ikke logget ind. Prøv igen.
reason.rate_limited.title: For mange forsøg
reason.rate_limited.body: Der er startet mange login på kort tid. Vent et par minutter, og prøv igen.
reason.unavailable.title: Vi kan ikke få kontakt til {eid} lige nu
reason.unavailable.body: Det er en teknisk fejl og skyldes ikke dig. Prøv igen om lidt.
reason.error.title: Noget gik galt
reason.error.body: Vi kunne ikke gennemføre dit login. Prøv igen, og kontakt {client}, hvis fejlen fortsætter.

# Notices
notice.detail: Til tjenestens udvikler
notice.unknown_client.title: Vi genkender ikke tjenesten
notice.unknown_client.body: Tjenesten, der sendte dig hertil, er ikke registreret hos os, så du kan ikke logge ind. Gå tilbage, og giv dem besked.
notice.bad_redirect.title: Loginlinket er ikke gyldigt
notice.bad_redirect.body: Det ville sende dig videre til en adresse, vi ikke kender, så vi stoppede her. Gå til {client}, og log ind derfra.
notice.bad_request.title: Der er noget galt med linket
notice.bad_request.body: Vi kunne ikke forstå anmodningen. Gå tilbage til {client}, og start forfra.
notice.expired.title: Dit login er udløbet
notice.expired.body: Af hensyn til din sikkerhed er et login kun åbent i kort tid. Gå tilbage til {client}, og start forfra.
notice.undelivered.title: Godkendelsen kunne ikke bruges
notice.undelivered.body: Dit login blev godkendt, men det var udløbet, før denne side blev åbnet. Du er ikke logget ind. Gå tilbage til {client}, og start forfra.
notice.other_browser.title: Fortsæt, hvor du begyndte
notice.other_browser.body: Et login kan kun gennemføres i den browser eller app, hvor det begyndte. Skift til den. Begyndte du her, så tillad cookies, og start forfra. Har nogen sendt dig linket, så luk siden.
notice.no_cookies.title: Tillad cookies for at logge ind
notice.no_cookies.body: Din browser blokerer cookies, og et login skal bruge en for at vide, at det stadig er dig. Tillad cookies for dette websted i browserens indstillinger. Gå derefter tilbage til {client}, og start forfra.
notice.finished.title: Dit login er gennemført
notice.finished.body: Du skal ikke gøre mere her. Du kan fortsætte hos {client}.
notice.ended.title: Dit login er annulleret
notice.ended.body: Gå tilbage til {client}, og start forfra, hvis du vil logge ind.
notice.logged_out.title: Du er logget ud
notice.logged_out.body: Luk også browseren, hvis andre bruger denne enhed.
notice.front.title: Dette er en logintjeneste
notice.front.body: Du kan ikke starte et login her. Gå til den tjeneste, du vil bruge, og log ind derfra.
notice.preview.title: Fortsæt til login
notice.preview.body: Det lignede en forhåndsvisning af linket, så der er ikke startet noget. Vælg Fortsæt for at gå videre.
notice.not_found.title: Siden findes ikke
notice.not_found.body: Linket kan være gammelt eller ufuldstændigt. Gå til den tjeneste, du vil bruge, og log ind derfra.
notice.too_many.title: For mange forsøg
notice.too_many.body: Der er kommet mange login fra dit netværk på kort tid. Vent et minut, og prøv igen.
notice.busy.title: Mange logger ind lige nu
notice.busy.body: Der er ikke plads til flere lige nu. Vent et øjeblik, og prøv igen.
notice.unavailable.title: Du kan ikke logge ind lige nu
notice.unavailable.body: Vi har en teknisk fejl. Prøv igen om lidt.

# Signing. Each takes the place of the key after "sign." when a person is asked to sign a text.
sign.heading.client: efter anmodning fra
sign.action.choose: Underskriv på en anden måde
sign.action.resume: Tilbage til underskrivningen
sign.choose.title: Vælg, hvordan du vil underskrive
sign.confirm.title: Underskriv med {eid}
sign.identify.title: Underskriv med {eid}
sign.wait.title: Underskriv med {eid}
sign.stage.waiting.qr: Åbn {app} på din mobil eller tablet, og scan QR-koden. Appen viser derefter den tekst, du skal underskrive.
sign.stage.waiting.app: Åbn {app}, og læs teksten, før du underskriver den. Kom derefter tilbage hertil.
sign.stage.waiting.push: Åbn {app}, og læs teksten, før du underskriver den. Kun den, der skal underskrive, får anmodningen.
sign.stage.waiting.push.untyped: Åbn {app}, og læs teksten, før du underskriver den. Kun den, der skal underskrive, får anmodningen.
sign.stage.approving: Læs teksten i {app}, og underskriv kun, hvis du er enig i den.
sign.stage.paused: Siden er sat på pause, men tiden går stadig. Gå tilbage til underskrivningen, når du er klar.
sign.help.approve: Læs hele teksten i appen, og underskriv kun det, du selv har startet.
sign.away.title: Underskrivningen er ikke færdig
sign.away.body: Du er begyndt at underskrive med {eid}. Gør det færdigt i den fane, hvor du begyndte, eller start forfra her.
sign.reason.cancelled.title: Underskrivningen blev annulleret
sign.reason.cancelled.body: Der er ikke sendt nogen underskrift til {client}. Du kan prøve igen, når du vil.
sign.reason.timeout.body: Teksten blev ikke underskrevet i tide. Kontrollér, at {app} er åben og har internet, og prøv igen.
sign.reason.conflict.title: En anden anmodning var allerede i gang
sign.reason.conflict.body: Der kan kun være én i gang ad gangen, så denne blev stoppet. Vent lidt, og prøv igen. Underskriv aldrig noget, du ikke selv har startet.
sign.reason.rejected.title: Underskriften blev ikke accepteret
sign.reason.rejected.body: Du kunne ikke underskrive med {eid}. Prøv igen, og kontakt udstederen af dit eID, hvis det gentager sig.
sign.reason.level_too_low.body: Denne underskrift kræver et stærkere bevis for, hvem du er. Åbn {app} for at se, hvordan du hæver dit niveau, eller spørg udstederen af dit eID.
sign.reason.wrong_person.body: Teksten skal underskrives af en bestemt person, men blev underskrevet af en anden. Prøv igen med den rette persons eID.
sign.reason.wrong_device.body: Vi stoppede underskrivningen for en sikkerheds skyld. Slå eventuel VPN fra, og prøv igen, eller scan en QR-kode i stedet.
sign.reason.undelivered.title: Underskriften blev ikke leveret
sign.reason.undelivered.body: Teksten blev underskrevet, men denne side blev ikke åbnet i tide. Underskriften er registreret, men er ikke sendt til {client}. Prøv igen.
sign.reason.wrong_browser.title: Underskrivningen kom tilbage i en anden browser
sign.reason.unverified.title: Vi kunne ikke bekræfte underskriften
sign.reason.unverified.body: Svaret, vi fik, bestod ikke vores sikkerhedskontrol, så der er ikke sendt nogen underskrift til {client}. Prøv igen.
sign.reason.rate_limited.body: Der er startet mange anmodninger på kort tid. Vent et par minutter, og prøv igen.
sign.reason.error.body: Vi kunne ikke gennemføre underskrivningen. Prøv igen, og kontakt {client}, hvis fejlen fortsætter.
sign.notice.expired.title: Tiden til at underskrive er udløbet
sign.notice.expired.body: Af hensyn til din sikkerhed er en anmodning om underskrift kun åben i kort tid. Gå tilbage til {client}, og start forfra.
sign.notice.undelivered.title: Underskriften blev ikke leveret
sign.notice.undelivered.body: Teksten blev underskrevet, men anmodningen var udløbet, før denne side blev åbnet. Underskriften er registreret, men er ikke sendt til {client}. Gå tilbage, og start forfra.
sign.notice.other_browser.body: En underskrivning kan kun gennemføres i den browser eller app, hvor den begyndte. Skift til den. Begyndte du her, så tillad cookies, og start forfra. Har nogen sendt dig linket, så luk siden.
sign.notice.no_cookies.title: Tillad cookies for at underskrive
sign.notice.no_cookies.body: Din browser blokerer cookies, og underskrivningen skal bruge en for at vide, at det stadig er dig. Tillad cookies for dette websted i browserens indstillinger. Gå derefter tilbage til {client}, og start forfra.
sign.notice.finished.title: Teksten er underskrevet
sign.notice.ended.title: Underskrivningen er annulleret
sign.notice.ended.body: Gå tilbage til {client}, og start forfra, hvis du vil underskrive.
sign.notice.too_many.body: Der er kommet mange anmodninger fra dit netværk på kort tid. Vent et minut, og prøv igen.
sign.notice.busy.title: Mange er her lige nu
sign.notice.unavailable.title: Du kan ikke underskrive lige nu
