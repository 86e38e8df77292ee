# The pages in Swedish. docs/guides/pages.md explains keys, @ and placeholders.

# Names. The last three stand in for the placeholders.
name.operator: Säker inloggning
name.language: Svenska
name.client: tjänsten
name.eid: din e-legitimation
name.eid@bankid: BankID
name.eid@norbankid: norskt BankID
name.eid@freja: Freja
name.eid@freja-orgid: Freja Organisations-ID
name.eid@idfyed: Idfyed
name.eid@telia: Telia e-legitimation
name.eid@mitid: MitID
name.eid@ftn: finsk e-legitimation
name.eid@sverige-id: Sverige-id
name.eid@idporten: ID-porten
name.eid@vipps: Vipps
name.app: appen
name.app@bankid: BankID-appen
name.app@norbankid: den norska BankID-appen
name.app@freja: Freja-appen
name.app@idfyed: Idfyed-appen
name.app@mitid: MitID-appen

# Parts of several pages
heading.client: för att fortsätta till
message.title: Meddelande från {client}
transient.age: "{client} får bara veta om du har fyllt {age} år och vilken e-legitimation du använder. Ditt namn, personnummer och födelsedatum lämnas inte ut."
transient.plain: "{client} får bara veta vilken e-legitimation du använder. Ditt namn, personnummer och födelsedatum lämnas inte ut."
transient.and: respektive
support.client: Kontakta {client} om du behöver hjälp.
support.link: "Kontakta oss om du behöver hjälp:"
reference: "Uppge den här referensen:"
link.title: Språk och mer information
link.help: Hjälp
link.privacy: Personuppgifter
link.accessibility: Tillgänglighetsredogörelse

# Buttons and links
action.cancel: Avbryt
action.choose: Logga in på annat sätt
action.continue: Fortsätt
action.enlarge: Förstora QR-koden
action.extend: Förläng tiden
action.home: Gå till startsidan
action.logout: Logga ut
action.open_app: Öppna {app}
action.other_device: Använd en annan enhet
action.pause: Pausa sidan
action.proceed: Fortsätt till {client}
action.renew: Hämta en ny länk till appen
action.restart: Börja om
action.resume: Tillbaka till inloggningen
action.retry: Försök igen
action.return: Tillbaka till {client}
action.shrink: Visa i vanlig storlek
action.stay: Fortsätt vara inloggad
action.this_device: Öppna på den här enheten

# Choosing a method
choose.title: Välj hur du vill logga in
confirm.title: Logga in med {eid}
choose.name: E-legitimation
choose.name@bankid: BankID
choose.name@norbankid: Norskt BankID
choose.name@freja: Freja
choose.name@freja-orgid: Freja Organisations-ID
choose.name@idfyed: Idfyed
choose.name@telia: Telia e-legitimation
choose.name@mitid: MitID
choose.name@ftn: Finsk e-legitimation
choose.name@sverige-id: Sverige-id
choose.name@idporten: ID-porten
choose.name@vipps: Vipps
choose.hint.plain: Fortsätt på nästa sida
choose.hint.plain@bankid: Med appen eller QR-kod
choose.hint.plain@norbankid: Med app eller kodbricka
choose.hint.plain@freja: Med appen eller QR-kod
choose.hint.plain@freja-orgid: Med ID från din organisation
choose.hint.plain@idfyed: Med Idfyed-appen
choose.hint.plain@telia: Med kort och kortläsare
choose.hint.plain@mitid: Med den danska appen, kodvisare eller chip
choose.hint.plain@ftn: Med bankkoder eller mobilcertifikat
choose.hint.plain@sverige-id: Med statlig e-legitimation
choose.hint.plain@idporten: Med BankID, MinID, Buypass eller Commfides
choose.hint.plain@vipps: Med Vipps-appen
choose.hint.this_device: På den här enheten
choose.hint.other_device: På en annan enhet
choose.hint.phone_call: Under ett telefonsamtal
choose.hint.push: Få en förfrågan i appen
choose.used_last: Användes senast
choose.redirects: På en annan webbplats
choose.level.2: Tillitsnivå 2
choose.level.2@freja: Kräver tillagd ID-handling
choose.level.3: Tillitsnivå 3
choose.level.3@freja: Kräver Freja+
choose.level.4: Tillitsnivå 4

