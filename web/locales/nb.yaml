# The pages in Norwegian Bokmål. docs/guides/pages.md explains keys, @ and placeholders.

# Names. The last three stand in for the placeholders.
name.operator: Sikker innlogging
name.language: Norsk
name.client: tjenesten
name.eid: din e-ID
name.eid@bankid: svensk BankID
name.eid@norbankid: norsk BankID
name.eid@freja: Freja
name.eid@freja-orgid: Freja Organisasjons-ID
name.eid@idfyed: Idfyed
name.eid@telia: Telia e-ID
name.eid@mitid: MitID
name.eid@ftn: finsk e-ID
name.eid@sverige-id: Sverige-id
name.eid@idporten: ID-porten
name.eid@vipps: Vipps
name.app: appen
name.app@bankid: den svenske BankID-appen
name.app@norbankid: BankID-appen
name.app@freja: Freja-appen
name.app@idfyed: Idfyed-appen
name.app@mitid: MitID-appen

# Parts of several pages
heading.client: for å fortsette til
message.title: Melding fra {client}
transient.age: "{client} får bare vite om du har fylt {age} år, og hvilken e-ID du bruker. Navn, fødselsnummer og fødselsdato blir ikke utlevert."
transient.plain: "{client} får bare vite hvilken e-ID du bruker. Navn, fødselsnummer og fødselsdato blir ikke utlevert."
transient.and: og
support.client: Kontakt {client} hvis du trenger hjelp.
support.link: "Kontakt oss hvis du trenger hjelp:"
reference: "Oppgi denne referansen:"
link.title: Språk og mer informasjon
link.help: Hjelp
link.privacy: Personvern
link.accessibility: Tilgjengelighetserklæring

# Buttons and links
action.cancel: Avbryt
action.choose: Logg inn på en annen måte
action.continue: Fortsett
action.enlarge: Forstørr QR-koden
action.extend: Forleng tiden
action.home: Gå til startsiden
action.logout: Logg ut
action.open_app: Åpne {app}
action.other_device: Bruk en annen enhet
action.pause: Sett siden på pause
action.proceed: Fortsett til {client}
action.renew: Hent en ny lenke til appen
action.restart: Start på nytt
action.resume: Tilbake til innloggingen
action.retry: Prøv igjen
action.return: Tilbake til {client}
action.shrink: Vis i vanlig størrelse
action.stay: Forbli innlogget
action.this_device: Åpne på denne enheten

# Choosing a method
choose.title: Velg hvordan du vil logge inn
confirm.title: Logg inn med {eid}
choose.name: Elektronisk ID
choose.name@bankid: Svensk BankID
choose.name@norbankid: Norsk BankID
choose.name@freja: Freja
choose.name@freja-orgid: Freja Organisasjons-ID
choose.name@idfyed: Idfyed
choose.name@telia: Telia e-ID
choose.name@mitid: MitID
choose.name@ftn: Finsk e-ID
choose.name@sverige-id: Sverige-id
choose.name@idporten: ID-porten
choose.name@vipps: Vipps
choose.hint.plain: Fortsett på neste side
choose.hint.plain@bankid: Med appen eller QR-kode
choose.hint.plain@norbankid: Med app eller kodebrikke
choose.hint.plain@freja: Med appen eller QR-kode
choose.hint.plain@freja-orgid: Med ID fra organisasjonen din
choose.hint.plain@idfyed: Med Idfyed-appen
choose.hint.plain@telia: Med kort og kortleser
choose.hint.plain@mitid: Med den danske appen, kodeviser eller brikke
choose.hint.plain@ftn: Med bankkoder eller mobilsertifikat
choose.hint.plain@sverige-id: Med Sveriges statlige e-ID
choose.hint.plain@idporten: Med BankID, MinID, Buypass eller Commfides
choose.hint.plain@vipps: Med Vipps-appen
choose.hint.this_device: På denne enheten
choose.hint.other_device: På en annen enhet
choose.hint.phone_call: Under en telefonsamtale
choose.hint.push: Få en forespørsel i appen
choose.used_last: Brukt sist
choose.redirects: På et annet nettsted
choose.level.2: Sikkerhetsnivå 2
choose.level.2@freja: Krever registrert ID-dokument
choose.level.3: Sikkerhetsnivå 3
choose.level.3@freja: Krever Freja+
choose.level.4: Sikkerhetsnivå 4

