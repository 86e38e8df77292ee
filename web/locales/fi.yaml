# The pages in Finnish. docs/guides/pages.md explains keys, @ and placeholders.
# A placeholder cannot be inflected, so {client} follows a form of "palvelu", and {eid} and {app} stay in the nominative.

# Names. The last three stand in for the placeholders.
name.operator: Turvallinen kirjautuminen
name.language: Suomi
name.client: jota käytät
name.eid: tunnistusväline
name.eid@bankid: Ruotsin BankID
name.eid@norbankid: Norjan BankID
name.eid@freja: Freja
name.eid@freja-orgid: Freja Organisaatio-ID
name.eid@idfyed: Idfyed
name.eid@telia: Telia eID
name.eid@mitid: MitID
name.eid@ftn: pankkitunnukset tai mobiilivarmenne
name.eid@sverige-id: Sverige-id
name.eid@idporten: ID-porten
name.eid@vipps: Vipps
name.app: sovellus
name.app@bankid: Ruotsin BankID-sovellus
name.app@norbankid: Norjan BankID-sovellus
name.app@freja: Freja-sovellus
name.app@idfyed: Idfyed-sovellus
name.app@mitid: MitID-sovellus

# Parts of several pages
heading.client: ja jatka palveluun
message.title: Viesti palvelulta {client}
transient.age: "{client} saa tietää vain, oletko täyttänyt {age} vuotta ja mitä tunnistusvälinettä käytät. Nimeäsi, henkilötunnustasi tai syntymäaikaasi ei luovuteta."
transient.plain: "{client} saa tietää vain, mitä tunnistusvälinettä käytät. Nimeäsi, henkilötunnustasi tai syntymäaikaasi ei luovuteta."
transient.and: ja
support.client: Jos tarvitset apua, ota yhteyttä palveluun {client}.
support.link: "Jos tarvitset apua, ota meihin yhteyttä:"
reference: "Mainitse tämä viite:"
link.title: Kieli ja lisätiedot
link.help: Ohje
link.privacy: Tietosuoja
link.accessibility: Saavutettavuusseloste

# Buttons and links
action.cancel: Peruuta
action.choose: Kirjaudu toisella tavalla
action.continue: Jatka
action.enlarge: Suurenna QR-koodi
action.extend: Pidennä aikaa
action.home: Siirry etusivulle
action.logout: Kirjaudu ulos
action.open_app: Avaa {app}
action.other_device: Käytä toista laitetta
action.pause: Pysäytä sivun päivitys
action.proceed: Jatka palveluun {client}
action.renew: Hae uusi linkki sovellukseen
action.restart: Aloita alusta
action.resume: Takaisin kirjautumiseen
action.retry: Yritä uudelleen
action.return: Takaisin palveluun {client}
action.shrink: Palauta normaali koko
action.stay: Pysy kirjautuneena
action.this_device: Avaa tällä laitteella