# Asking who is logging in
identify.title: Logga in med {eid}
identify.error: "Fel:"
identify.typed: "Du angav:"
identifier.nin.label: Personnummer
identifier.nin.hint: 12 siffror, ÅÅÅÅMMDD-XXXX
identifier.nin.missing: Skriv ditt personnummer.
identifier.nin.malformed: Skriv födelsedatum och de fyra sista siffrorna, som ÅÅÅÅMMDD-XXXX.
identifier.nin.mistyped: Någon av siffrorna stämmer inte. Kontrollera numret.
identifier.email.label: E-postadress
identifier.email.hint: Den du har registrerat i {app}
identifier.email.missing: Skriv din e-postadress.
identifier.email.malformed: Skriv hela adressen, till exempel namn@example.com.
identifier.email.mistyped: Adressen ser inte ut att stämma. Kontrollera stavningen.
identifier.phone.label: Mobilnummer
identifier.phone.hint: Börja med landsnumret om det inte är svenskt
identifier.phone.missing: Skriv ditt mobilnummer.
identifier.phone.malformed: Skriv hela numret, till exempel 070-174 06 05 eller +46 70 174 06 05.
identifier.phone.mistyped: Numret ser inte ut att stämma. Kontrollera siffrorna.
identifier.upi.label: Personligt Freja-ID (UPI)
identifier.upi.hint: 14 siffror, XXXX-XXXXXX-XXXX
identifier.upi.missing: Skriv ditt personliga Freja-ID.
identifier.upi.malformed: Skriv alla 14 siffror, som XXXX-XXXXXX-XXXX.
identifier.upi.mistyped: Någon av siffrorna stämmer inte. Kontrollera numret.
identifier.org_id.label: Organisations-ID
identifier.org_id.hint: Det du har fått av din organisation, till exempel ett användarnamn
identifier.org_id.missing: Skriv ditt Organisations-ID.
identifier.org_id.malformed: Skriv ditt ID precis som det står i {app}.
identifier.org_id.mistyped: Ditt ID ser inte ut att stämma. Jämför med det som står i {app}.

# Waiting for the app
wait.title: Logga in med {eid}
wait.qr: QR-kod att skanna med {app}
wait.time_left: "Tid kvar:"
wait.warning: Tiden är snart ute. Förläng den om du behöver.
wait.extended: Tiden är förlängd.
wait.cut_off: Hela QR-koden syns inte. Skrolla ned, eller förstora den så att den passar fönstret.
wait.link.held: Om {app} inte öppnades, välj knappen igen så får du en ny länk.
wait.link.renewing: Hämtar en ny länk till appen. Vänta lite.
wait.link.ready: Länken är klar. Välj knappen igen för att öppna {app}.
stage.waiting.qr: Öppna {app} i din mobil eller surfplatta och skanna QR-koden.
stage.waiting.app: Öppna {app} och godkänn inloggningen. Kom sedan tillbaka hit.
stage.waiting.push: Öppna {app} och godkänn inloggningen. Ser du ingen förfrågan, kontrollera uppgifterna du angav.
stage.waiting.push.untyped: Öppna {app} och godkänn inloggningen.
stage.searching: Appen letar efter din e-legitimation. Det kan ta en liten stund.
stage.searching@bankid: Appen letar efter ditt BankID. Finns det inget på enheten kan du skaffa ett hos din bank.
stage.searching.computer: Letar efter din e-legitimation på den här datorn. Det kan ta en liten stund.
stage.searching.computer@bankid: Letar efter ditt BankID på den här datorn. Har du BankID på kort, sätt i kortet i läsaren.
stage.approving: Godkänn inloggningen i {app}.
stage.approving@bankid: Bekräfta att det är du i BankID-appen, med säkerhetskod, fingeravtryck eller ansiktsigenkänning.
stage.confirming_call: Öppna {app} och svara på om du pratar med oss i telefon.
stage.choosing_check: Välj i {app} hur du vill visa vem du är.
stage.reading_document: Ta fram ditt pass eller nationella id-kort. Fotografera det i {app} och låt sedan telefonen läsa av det.
stage.checking_face: Följ stegen i {app} för att kontrollera ditt ansikte.
stage.processing: Din begäran behandlas. Vänta en stund.
stage.unreachable: Din anslutning är långsam eller bruten. Stanna kvar, vi fortsätter att försöka.
stage.unavailable: Tjänsten bakom {eid} svarar inte. Felet ligger inte hos dig, och vi fortsätter att försöka.
stage.fault: Vi har ett tekniskt fel. Stanna kvar, vi fortsätter att försöka.
stage.paused: Sidan är pausad, men tiden går ändå. Gå tillbaka till inloggningen när du är redo.
help.title: Hur gör jag?
help.qr.open: Öppna {app} i din mobil eller surfplatta. Den vanliga kameran fungerar inte.
help.qr.find: Tryck på knappen för att skanna i appen, och rikta kameran mot koden.
help.app.open: Välj knappen som öppnar {app}, och tillåt webbläsaren att öppna den.
help.app.find: Har du appen på en annan enhet, välj att använda den i stället.
help.push.open: Öppna {app} i din mobil eller surfplatta.
help.push.find: Förfrågan visas där om en liten stund.
help.approve: Läs det som står i appen, och godkänn bara det du själv har startat.
help.get: Har du inte appen? Installera den från App Store eller Google Play och följ stegen i den.
help.get@bankid: Har du inget BankID? Installera appen och beställ sedan ett BankID hos din bank.
help.get.link: Hämta {app} (ny flik)
demo.note: Ingen riktig app fungerar i den här demoversionen. Godkänn i den simulerade mobilen och kom sedan tillbaka hit.
demo.link: Öppna den simulerade mobilen (ny flik)