# Asking who is logging in
identify.title: Logg inn med {eid}
identify.error: "Feil:"
identify.typed: "Du oppga:"
identifier.nin.label: Svensk personnummer
identifier.nin.hint: 12 sifre, ÅÅÅÅMMDD-XXXX
identifier.nin.missing: Skriv inn personnummeret ditt.
identifier.nin.malformed: Skriv fødselsdato og de fire siste sifrene, som ÅÅÅÅMMDD-XXXX.
identifier.nin.mistyped: Et av sifrene stemmer ikke. Kontroller nummeret.
identifier.email.label: E-postadresse
identifier.email.hint: Den du har registrert i {app}
identifier.email.missing: Skriv inn e-postadressen din.
identifier.email.malformed: Skriv hele adressen, for eksempel navn@example.com.
identifier.email.mistyped: Adressen ser ikke riktig ut. Kontroller stavemåten.
identifier.phone.label: Mobilnummer
identifier.phone.hint: Start med landskoden, for eksempel +47
identifier.phone.missing: Skriv inn mobilnummeret ditt.
identifier.phone.malformed: Skriv hele nummeret med landskode, for eksempel +46 70 174 06 05.
identifier.phone.mistyped: Nummeret ser ikke riktig ut. Kontroller sifrene.
identifier.upi.label: Personlig Freja-ID (UPI)
identifier.upi.hint: 14 sifre, XXXX-XXXXXX-XXXX
identifier.upi.missing: Skriv inn din personlige Freja-ID.
identifier.upi.malformed: Skriv alle de 14 sifrene, som XXXX-XXXXXX-XXXX.
identifier.upi.mistyped: Et av sifrene stemmer ikke. Kontroller nummeret.
identifier.org_id.label: Organisasjons-ID
identifier.org_id.hint: Den du har fått av organisasjonen din, for eksempel et brukernavn
identifier.org_id.missing: Skriv inn Organisasjons-ID-en din.
identifier.org_id.malformed: Skriv ID-en nøyaktig slik den står i {app}.
identifier.org_id.mistyped: ID-en ser ikke riktig ut. Sammenlign med den som står i {app}.

# Waiting for the app
wait.title: Logg inn med {eid}
wait.qr: QR-kode som skannes med {app}
wait.time_left: "Tid igjen:"
wait.warning: Tiden er snart ute. Forleng den om du trenger det.
wait.extended: Tiden er forlenget.
wait.cut_off: Hele QR-koden vises ikke. Rull ned, eller forstørr den så den passer i vinduet.
wait.link.held: Hvis {app} ikke åpnet seg, velger du knappen igjen for å få en ny lenke.
wait.link.renewing: Henter en ny lenke til appen. Vent litt.
wait.link.ready: Lenken er klar. Velg knappen igjen for å åpne {app}.
stage.waiting.qr: Åpne {app} på mobilen eller nettbrettet og skann QR-koden.
stage.waiting.app: Åpne {app} og godkjenn innloggingen. Kom deretter tilbake hit.
stage.waiting.push: Åpne {app} og godkjenn innloggingen. Ser du ingen forespørsel, må du kontrollere opplysningene du oppga.
stage.waiting.push.untyped: Åpne {app} og godkjenn innloggingen.
stage.searching: Appen leter etter e-ID-en din. Det kan ta litt tid.
stage.searching@bankid: Appen leter etter din svenske BankID. Finnes det ingen på enheten, kan du skaffe en i den svenske banken din.
stage.searching.computer: Leter etter e-ID-en din på denne datamaskinen. Det kan ta litt tid.
stage.searching.computer@bankid: Leter etter din svenske BankID på denne datamaskinen. Har du den på kort, setter du kortet i leseren.
stage.approving: Godkjenn innloggingen i {app}.
stage.approving@bankid: Bekreft at det er deg i {app}, med sikkerhetskode, fingeravtrykk eller ansiktsgjenkjenning.
stage.confirming_call: Åpne {app} og svar på om du snakker med oss på telefon.
stage.choosing_check: Velg i {app} hvordan du vil vise hvem du er.
stage.reading_document: Finn fram passet eller det nasjonale ID-kortet ditt. Ta bilde av det i {app}, og la så telefonen lese det.
stage.checking_face: Følg trinnene i {app} for å kontrollere ansiktet ditt.
stage.processing: Forespørselen din behandles. Vent litt.
stage.unreachable: Forbindelsen din er treg eller brutt. Bli på siden, så fortsetter vi å prøve.
stage.unavailable: Tjenesten bak {eid} svarer ikke. Feilen ligger ikke hos deg, og vi fortsetter å prøve.
stage.fault: Vi har en teknisk feil. Bli på siden, så fortsetter vi å prøve.
stage.paused: Siden er satt på pause, men tiden går likevel. Gå tilbake til innloggingen når du er klar.
help.title: Hvordan gjør jeg det?
help.qr.open: Åpne {app} på mobilen eller nettbrettet. Det vanlige kameraet virker ikke.
help.qr.find: Trykk på knappen for skanning i appen, og rett kameraet mot koden.
help.app.open: Velg knappen som åpner {app}, og la nettleseren åpne den.
help.app.find: Har du appen på en annen enhet, velger du å bruke den i stedet.
help.push.open: Åpne {app} på mobilen eller nettbrettet.
help.push.find: Forespørselen vises der om et øyeblikk.
help.approve: Les det som står i appen, og godkjenn bare det du har startet selv.
help.get: Har du ikke appen? Installer den fra App Store eller Google Play, og følg trinnene i den.
help.get@bankid: Har du ikke svensk BankID? Installer appen, og bestill deretter BankID i den svenske banken din.
help.get.link: Last ned {app} (ny fane)
demo.note: Ingen ekte app virker i demoen. Godkjenn på den simulerte mobilen, og kom så tilbake hit.
demo.link: Åpne den simulerte mobilen (ny fane)

