"""Drives the BankID simulator with pybankid, and prints what it sees."""

import base64
import re
import time
from os import environ

import httpx
from bankid import BankIDClient
from bankid.exceptions import BankIDError

IP, NUMBER = "192.0.2.1", "199001012385"

client = BankIDClient((environ["CLIENT_PEM"], environ["CLIENT_PEM"]), test_server=True, request_timeout=60)
# It has no setting for the address or the root.
client.ctx.load_verify_locations(environ["CA"])
for name, address in list(vars(client).items()):
    if name.endswith("_endpoint"):
        setattr(client, name, environ["BANKID_URL"] + "/" + address.removeprefix(client.api_url))


def control(path, **body):
    httpx.post(f"{environ['SIMULATORS']}/api/{path}", json=body, timeout=60).raise_for_status()


def collect(order):
    result = client.collect(order["orderRef"])
    print(result["status"], result.get("hintCode") or result["completionData"]["user"]["name"])
    return result.get("completionData")


def show_error(call):
    try:
        call()
    except BankIDError as error:
        print(error.json["errorCode"])


order = client.authenticate(IP, requirement={"pinCode": True})
started = time.time()
collect(order)
qr = client.generate_qr_code_content(order["qrStartToken"], started, order["qrStartSecret"])
control("act", do="open", qr=qr, person="accents")
collect(order)
control("act", do="approve", id=order["orderRef"])
collect(order)
show_error(lambda: collect(order))

order = client.sign(IP, "Jag godkänner", user_non_visible_data="binding")
control("act", do="approve", link="bankid:///?autostarttoken=" + order["autoStartToken"])
xml = base64.b64decode(collect(order)["signature"]).decode()
print(base64.b64decode(re.search("<usrVisibleData.*?>(.*?)<", xml)[1]).decode())

named = {"personalNumber": NUMBER}
order = client.authenticate(IP, named)
show_error(lambda: client.authenticate(IP, named))
collect(order)

order = client.authenticate(IP, named)
assert client.cancel(order["orderRef"])
show_error(lambda: collect(order))

control("fail-next", service="bankid", code="maintenance")
show_error(lambda: client.authenticate(IP, named))

order = client.phone_authenticate(NUMBER, "user")
control("act", do="open", person=NUMBER)
collect(order)
control("act", do="fail", person=NUMBER, hint_code="userDeclinedCall")
collect(order)

order = client.phone_sign(NUMBER, "RP", "Jag godkänner")
control("act", do="approve", person=NUMBER)
collect(order)