# Choosing a method
choose.title: Valitse kirjautumistapa
confirm.title: "Kirjaudu: {eid}"
choose.name: Sähköinen tunnistus
choose.name@bankid: Ruotsin BankID
choose.name@norbankid: Norjan BankID
choose.name@freja: Freja
choose.name@freja-orgid: Freja Organisaatio-ID
choose.name@idfyed: Idfyed
choose.name@telia: Telia eID
choose.name@mitid: MitID
choose.name@ftn: Suomalainen tunnistus
choose.name@sverige-id: Sverige-id
choose.name@idporten: ID-porten
choose.name@vipps: Vipps
choose.hint.plain: Jatka seuraavalla sivulla
choose.hint.plain@bankid: Sovelluksella tai QR-koodilla
choose.hint.plain@norbankid: Sovelluksella tai tunnuslukulaitteella
choose.hint.plain@freja: Sovelluksella tai QR-koodilla
choose.hint.plain@freja-orgid: Organisaatiosi antamalla tunnisteella
choose.hint.plain@idfyed: Idfyed-sovelluksella
choose.hint.plain@telia: Kortilla ja kortinlukijalla
choose.hint.plain@mitid: Tanskalaisella sovelluksella, koodinäytöllä tai sirulla
choose.hint.plain@ftn: Pankkitunnuksilla tai mobiilivarmenteella
choose.hint.plain@sverige-id: Ruotsin valtion sähköisellä tunnisteella
choose.hint.plain@idporten: BankID, MinID, Buypass tai Commfides
choose.hint.plain@vipps: Vipps-sovelluksella
choose.hint.this_device: Tällä laitteella
choose.hint.other_device: Toisella laitteella
choose.hint.phone_call: Puhelun aikana
choose.hint.push: Saat pyynnön sovellukseen
choose.used_last: Käytetty viimeksi
choose.redirects: Toisella sivustolla
choose.level.2: Varmuustaso 2
choose.level.2@freja: Vaatii lisätyn henkilöllisyystodistuksen
choose.level.3: Varmuustaso 3
choose.level.3@freja: Vaatii Freja+-tason
choose.level.4: Varmuustaso 4

# Asking who is logging in
identify.title: "Kirjaudu: {eid}"
identify.error: "Virhe:"
identify.typed: "Annoit tiedon:"
identifier.nin.label: Ruotsalainen henkilötunnus
identifier.nin.hint: 12 numeroa, VVVVKKPP-XXXX
identifier.nin.missing: Kirjoita henkilötunnuksesi.
identifier.nin.malformed: Kirjoita syntymäaika ja neljä viimeistä numeroa muodossa VVVVKKPP-XXXX.
identifier.nin.mistyped: Jokin numeroista on väärin. Tarkista tunnus.
identifier.email.label: Sähköpostiosoite
identifier.email.hint: Osoite, jonka olet rekisteröinyt sovellukseen
identifier.email.missing: Kirjoita sähköpostiosoitteesi.
identifier.email.malformed: Kirjoita koko osoite, esimerkiksi nimi@example.com.
identifier.email.mistyped: Osoite ei näytä oikealta. Tarkista kirjoitusasu.
identifier.phone.label: Matkapuhelinnumero
identifier.phone.hint: Aloita maatunnuksella, esimerkiksi +358
identifier.phone.missing: Kirjoita matkapuhelinnumerosi.
identifier.phone.malformed: Kirjoita koko numero maatunnuksineen, esimerkiksi +46 70 174 06 05.
identifier.phone.mistyped: Numero ei näytä oikealta. Tarkista se.
identifier.upi.label: Henkilökohtainen Freja-tunniste (UPI)
identifier.upi.hint: 14 numeroa, XXXX-XXXXXX-XXXX
identifier.upi.missing: Kirjoita henkilökohtainen Freja-tunnisteesi.
identifier.upi.malformed: Kirjoita kaikki 14 numeroa muodossa XXXX-XXXXXX-XXXX.
identifier.upi.mistyped: Jokin numeroista on väärin. Tarkista tunniste.
identifier.org_id.label: Organisaatio-ID
identifier.org_id.hint: Organisaatioltasi saamasi tunniste, esimerkiksi käyttäjätunnus
identifier.org_id.missing: Kirjoita Organisaatio-ID:si.
identifier.org_id.malformed: Kirjoita tunniste täsmälleen niin kuin {app} sen näyttää.
identifier.org_id.mistyped: Tunniste ei näytä oikealta. Vertaa sitä siihen, jonka {app} näyttää.

