// Drives the BankID simulator with the bankid package, and prints what it sees.
import { BankIdClientV6 } from "bankid";

const { BANKID_URL, SIMULATORS, CLIENT_P12, PASSWORD, CA } = process.env;
const client = new BankIdClientV6({ pfx: CLIENT_P12, passphrase: PASSWORD, ca: CA, qrOptions: {} });
client.axios.defaults.baseURL = BANKID_URL;
const endUserIp = "192.0.2.1";

/** @param {string} path @param {object} body */
async function control(path, body) {
  const reply = await fetch(`${SIMULATORS}/api/${path}`, { method: "POST", body: JSON.stringify(body) });
  if (!reply.ok) throw new Error(await reply.text());
}

/** @param {Error & {code?: string}} error */
const showError = (error) => console.log(error.code);

/** @param {{orderRef: string}} order */
async function collect({ orderRef }) {
  const result = await client.collect({ orderRef });
  console.log(result.status, result.hintCode ?? result.completionData.user.name);
  return result.completionData;
}

let order = await client.authenticate({ endUserIp, requirement: { pinCode: true } });
await collect(order);
const { value: qr } = await order.qr.nextQr(order.orderRef, { maxCycles: 1 }).next();
await control("act", { do: "open", qr, person: "accents" });
await collect(order);
await control("act", { do: "approve", id: order.orderRef });
await collect(order);
await collect(order).catch(showError);

order = await client.sign({ endUserIp, userVisibleData: "Jag godkänner", userNonVisibleData: "binding" });
await control("act", { do: "approve", link: `bankid:///?autostarttoken=${order.autoStartToken}` });
const xml = Buffer.from((await collect(order)).signature, "base64").toString();
console.log(Buffer.from(xml.match(/<usrVisibleData.*?>(.*?)</)[1], "base64").toString());

const named = { endUserIp, requirement: { personalNumber: "199001012385" } };
order = await client.authenticate(named);
await client.authenticate(named).catch(showError);
await collect(order);

order = await client.authenticate(named);
await client.cancel({ orderRef: order.orderRef });
await collect(order).catch(showError);

await control("fail-next", { service: "bankid", code: "maintenance" });
await client.authenticate(named).catch(showError);