# On the way to and from other sites
away.title: Innloggingen er ikke fullført
away.body: Du har begynt å logge inn med {eid}. Fullfør i fanen der du begynte, eller start på nytt her.
post.title: Du sendes videre
post.body: Velg Fortsett hvis ingenting skjer.
logout.title: Vil du logge ut?
logout.left: "Du har forlatt:"
logout.not_told: "Her kan du fortsatt være innlogget, så logg ut der også:"
logout.body: Du trenger e-ID-en din for å logge inn igjen.

# Why an attempt failed
reason.cancelled.title: Innloggingen ble avbrutt
reason.cancelled.body: Du er ikke logget inn. Du kan prøve igjen når du vil.
reason.timeout.title: Tiden er ute
reason.timeout.body: Innloggingen ble ikke godkjent i tide. Ha {eid} for hånden og prøv igjen.
reason.timeout.body@bankid: Den svenske BankID-appen svarte ikke i tide. Kontroller at den er åpen og har internett, og prøv igjen.
reason.timeout.body@freja: Innloggingen ble ikke godkjent i tide. Kontroller at Freja-appen har internett og at eventuelle opplysninger du oppga stemmer, og prøv igjen.
reason.not_started.title: QR-koden ble ikke skannet
reason.not_started.body: Prøv igjen for å få en ny kode, og skann den fra {app}. Sørg for at appen er oppdatert.
reason.not_started.app.title: Appen ble ikke åpnet
reason.not_started.app.body: Kontroller at {app} er installert på denne enheten. Har du den på en annen, kan du skanne en QR-kode i stedet.
reason.conflict.title: En annen innlogging pågikk allerede
reason.conflict.body: Bare én kan pågå om gangen, så denne ble stoppet. Vent litt og prøv igjen. Godkjenn aldri en innlogging du ikke har startet selv.
reason.rejected.title: Innloggingen ble ikke godtatt
reason.rejected.body: Vi kunne ikke logge deg inn med {eid}. Prøv igjen, og kontakt utstederen av e-ID-en din hvis det gjentar seg.
reason.rejected.body@freja-orgid: Vi kunne ikke logge deg inn. Kontroller at Organisasjons-ID-en din ligger i Freja-appen og fortsatt er gyldig, eller spør organisasjonen din.
reason.blocked.title: E-ID-en din kan ikke brukes
reason.blocked.title@bankid: Din svenske BankID kan ikke brukes
reason.blocked.body: Den er sperret eller utløpt. Kontakt utstederen for å få en ny.
reason.blocked.body@bankid: Den er sperret eller for gammel. Bruk en annen BankID, eller skaff en ny i banken din.
reason.blocked.body@norbankid: Den er sperret eller utløpt. Kontakt banken din.
reason.blocked.body@freja: Den er sperret eller ikke lenger gyldig. Åpne Freja-appen for å se hvorfor, eller kontakt kundestøtten til Freja på frejaeid.com.
reason.blocked.body@mitid: Den er sperret eller utløpt. Kontakt MitID Support på mitid.dk.
reason.blocked.body@ftn: Den er sperret eller utløpt. Kontakt banken eller mobiloperatøren din.
reason.age_unknown.title: Alderen din kunne ikke bekreftes
reason.age_unknown.body: Denne e-ID-en gir ingen fødselsdato som er sikker nok for alderskontrollen. Bruk en annen e-ID, eller kontakt {client}.
reason.level_too_low.title: E-ID-en din trenger et høyere nivå
reason.level_too_low.body: Denne innloggingen krever en sikrere kontroll av hvem du er. Spør utstederen hvordan du hever nivået, eller bruk en annen e-ID.
reason.level_too_low.body@idfyed: Denne innloggingen krever bekreftet identitet. Åpne Idfyed-appen og følg trinnene for å bekrefte hvem du er, så heves nivået ditt. Kom deretter tilbake og prøv igjen.
reason.level_too_low.body@freja: Åpne Freja-appen og legg til et ID-dokument. Har du allerede gjort det, følger du trinnene i appen for å oppgradere til Freja+. Prøv igjen når Freja har godkjent endringen.
reason.level_too_low.body@freja-orgid: Organisasjons-ID-en din er utstedt på et lavere nivå enn denne innloggingen krever. Oppgrader til Freja+ i Freja-appen, og be organisasjonen din om en ny ID på det nivået.
reason.level_too_low.body@norbankid: Denne innloggingen krever mer enn fingeravtrykk eller ansiktsgjenkjenning. Prøv igjen, og bruk BankID med passordet ditt.
reason.level_too_low.body@mitid: Denne innloggingen krever et høyere nivå enn din MitID ga. Prøv igjen med MitID-appen eller brikken, eller spør MitID Support på mitid.dk hvordan du hever nivået.
reason.wrong_person.title: E-ID-en tilhører en annen
reason.wrong_person.body: Innloggingen gjelder en bestemt person, men ble godkjent av en annen. Prøv igjen med e-ID-en til riktig person.
reason.wrong_device.title: Appen ser ut til å være på en annen enhet
reason.wrong_device.body: Vi stoppet innloggingen for sikkerhets skyld. Slå av eventuell VPN og prøv igjen, eller skann en QR-kode i stedet.
reason.undelivered.title: Godkjenningen kunne ikke brukes
reason.undelivered.body: Innloggingen ble godkjent, men denne siden ble ikke åpnet i tide. Av sikkerhetshensyn er du ikke logget inn. Prøv igjen.
reason.wrong_browser.title: Innloggingen kom tilbake i en annen nettleser
reason.wrong_browser.body: Vi stoppet den for sikkerhets skyld. Prøv igjen, og gå tilbake til denne nettleseren når du har godkjent.
reason.app_too_old.title: Appen må oppdateres
reason.app_too_old.body: Installer den nyeste versjonen av {app}, og prøv så igjen.
reason.document_failed.title: ID-dokumentet ditt ble ikke godkjent
reason.document_failed.body: Appen kunne ikke bekrefte dokumentet. Sjekk at passet eller det nasjonale ID-kortet ditt er gyldig, og prøv igjen.
reason.face_failed.title: Ansiktet ditt ble ikke gjenkjent
reason.face_failed.body: Ansiktskontrollen i {app} lyktes ikke. Finn et sted med godt lys, og prøv igjen.
reason.step_up_failed.title: Vi kunne ikke bekrefte hvem du er
reason.step_up_failed.body: Den ekstra kontrollen i {app} lyktes ikke. Prøv igjen.
reason.no_reader.title: Enheten din kan ikke lese ID-dokumenter
reason.no_reader.body: Den mangler leseren (NFC) som kontrollen krever. Bruk {eid} på en telefon som har en slik.
reason.several_eids.title: Det er flere eID-er på enheten
reason.several_eids.title@bankid: Det er flere BankID-er på enheten
reason.several_eids.body: Kontrollen virker ikke når det er flere. Fjern de andre under Innstillinger i menyen i {app}, og prøv så igjen.
reason.high_risk.title: Vi stoppet dette for sikkerhets skyld
reason.high_risk.body: En sikkerhetskontroll gikk ikke gjennom. Hvis noen ba deg bruke {eid}, må du avslutte den kontakten og ringe banken din. Ellers kan du prøve igjen.
reason.unverified.title: Vi kunne ikke bekrefte innloggingen
reason.unverified.body: Svaret vi fikk, besto ikke sikkerhetskontrollene våre, så du er ikke logget inn. Prøv igjen.
reason.rate_limited.title: For mange forsøk
reason.rate_limited.body: Mange innlogginger er startet på kort tid. Vent noen minutter og prøv igjen.
reason.unavailable.title: Vi får ikke kontakt med {eid} nå
reason.unavailable.body: Dette er en teknisk feil og skyldes ikke deg. Prøv igjen om litt.
reason.error.title: Noe gikk galt
reason.error.body: Vi kunne ikke fullføre innloggingen. Prøv igjen, og kontakt {client} hvis feilen vedvarer.