# Waiting for the app
wait.title: "Kirjaudu: {eid}"
wait.qr: QR-koodi, jonka {app} lukee
wait.time_left: "Aikaa jäljellä:"
wait.warning: Aika on loppumassa. Pidennä sitä tarvittaessa.
wait.extended: Aikaa on pidennetty.
wait.cut_off: QR-koodi ei näy kokonaan. Vieritä alas tai suurenna se ikkunan kokoiseksi.
wait.link.held: Jos {app} ei avautunut, saat uuden linkin valitsemalla painikkeen uudelleen.
wait.link.renewing: Haetaan uutta linkkiä sovellukseen. Odota hetki.
wait.link.ready: Linkki on valmis. Avaa {app} valitsemalla painike uudelleen.
stage.waiting.qr: Avaa {app} puhelimella tai tabletilla ja skannaa QR-koodi.
stage.waiting.app: Avaa {app} ja hyväksy kirjautuminen. Palaa sitten tänne.
stage.waiting.push: Avaa {app} ja hyväksy kirjautuminen. Jos pyyntöä ei näy, tarkista antamasi tiedot.
stage.waiting.push.untyped: Avaa {app} ja hyväksy kirjautuminen.
stage.searching: Sovellus etsii tunnistusvälinettäsi. Tämä voi kestää hetken.
stage.searching@bankid: Sovellus etsii BankID:täsi. Jos laitteella ei ole sitä, saat sen ruotsalaisesta pankistasi.
stage.searching.computer: Tunnistusvälinettäsi etsitään tältä tietokoneelta. Tämä voi kestää hetken.
stage.searching.computer@bankid: BankID:täsi etsitään tältä tietokoneelta. Jos se on kortilla, aseta kortti lukijaan.
stage.approving: Hyväksy kirjautuminen sovelluksessa.
stage.approving@bankid: Vahvista henkilöllisyytesi BankID-sovelluksessa turvakoodilla, sormenjäljellä tai kasvojentunnistuksella.
stage.confirming_call: Avaa {app} ja vastaa, oletko puhelussa kanssamme.
stage.choosing_check: Valitse sovelluksessa, miten todistat henkilöllisyytesi.
stage.reading_document: Ota passi tai henkilökortti esiin. Kuvaa se sovelluksessa ja anna sitten puhelimen lukea se.
stage.checking_face: Tee kasvojentunnistus sovelluksen ohjeiden mukaan.
stage.processing: Pyyntöäsi käsitellään. Odota hetki.
stage.unreachable: Yhteytesi on hidas tai poikki. Pysy tällä sivulla, yritämme edelleen.
stage.unavailable: Tunnistuspalvelu ({eid}) ei vastaa. Vika ei ole sinun laitteessasi tai yhteydessäsi, ja yritämme edelleen.
stage.fault: Meillä on tekninen häiriö. Pysy tällä sivulla, yritämme edelleen.
stage.paused: Sivun päivitys on pysäytetty, mutta aika kuluu edelleen. Palaa kirjautumiseen, kun olet valmis.
help.title: Miten tämä toimii?
help.qr.open: Avaa {app} puhelimella tai tabletilla. Tavallinen kamera ei käy.
help.qr.find: Napauta sovelluksen skannauspainiketta ja suuntaa kamera koodiin.
help.app.open: Valitse painike, joka avaa sovelluksen, ja salli selaimen avata se.
help.app.find: Jos sovellus on toisella laitteella, valitse toisen laitteen käyttö.
help.push.open: Avaa {app} puhelimella tai tabletilla.
help.push.find: Pyyntö näkyy siellä hetken kuluttua.
help.approve: Lue, mitä sovellus näyttää, ja hyväksy vain se, minkä olet itse aloittanut.
help.get: Eikö sinulla ole sovellusta? Asenna se App Storesta tai Google Playsta ja seuraa sen ohjeita.
help.get@bankid: Eikö sinulla ole BankID:tä? Asenna sovellus ja tilaa sitten BankID ruotsalaisesta pankistasi.
help.get.link: Hanki {app} (uusi välilehti)
demo.note: Oikeat sovellukset eivät toimi tässä demossa. Hyväksy simuloidulla puhelimella ja palaa sitten tänne.
demo.link: Avaa simuloitu puhelin (uusi välilehti)