# On the way to and from other sites
away.title: Inloggningen är inte klar
away.body: Du har börjat logga in med {eid}. Slutför i fliken där du började, eller börja om här.
post.title: Du skickas vidare
post.body: Välj Fortsätt om inget händer.
logout.title: Vill du logga ut?
logout.left: "Du har lämnat:"
logout.not_told: "Här kan du fortfarande vara inloggad, så logga ut där också:"
logout.body: Du behöver din e-legitimation för att logga in igen.

# Why an attempt failed
reason.cancelled.title: Inloggningen avbröts
reason.cancelled.body: Du har inte loggats in. Du kan försöka igen när du vill.
reason.timeout.title: Tiden tog slut
reason.timeout.body: Inloggningen godkändes inte i tid. Ha {eid} till hands och försök igen.
reason.timeout.body@bankid: BankID-appen svarade inte i tid. Kontrollera att den är igång och har internet, och försök igen.
reason.timeout.body@freja: Inloggningen godkändes inte i tid. Kontrollera att Freja-appen har internet och att eventuella uppgifter du angav stämmer, och försök igen.
reason.not_started.title: QR-koden skannades inte
reason.not_started.body: Försök igen så får du en ny kod, och skanna den inifrån {app}. Se till att appen är uppdaterad.
reason.not_started.app.title: Appen öppnades inte
reason.not_started.app.body: Kontrollera att {app} är installerad på den här enheten. Har du den på en annan kan du skanna en QR-kod i stället.
reason.conflict.title: En annan inloggning pågick redan
reason.conflict.body: Bara en kan pågå åt gången, så den här stoppades. Vänta en stund och försök igen. Godkänn aldrig en inloggning som du inte själv har startat.
reason.rejected.title: Inloggningen godtogs inte
reason.rejected.body: Vi kunde inte logga in dig med {eid}. Försök igen, och kontakta utfärdaren av din e-legitimation om det händer igen.
reason.rejected.body@freja-orgid: Vi kunde inte logga in dig. Kontrollera att ditt Organisations-ID finns i Freja-appen och fortfarande gäller, eller fråga din organisation.
reason.blocked.title: Din e-legitimation kan inte användas
reason.blocked.title@bankid: Ditt BankID kan inte användas
reason.blocked.body: Den är spärrad eller har gått ut. Kontakta utfärdaren för att skaffa en ny.
reason.blocked.body@bankid: Det är spärrat eller för gammalt. Använd ett annat BankID eller skaffa ett nytt hos din bank.
reason.blocked.body@norbankid: Den är spärrad eller har gått ut. Kontakta din bank.
reason.blocked.body@freja: Den är spärrad eller gäller inte längre. Öppna Freja-appen för att se varför, eller kontakta Frejas support på frejaeid.com.
reason.blocked.body@mitid: Den är spärrad eller har gått ut. Kontakta MitID Support på mitid.dk.
reason.blocked.body@ftn: Den är spärrad eller har gått ut. Kontakta din bank eller din mobiloperatör.
reason.age_unknown.title: Din ålder kunde inte bekräftas
reason.age_unknown.body: Den här e-legitimationen ger inget födelsedatum som är säkert nog för ålderskontrollen. Använd en annan e-legitimation, eller kontakta {client}.
reason.level_too_low.title: Din e-legitimation behöver en högre nivå
reason.level_too_low.body: Den här inloggningen kräver en säkrare kontroll av vem du är. Fråga utfärdaren hur du höjer nivån, eller använd en annan e-legitimation.
reason.level_too_low.body@idfyed: Den här inloggningen kräver en bekräftad identitet. Öppna Idfyed-appen och följ stegen för att bekräfta vem du är, så höjs din nivå. Kom sedan tillbaka och försök igen.
reason.level_too_low.body@freja: Öppna Freja-appen och lägg till en ID-handling. Har du redan gjort det, följ stegen i appen för att uppgradera till Freja+. Försök igen när Freja har godkänt ändringen.
reason.level_too_low.body@freja-orgid: Ditt Organisations-ID är utfärdat på en lägre nivå än den här inloggningen kräver. Uppgradera till Freja+ i Freja-appen och be din organisation om ett nytt ID på den nivån.
reason.level_too_low.body@norbankid: Den här inloggningen kräver mer än fingeravtryck eller ansiktsigenkänning. Försök igen, och använd BankID med ditt lösenord.
reason.level_too_low.body@mitid: Den här inloggningen kräver en högre nivå än ditt MitID gav. Försök igen med MitID-appen eller chippet, eller fråga MitID Support på mitid.dk hur du höjer nivån.
reason.wrong_person.title: E-legitimationen tillhör någon annan
reason.wrong_person.body: Inloggningen gäller en viss person, men godkändes av någon annan. Försök igen med rätt persons e-legitimation.
reason.wrong_device.title: Appen verkar finnas på en annan enhet
reason.wrong_device.body: Vi stoppade inloggningen för säkerhets skull. Stäng av eventuell VPN och försök igen, eller skanna en QR-kod i stället.
reason.undelivered.title: Godkännandet kunde inte användas
reason.undelivered.body: Inloggningen godkändes, men den här sidan öppnades inte i tid. För din säkerhet har du inte loggats in. Försök igen.
reason.wrong_browser.title: Inloggningen kom tillbaka i en annan webbläsare
reason.wrong_browser.body: Vi stoppade den för säkerhets skull. Försök igen, och gå tillbaka till den här webbläsaren när du har godkänt.
reason.app_too_old.title: Appen behöver uppdateras
reason.app_too_old.body: Installera den senaste versionen av {app} och försök sedan igen.
reason.document_failed.title: Din id-handling godkändes inte
reason.document_failed.body: Appen kunde inte bekräfta handlingen. Kontrollera att ditt pass eller nationella id-kort är giltigt och försök igen.
reason.face_failed.title: Ditt ansikte kändes inte igen
reason.face_failed.body: Ansiktskontrollen i {app} lyckades inte. Ställ dig där ljuset är bra och försök igen.
reason.step_up_failed.title: Vi kunde inte bekräfta vem du är
reason.step_up_failed.body: Den extra kontrollen i {app} lyckades inte. Försök igen.
reason.no_reader.title: Din enhet kan inte läsa id-handlingar
reason.no_reader.body: Den saknar läsaren (NFC) som kontrollen kräver. Använd {eid} på en telefon som har en sådan.
reason.several_eids.title: Det finns flera e-legitimationer på enheten
reason.several_eids.title@bankid: Det finns flera BankID på enheten
reason.several_eids.body: Kontrollen fungerar inte när det finns flera. Ta bort de andra under Inställningar i menyn i {app} och försök sedan igen.
reason.high_risk.title: Vi avbröt för säkerhets skull
reason.high_risk.body: En säkerhetskontroll gick inte igenom. Om någon bad dig använda {eid} ska du avsluta den kontakten och ringa din bank. Annars kan du försöka igen.
reason.unverified.title: Vi kunde inte bekräfta inloggningen
reason.unverified.body: Svaret vi fick klarade inte våra säkerhetskontroller, så du har inte loggats in. Försök igen.
reason.rate_limited.title: För många försök
reason.rate_limited.body: Många inloggningar har startats på kort tid. Vänta några minuter och försök igen.
reason.unavailable.title: Vi når inte {eid} just nu
reason.unavailable.body: Det är ett tekniskt fel och beror inte på dig. Försök igen om en liten stund.
reason.error.title: Något gick fel
reason.error.body: Vi kunde inte slutföra inloggningen. Försök igen, och kontakta {client} om felet kvarstår.