# Notices
notice.detail: Til tjenestens utvikler
notice.unknown_client.title: Vi kjenner ikke igjen tjenesten
notice.unknown_client.body: Tjenesten som sendte deg hit, er ikke registrert hos oss, så du kan ikke logge inn. Gå tilbake og gi dem beskjed.
notice.bad_redirect.title: Innloggingslenken er ikke gyldig
notice.bad_redirect.body: Den ville sendt deg videre til en adresse vi ikke kjenner, så vi stoppet her. Gå til {client} og logg inn derfra.
notice.bad_request.title: Noe er galt med lenken
notice.bad_request.body: Vi kunne ikke tolke forespørselen. Gå tilbake til {client} og start på nytt.
notice.expired.title: Innloggingen er utløpt
notice.expired.body: Av sikkerhetshensyn er en innlogging bare åpen en kort stund. Gå tilbake til {client} og start på nytt.
notice.undelivered.title: Godkjenningen kunne ikke brukes
notice.undelivered.body: Innloggingen ble godkjent, men den var utløpt før denne siden ble åpnet. Du er ikke logget inn. Gå tilbake til {client} og start på nytt.
notice.other_browser.title: Fortsett der du begynte
notice.other_browser.body: En innlogging kan bare fullføres i nettleseren eller appen der den begynte. Bytt til den. Begynte du her, må du tillate informasjonskapsler og starte på nytt. Har noen sendt deg lenken, bør du lukke siden.
notice.no_cookies.title: Tillat informasjonskapsler for å logge inn
notice.no_cookies.body: Nettleseren din blokkerer informasjonskapsler, og innloggingen trenger en for å vite at det fortsatt er deg. Tillat dem for dette nettstedet i innstillingene til nettleseren. Gå deretter tilbake til {client} og start på nytt.
notice.finished.title: Innloggingen er fullført
notice.finished.body: Du trenger ikke gjøre mer her. Du kan fortsette hos {client}.
notice.ended.title: Innloggingen er avbrutt
notice.ended.body: Gå tilbake til {client} og start på nytt hvis du vil logge inn.
notice.logged_out.title: Du er logget ut
notice.logged_out.body: Lukk også nettleseren hvis andre bruker denne enheten.
notice.front.title: Dette er en innloggingstjeneste
notice.front.body: Du kan ikke starte en innlogging her. Gå til tjenesten du vil bruke, og logg inn derfra.
notice.preview.title: Fortsett til innloggingen
notice.preview.body: Dette så ut som en forhåndsvisning av lenken, så ingenting er startet. Velg Fortsett for å gå videre.
notice.not_found.title: Siden finnes ikke
notice.not_found.body: Lenken kan være gammel eller ufullstendig. Gå til tjenesten du vil bruke, og logg inn derfra.
notice.too_many.title: For mange forsøk
notice.too_many.body: Det har kommet mange innlogginger fra nettverket ditt på kort tid. Vent et minutt og prøv igjen.
notice.busy.title: Mange logger inn nå
notice.busy.body: Det er ikke plass til flere akkurat nå. Vent litt og prøv igjen.
notice.unavailable.title: Du kan ikke logge inn akkurat nå
notice.unavailable.body: Vi har en teknisk feil. Prøv igjen om litt.