# On the way to and from other sites
away.title: Kirjautuminen on kesken
away.body: Aloitit kirjautumisen ({eid}). Vie se loppuun välilehdellä, jolla aloitit, tai aloita alusta tässä.
post.title: Sinut ohjataan eteenpäin
post.body: Jos mitään ei tapahdu, valitse Jatka.
logout.title: Haluatko kirjautua ulos?
logout.left: "Olet poistunut näistä palveluista:"
logout.not_told: "Voit olla yhä kirjautuneena näihin, joten kirjaudu ulos myös niistä:"
logout.body: Tarvitset tunnistusvälinettäsi, kun kirjaudut uudelleen.

# Why an attempt failed
reason.cancelled.title: Kirjautuminen peruutettiin
reason.cancelled.body: Et ole kirjautunut sisään. Voit yrittää uudelleen milloin tahansa.
reason.timeout.title: Aika loppui
reason.timeout.body: Kirjautumista ei hyväksytty ajoissa. Ota {eid} esiin ja yritä uudelleen.
reason.timeout.body@bankid: BankID-sovellus ei vastannut ajoissa. Tarkista, että se on auki ja yhteydessä verkkoon, ja yritä uudelleen.
reason.timeout.body@freja: Kirjautumista ei hyväksytty ajoissa. Tarkista, että Freja-sovellus on yhteydessä verkkoon ja antamasi tiedot ovat oikein, ja yritä uudelleen.
reason.not_started.title: QR-koodia ei skannattu
reason.not_started.body: Yritä uudelleen, niin saat uuden koodin. Avaa {app} ja skannaa koodi sillä. Varmista, että sovellus on ajan tasalla.
reason.not_started.app.title: Sovellus ei avautunut
reason.not_started.app.body: Tarkista, että {app} on asennettu tälle laitteelle. Jos se on toisella laitteella, voit skannata QR-koodin.
reason.conflict.title: Toinen kirjautuminen oli jo käynnissä
reason.conflict.body: Vain yksi voi olla käynnissä kerrallaan, joten tämä keskeytettiin. Odota hetki ja yritä uudelleen. Älä koskaan hyväksy kirjautumista, jota et ole itse aloittanut.
reason.rejected.title: Kirjautumista ei hyväksytty
reason.rejected.body: Kirjautuminen ({eid}) ei onnistunut. Yritä uudelleen ja ota yhteyttä tunnistusvälineesi myöntäjään, jos ongelma toistuu.
reason.rejected.body@freja-orgid: Kirjautuminen ei onnistunut. Tarkista, että Organisaatio-ID:si on Freja-sovelluksessa ja yhä voimassa, tai kysy organisaatioltasi.
reason.blocked.title: Tunnistusvälinettäsi ei voi käyttää
reason.blocked.title@bankid: BankID:täsi ei voi käyttää
reason.blocked.body: Se on suljettu tai vanhentunut. Pyydä myöntäjältä uusi.
reason.blocked.body@bankid: Se on suljettu tai liian vanha. Käytä toista BankID:tä tai hanki uusi pankistasi.
reason.blocked.body@norbankid: Se on suljettu tai vanhentunut. Ota yhteyttä pankkiisi.
reason.blocked.body@freja: Se on suljettu tai ei ole enää voimassa. Katso syy Freja-sovelluksesta tai ota yhteyttä Frejan tukeen osoitteessa frejaeid.com.
reason.blocked.body@mitid: Se on suljettu tai vanhentunut. Ota yhteyttä MitID-tukeen osoitteessa mitid.dk.
reason.blocked.body@ftn: Se on suljettu tai vanhentunut. Ota yhteyttä pankkiisi tai operaattoriisi.
reason.age_unknown.title: Ikääsi ei voitu vahvistaa
reason.age_unknown.body: Tämä tunnistusväline ei anna syntymäaikaa, joka olisi riittävän varma iän tarkistamiseen. Käytä toista tunnistusvälinettä tai ota yhteyttä palveluun.
reason.level_too_low.title: Tunnistusvälineesi taso ei riitä
reason.level_too_low.body: Tämä kirjautuminen vaatii vahvemman tunnistuksen. Kysy myöntäjältä, miten tasoa nostetaan, tai käytä toista tunnistusvälinettä.
reason.level_too_low.body@idfyed: Tämä kirjautuminen vaatii vahvistetun henkilöllisyyden. Avaa Idfyed-sovellus ja vahvista henkilöllisyytesi sen ohjeiden mukaan, niin tasosi nousee. Palaa sitten ja yritä uudelleen.
reason.level_too_low.body@freja: Avaa Freja-sovellus ja lisää henkilöllisyystodistus. Jos olet jo lisännyt sen, päivitä Freja+-tasolle sovelluksen ohjeiden mukaan. Yritä uudelleen, kun Freja on hyväksynyt muutoksen.
reason.level_too_low.body@freja-orgid: Organisaatio-ID:si on myönnetty alemmalla tasolla kuin tämä kirjautuminen vaatii. Päivitä Freja+-tasolle Freja-sovelluksessa ja pyydä organisaatioltasi uusi tunniste sille tasolle.
reason.level_too_low.body@norbankid: Tähän kirjautumiseen ei riitä sormenjälki tai kasvojentunnistus. Yritä uudelleen ja käytä BankID:tä salasanasi kanssa.
reason.level_too_low.body@mitid: Tämä kirjautuminen vaatii korkeamman tason kuin MitID:si antoi. Yritä uudelleen MitID-sovelluksella tai sirulla, tai kysy tason nostamisesta MitID-tuesta osoitteessa mitid.dk.
reason.wrong_person.title: Tunnistusväline kuuluu toiselle henkilölle
reason.wrong_person.body: Tämä kirjautuminen on tarkoitettu tietylle henkilölle, mutta sen hyväksyi joku muu. Yritä uudelleen oikean henkilön tunnistusvälineellä.
reason.wrong_device.title: Sovellus näyttää olevan toisella laitteella
reason.wrong_device.body: Keskeytimme kirjautumisen varmuuden vuoksi. Sulje mahdollinen VPN ja yritä uudelleen, tai skannaa QR-koodi.
reason.undelivered.title: Hyväksyntää ei voitu käyttää
reason.undelivered.body: Kirjautuminen hyväksyttiin, mutta tätä sivua ei avattu ajoissa. Turvallisuutesi vuoksi sinua ei ole kirjattu sisään. Yritä uudelleen.
reason.wrong_browser.title: Kirjautuminen palasi toiseen selaimeen
reason.wrong_browser.body: Keskeytimme sen varmuuden vuoksi. Yritä uudelleen ja palaa hyväksymisen jälkeen tähän selaimeen.
reason.app_too_old.title: Sovellus on päivitettävä
reason.app_too_old.body: Päivitä {app} uusimpaan versioon ja yritä sitten uudelleen.
reason.document_failed.title: Henkilöllisyystodistustasi ei hyväksytty
reason.document_failed.body: Sovellus ei voinut vahvistaa asiakirjaa. Tarkista, että passisi tai henkilökorttisi on voimassa, ja yritä uudelleen.
reason.face_failed.title: Kasvojasi ei tunnistettu
reason.face_failed.body: Kasvojentunnistus ei onnistunut sovelluksessa. Siirry hyvään valoon ja yritä uudelleen.
reason.step_up_failed.title: Emme voineet vahvistaa henkilöllisyyttäsi
reason.step_up_failed.body: Sovelluksen lisätarkistus ei onnistunut. Yritä uudelleen.
reason.no_reader.title: Laitteesi ei voi lukea henkilöllisyystodistuksia
reason.no_reader.body: Siitä puuttuu tarkistukseen tarvittava lukija (NFC). Käytä puhelinta, jossa sellainen on.
reason.several_eids.title: Laitteella on useampi kuin yksi tunnistusväline
reason.several_eids.title@bankid: Laitteella on useampi kuin yksi BankID
reason.several_eids.body: Tarkistus toimii vain yhdellä. Poista muut sovelluksen valikon asetuksista ja yritä sitten uudelleen.
reason.high_risk.title: Keskeytimme tämän varmuuden vuoksi
reason.high_risk.body: Se ei läpäissyt turvatarkistusta. Jos joku pyysi sinua käyttämään tunnistusvälinettäsi, lopeta yhteydenpito ja soita pankkiisi. Muussa tapauksessa yritä uudelleen.
reason.unverified.title: Emme voineet vahvistaa kirjautumista
reason.unverified.body: Saamamme vastaus ei läpäissyt turvatarkistuksiamme, joten et ole kirjautunut sisään. Yritä uudelleen.
reason.rate_limited.title: Liian monta yritystä
reason.rate_limited.body: Lyhyessä ajassa on aloitettu monta kirjautumista. Odota muutama minuutti ja yritä uudelleen.
reason.unavailable.title: Tunnistuspalveluun ({eid}) ei nyt saada yhteyttä
reason.unavailable.body: Kyseessä on tekninen häiriö, joka ei johdu sinusta. Yritä hetken kuluttua uudelleen.
reason.error.title: Jokin meni vikaan
reason.error.body: Kirjautumista ei voitu viedä loppuun. Yritä uudelleen. Jos ongelma toistuu, ota yhteyttä palveluun {client}.