# Notices
notice.detail: Till tjänstens utvecklare
notice.unknown_client.title: Vi känner inte igen tjänsten
notice.unknown_client.body: Tjänsten som skickade dig hit är inte registrerad hos oss, så du kan inte logga in. Gå tillbaka och meddela dem.
notice.bad_redirect.title: Inloggningslänken är inte giltig
notice.bad_redirect.body: Den skulle skicka dig vidare till en adress som vi inte känner till, så vi stannade här. Gå till {client} och logga in därifrån.
notice.bad_request.title: Något är fel med länken
notice.bad_request.body: Vi kunde inte tolka begäran. Gå tillbaka till {client} och börja om.
notice.expired.title: Inloggningen har gått ut
notice.expired.body: För din säkerhet är en inloggning bara öppen en kort stund. Gå tillbaka till {client} och börja om.
notice.undelivered.title: Godkännandet kunde inte användas
notice.undelivered.body: Inloggningen godkändes, men den hade gått ut innan den här sidan öppnades. Du har inte loggats in. Gå tillbaka till {client} och börja om.
notice.other_browser.title: Fortsätt där du började
notice.other_browser.body: En inloggning kan bara slutföras i den webbläsare eller app där den började. Byt till den. Började du här, tillåt kakor och börja om. Har någon skickat länken till dig, stäng sidan.
notice.no_cookies.title: Tillåt kakor för att logga in
notice.no_cookies.body: Din webbläsare blockerar kakor (cookies), och inloggningen behöver en för att veta att det fortfarande är du. Tillåt kakor för den här webbplatsen i webbläsarens inställningar. Gå sedan tillbaka till {client} och börja om.
notice.finished.title: Inloggningen är klar
notice.finished.body: Du behöver inte göra något mer här. Du kan fortsätta hos {client}.
notice.ended.title: Inloggningen är avbruten
notice.ended.body: Gå tillbaka till {client} och börja om ifall du vill logga in.
notice.logged_out.title: Du är utloggad
notice.logged_out.body: Stäng också webbläsaren om andra använder den här enheten.
notice.front.title: Det här är en inloggningstjänst
notice.front.body: Du kan inte starta en inloggning här. Gå till tjänsten du vill använda och logga in därifrån.
notice.preview.title: Fortsätt till inloggningen
notice.preview.body: Det här såg ut som en förhandsvisning av länken, så inget har startats. Välj Fortsätt för att gå vidare.
notice.not_found.title: Sidan finns inte
notice.not_found.body: Länken kan vara gammal eller ofullständig. Gå till tjänsten du vill använda och logga in därifrån.
notice.too_many.title: För många försök
notice.too_many.body: Många inloggningar har kommit från ditt nätverk på kort tid. Vänta en minut och försök igen.
notice.busy.title: Många loggar in just nu
notice.busy.body: Det finns inte plats för fler just nu. Vänta en liten stund och försök igen.
notice.unavailable.title: Det går inte att logga in just nu
notice.unavailable.body: Vi har ett tekniskt fel. Försök igen om en liten stund.