# Signing. Each takes the place of the key after "sign." when a person is asked to sign a text.
sign.heading.client: på forespørsel fra
sign.action.choose: Signer på en annen måte
sign.action.resume: Tilbake til signeringen
sign.choose.title: Velg hvordan du vil signere
sign.confirm.title: Signer med {eid}
sign.identify.title: Signer med {eid}
sign.wait.title: Signer med {eid}
sign.stage.waiting.qr: Åpne {app} på mobilen eller nettbrettet og skann QR-koden. Appen viser så teksten du skal signere.
sign.stage.waiting.app: Åpne {app} og les teksten før du signerer. Kom deretter tilbake hit.
sign.stage.waiting.push: Åpne {app} og les teksten før du signerer. Bare den som skal signere, får forespørselen.
sign.stage.waiting.push.untyped: Åpne {app} og les teksten før du signerer. Bare den som skal signere, får forespørselen.
sign.stage.approving: Les teksten i {app}, og signer bare hvis du godtar den.
sign.stage.paused: Siden er satt på pause, men tiden går likevel. Gå tilbake til signeringen når du er klar.
sign.help.approve: Les hele teksten i appen, og signer bare det du selv har startet.
sign.away.title: Signeringen er ikke fullført
sign.away.body: Du har begynt å signere med {eid}. Fullfør i fanen der du begynte, eller start på nytt her.
sign.reason.cancelled.title: Signeringen ble avbrutt
sign.reason.cancelled.body: Ingen signatur er sendt til {client}. Du kan prøve igjen når du vil.
sign.reason.timeout.body: Teksten ble ikke signert i tide. Kontroller at {app} er åpen og har internett, og prøv igjen.
sign.reason.conflict.title: En annen forespørsel pågikk allerede
sign.reason.conflict.body: Bare én kan pågå om gangen, så denne ble stoppet. Vent litt og prøv igjen. Signer aldri noe du ikke har startet selv.
sign.reason.rejected.title: Signaturen ble ikke godtatt
sign.reason.rejected.body: Du kunne ikke signere med {eid}. Prøv igjen, og kontakt utstederen av e-ID-en din hvis det gjentar seg.
sign.reason.level_too_low.body: Denne signaturen krever en sikrere kontroll av hvem du er. Åpne {app} for å se hvordan du hever nivået, eller spør den som utstedte e-ID-en din.
sign.reason.wrong_person.body: Teksten skal signeres av en bestemt person, men en annen signerte. Prøv igjen med e-ID-en til riktig person.
sign.reason.wrong_device.body: Vi stoppet signeringen for sikkerhets skyld. Slå av eventuell VPN og prøv igjen, eller skann en QR-kode i stedet.
sign.reason.undelivered.title: Signaturen ble ikke levert
sign.reason.undelivered.body: Teksten ble signert, men denne siden ble ikke åpnet i tide. Signaturen er registrert, men er ikke sendt til {client}. Prøv igjen.
sign.reason.wrong_browser.title: Signeringen kom tilbake i en annen nettleser
sign.reason.unverified.title: Vi kunne ikke bekrefte signaturen
sign.reason.unverified.body: Svaret vi fikk, besto ikke sikkerhetskontrollene våre, så ingen signatur er sendt til {client}. Prøv igjen.
sign.reason.rate_limited.body: Mange forespørsler er startet på kort tid. Vent noen minutter og prøv igjen.
sign.reason.error.body: Vi kunne ikke fullføre signeringen. Prøv igjen, og kontakt {client} hvis feilen vedvarer.
sign.notice.expired.title: Tiden for å signere er ute
sign.notice.expired.body: Av sikkerhetshensyn er en forespørsel om signering bare åpen en kort stund. Gå tilbake til {client} og start på nytt.
sign.notice.undelivered.title: Signaturen ble ikke levert
sign.notice.undelivered.body: Teksten ble signert, men forespørselen var utløpt før denne siden ble åpnet. Signaturen er registrert, men er ikke sendt til {client}. Gå tilbake og start på nytt.
sign.notice.other_browser.body: En signering kan bare fullføres i nettleseren eller appen der den begynte. Bytt til den. Begynte du her, må du tillate informasjonskapsler og starte på nytt. Har noen sendt deg lenken, bør du lukke siden.
sign.notice.no_cookies.title: Tillat informasjonskapsler for å signere
sign.notice.no_cookies.body: Nettleseren din blokkerer informasjonskapsler, og signeringen trenger en for å vite at det fortsatt er deg. Tillat dem for dette nettstedet i innstillingene til nettleseren. Gå deretter tilbake til {client} og start på nytt.
sign.notice.finished.title: Teksten er signert
sign.notice.ended.title: Signeringen er avbrutt
sign.notice.ended.body: Gå tilbake til {client} og start på nytt hvis du vil signere.
sign.notice.too_many.body: Det har kommet mange forespørsler fra nettverket ditt på kort tid. Vent et minutt og prøv igjen.
sign.notice.busy.title: Mange er her akkurat nå
sign.notice.unavailable.title: Du kan ikke signere akkurat nå