# Notices
notice.detail: Palvelun kehittäjälle
notice.unknown_client.title: Emme tunnista tätä palvelua
notice.unknown_client.body: Palvelua, joka ohjasi sinut tänne, ei ole rekisteröity meille, joten et voi kirjautua. Palaa takaisin ja ilmoita asiasta palvelulle.
notice.bad_redirect.title: Kirjautumislinkki ei kelpaa
notice.bad_redirect.body: Se ohjaisi sinut osoitteeseen, jota emme tunne, joten pysähdyimme tähän. Siirry palveluun {client} ja kirjaudu sieltä.
notice.bad_request.title: Linkissä on jotain vikaa
notice.bad_request.body: Emme voineet tulkita pyyntöä. Palaa palveluun {client} ja aloita alusta.
notice.expired.title: Kirjautuminen on vanhentunut
notice.expired.body: Turvallisuutesi vuoksi kirjautuminen on avoinna vain hetken. Palaa palveluun {client} ja aloita alusta.
notice.undelivered.title: Hyväksyntää ei voitu käyttää
notice.undelivered.body: Kirjautuminen hyväksyttiin, mutta se vanheni ennen tämän sivun avaamista. Et ole kirjautunut sisään. Palaa palveluun {client} ja aloita alusta.
notice.other_browser.title: Jatka siellä, missä aloitit
notice.other_browser.body: Kirjautumisen voi viedä loppuun vain siinä selaimessa tai sovelluksessa, jossa se alkoi. Siirry siihen. Jos aloitit täällä, salli evästeet ja aloita alusta. Jos joku lähetti sinulle tämän linkin, sulje sivu.
notice.no_cookies.title: Salli evästeet, jotta voit kirjautua
notice.no_cookies.body: Selaimesi estää evästeet, ja kirjautuminen tarvitsee evästeen tietääkseen, että kyseessä olet yhä sinä. Salli tämän sivuston evästeet selaimen asetuksista. Palaa sitten palveluun {client} ja aloita alusta.
notice.finished.title: Kirjautuminen on valmis
notice.finished.body: Täällä ei tarvitse tehdä muuta. Voit jatkaa palvelussa {client}.
notice.ended.title: Kirjautuminen on peruutettu
notice.ended.body: Jos haluat kirjautua, palaa palveluun {client} ja aloita alusta.
notice.logged_out.title: Olet kirjautunut ulos
notice.logged_out.body: Jos muut käyttävät tätä laitetta, sulje myös selain.
notice.front.title: Tämä on kirjautumispalvelu
notice.front.body: Kirjautumista ei voi aloittaa täältä. Siirry palveluun, jota haluat käyttää, ja kirjaudu sieltä.
notice.preview.title: Jatka kirjautumiseen
notice.preview.body: Tämä näytti linkin esikatselulta, joten mitään ei ole aloitettu. Siirry eteenpäin valitsemalla Jatka.
notice.not_found.title: Sivua ei ole
notice.not_found.body: Linkki voi olla vanha tai puutteellinen. Siirry palveluun, jota haluat käyttää, ja kirjaudu sieltä.
notice.too_many.title: Liian monta yritystä
notice.too_many.body: Verkostasi on tullut lyhyessä ajassa monta kirjautumista. Odota minuutti ja yritä uudelleen.
notice.busy.title: Kirjautujia on nyt paljon
notice.busy.body: Juuri nyt ei ole tilaa useammille. Odota hetki ja yritä uudelleen.
notice.unavailable.title: Kirjautuminen ei juuri nyt onnistu
notice.unavailable.body: Meillä on tekninen häiriö. Yritä hetken kuluttua uudelleen.