# Signing. Each takes the place of the key after "sign." when a person is asked to sign a text.
sign.heading.client: på begäran av
sign.action.choose: Skriv under på annat sätt
sign.action.resume: Tillbaka till underskriften
sign.choose.title: Välj hur du vill skriva under
sign.confirm.title: Skriv under med {eid}
sign.identify.title: Skriv under med {eid}
sign.wait.title: Skriv under med {eid}
sign.stage.waiting.qr: Öppna {app} i din mobil eller surfplatta och skanna QR-koden. Appen visar sedan texten som du ska skriva under.
sign.stage.waiting.app: Öppna {app} och läs texten innan du skriver under. Kom sedan tillbaka hit.
sign.stage.waiting.push: Öppna {app} och läs texten innan du skriver under. Bara den som ska skriva under får förfrågan.
sign.stage.waiting.push.untyped: Öppna {app} och läs texten innan du skriver under. Bara den som ska skriva under får förfrågan.
sign.stage.approving: Läs texten i {app} och skriv bara under om du godkänner den.
sign.stage.paused: Sidan är pausad, men tiden går ändå. Gå tillbaka till underskriften när du är redo.
sign.help.approve: Läs hela texten i appen, och skriv bara under sådant som du själv har startat.
sign.away.title: Underskriften är inte klar
sign.away.body: Du har börjat skriva under med {eid}. Slutför i fliken där du började, eller börja om här.
sign.reason.cancelled.title: Underskriften avbröts
sign.reason.cancelled.body: Ingen underskrift har skickats till {client}. Du kan försöka igen när du vill.
sign.reason.timeout.body: Texten skrevs inte under i tid. Kontrollera att {app} är öppen och har internet, och försök igen.
sign.reason.conflict.title: En annan förfrågan pågick redan
sign.reason.conflict.body: Bara en kan pågå åt gången, så den här stoppades. Vänta en stund och försök igen. Skriv aldrig under något som du inte själv har startat.
sign.reason.rejected.title: Underskriften godtogs inte
sign.reason.rejected.body: Det gick inte att skriva under med {eid}. Försök igen, och kontakta utfärdaren av din e-legitimation om det händer igen.
sign.reason.level_too_low.body: Den här underskriften kräver en säkrare kontroll av vem du är. Öppna {app} för att se hur du höjer din nivå, eller fråga den som utfärdade din e-legitimation.
sign.reason.wrong_person.body: Texten ska skrivas under av en viss person, men någon annan skrev under. Försök igen med rätt persons e-legitimation.
sign.reason.wrong_device.body: Vi stoppade underskriften för säkerhets skull. Stäng av eventuell VPN och försök igen, eller skanna en QR-kod i stället.
sign.reason.undelivered.title: Underskriften levererades inte
sign.reason.undelivered.body: Texten skrevs under, men den här sidan öppnades inte i tid. Underskriften har registrerats, men har inte skickats till {client}. Försök igen.
sign.reason.wrong_browser.title: Underskriften kom tillbaka i en annan webbläsare
sign.reason.unverified.title: Vi kunde inte bekräfta underskriften
sign.reason.unverified.body: Svaret vi fick klarade inte våra säkerhetskontroller, så ingen underskrift har skickats till {client}. Försök igen.
sign.reason.rate_limited.body: Många förfrågningar har startats på kort tid. Vänta några minuter och försök igen.
sign.reason.error.body: Vi kunde inte slutföra underskriften. Försök igen, och kontakta {client} om felet kvarstår.
sign.notice.expired.title: Tiden för att skriva under har gått ut
sign.notice.expired.body: För din säkerhet är en begäran om underskrift bara öppen en kort stund. Gå tillbaka till {client} och börja om.
sign.notice.undelivered.title: Underskriften levererades inte
sign.notice.undelivered.body: Texten skrevs under, men begäran hade gått ut innan den här sidan öppnades. Underskriften har registrerats, men har inte skickats till {client}. Gå tillbaka och börja om.
sign.notice.other_browser.body: En underskrift kan bara slutföras i den webbläsare eller app där den började. Byt till den. Började du här, tillåt kakor och börja om. Har någon skickat länken till dig, stäng sidan.
sign.notice.no_cookies.title: Tillåt kakor för att skriva under
sign.notice.no_cookies.body: Din webbläsare blockerar kakor (cookies), och underskriften behöver en för att veta att det fortfarande är du. Tillåt kakor för den här webbplatsen i webbläsarens inställningar. Gå sedan tillbaka till {client} och börja om.
sign.notice.finished.title: Texten är underskriven
sign.notice.ended.title: Underskriften är avbruten
sign.notice.ended.body: Gå tillbaka till {client} och börja om ifall du vill skriva under.
sign.notice.too_many.body: Många förfrågningar har kommit från ditt nätverk på kort tid. Vänta en minut och försök igen.
sign.notice.busy.title: Många är här just nu
sign.notice.unavailable.title: Det går inte att skriva under just nu