# Signing. Each takes the place of the key after "sign." when a person is asked to sign a text.
sign.heading.client: pyynnön lähetti palvelu
sign.action.choose: Allekirjoita toisella tavalla
sign.action.resume: Takaisin allekirjoitukseen
sign.choose.title: Valitse allekirjoitustapa
sign.confirm.title: "Allekirjoita: {eid}"
sign.identify.title: "Allekirjoita: {eid}"
sign.wait.title: "Allekirjoita: {eid}"
sign.stage.waiting.qr: Avaa {app} puhelimella tai tabletilla ja skannaa QR-koodi. Sovellus näyttää sitten allekirjoitettavan tekstin.
sign.stage.waiting.app: Avaa {app} ja lue teksti ennen kuin allekirjoitat sen. Palaa sitten tänne.
sign.stage.waiting.push: Avaa {app} ja lue teksti ennen kuin allekirjoitat sen. Pyynnön saa vain se, jonka on määrä allekirjoittaa.
sign.stage.waiting.push.untyped: Avaa {app} ja lue teksti ennen kuin allekirjoitat sen. Pyynnön saa vain se, jonka on määrä allekirjoittaa.
sign.stage.approving: Lue teksti sovelluksessa ja allekirjoita vain, jos hyväksyt sen.
sign.stage.paused: Sivun päivitys on pysäytetty, mutta aika kuluu edelleen. Palaa allekirjoitukseen, kun olet valmis.
sign.help.approve: Lue koko teksti sovelluksessa ja allekirjoita vain se, minkä olet itse aloittanut.
sign.away.title: Allekirjoitus on kesken
sign.away.body: Aloitit allekirjoituksen ({eid}). Vie se loppuun välilehdellä, jolla aloitit, tai aloita alusta tässä.
sign.reason.cancelled.title: Allekirjoitus peruutettiin
sign.reason.cancelled.body: Allekirjoitusta ei ole lähetetty palveluun {client}. Voit yrittää uudelleen milloin tahansa.
sign.reason.timeout.body: Tekstiä ei allekirjoitettu ajoissa. Tarkista, että {app} on auki ja yhteydessä verkkoon, ja yritä uudelleen.
sign.reason.conflict.title: Toinen pyyntö oli jo käynnissä
sign.reason.conflict.body: Vain yksi voi olla käynnissä kerrallaan, joten tämä keskeytettiin. Odota hetki ja yritä uudelleen. Älä koskaan allekirjoita mitään, mitä et ole itse aloittanut.
sign.reason.rejected.title: Allekirjoitusta ei hyväksytty
sign.reason.rejected.body: Allekirjoitus ({eid}) ei onnistunut. Yritä uudelleen ja ota yhteyttä tunnistusvälineesi myöntäjään, jos ongelma toistuu.
sign.reason.level_too_low.body: Tämä allekirjoitus vaatii vahvemman tunnistuksen. Avaa {app} ja katso, miten tasoa nostetaan, tai kysy tunnistusvälineesi myöntäjältä.
sign.reason.wrong_person.body: Teksti on tarkoitettu tietyn henkilön allekirjoitettavaksi, mutta sen allekirjoitti joku muu. Yritä uudelleen oikean henkilön tunnistusvälineellä.
sign.reason.wrong_device.body: Keskeytimme allekirjoituksen varmuuden vuoksi. Sulje mahdollinen VPN ja yritä uudelleen, tai skannaa QR-koodi.
sign.reason.undelivered.title: Allekirjoitusta ei toimitettu
sign.reason.undelivered.body: Teksti allekirjoitettiin, mutta tätä sivua ei avattu ajoissa. Allekirjoitus on tallennettu, mutta sitä ei ole lähetetty palveluun {client}. Yritä uudelleen.
sign.reason.wrong_browser.title: Allekirjoitus palasi toiseen selaimeen
sign.reason.unverified.title: Emme voineet vahvistaa allekirjoitusta
sign.reason.unverified.body: Saamamme vastaus ei läpäissyt turvatarkistuksiamme, joten allekirjoitusta ei ole lähetetty palveluun {client}. Yritä uudelleen.
sign.reason.rate_limited.body: Lyhyessä ajassa on aloitettu monta pyyntöä. Odota muutama minuutti ja yritä uudelleen.
sign.reason.error.body: Allekirjoitusta ei voitu viedä loppuun. Yritä uudelleen. Jos ongelma toistuu, ota yhteyttä palveluun {client}.
sign.notice.expired.title: Allekirjoitusaika on päättynyt
sign.notice.expired.body: Turvallisuutesi vuoksi allekirjoituspyyntö on avoinna vain hetken. Palaa palveluun {client} ja aloita alusta.
sign.notice.undelivered.title: Allekirjoitusta ei toimitettu
sign.notice.undelivered.body: Teksti allekirjoitettiin, mutta pyyntö vanheni ennen tämän sivun avaamista. Allekirjoitus on tallennettu, mutta sitä ei ole lähetetty palveluun {client}. Palaa takaisin ja aloita alusta.
sign.notice.other_browser.body: Allekirjoituksen voi viedä loppuun vain siinä selaimessa tai sovelluksessa, jossa se alkoi. Siirry siihen. Jos aloitit täällä, salli evästeet ja aloita alusta. Jos joku lähetti sinulle tämän linkin, sulje sivu.
sign.notice.no_cookies.title: Salli evästeet, jotta voit allekirjoittaa
sign.notice.no_cookies.body: Selaimesi estää evästeet, ja allekirjoitus tarvitsee evästeen tietääkseen, että kyseessä olet yhä sinä. Salli tämän sivuston evästeet selaimen asetuksista. Palaa sitten palveluun {client} ja aloita alusta.
sign.notice.finished.title: Teksti on allekirjoitettu
sign.notice.ended.title: Allekirjoitus on peruutettu
sign.notice.ended.body: Jos haluat allekirjoittaa, palaa palveluun {client} ja aloita alusta.
sign.notice.too_many.body: Verkostasi on tullut lyhyessä ajassa monta pyyntöä. Odota minuutti ja yritä uudelleen.
sign.notice.busy.title: Käyttäjiä on nyt paljon
sign.notice.unavailable.title: Allekirjoitus ei juuri nyt onnistu
