// oidc-provider as the upstream in the tests. Its arguments are its port and its clients, as JSON. Each client's
// registration decides which protections that client must use.

import { generateKeyPairSync, randomUUID } from "node:crypto";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import Provider from "oidc-provider";

const [port, clients] = process.argv.slice(2);
const NUMBER = "https://id.oidc.se/claim/personalIdentityNumber";
const accounts = {
  default: { given_name: "Test", family_name: "Person Ett", ssn: "199001012385", [NUMBER]: "199001012385" },
  "no-number": { given_name: "Test", family_name: "Person Utan Nummer" },
};

const provider = new Provider(`http://127.0.0.1:${port}`, {
  clients: JSON.parse(clients),
  acrValues: [2, 3, 4].map((level) => `http://id.elegnamnden.se/loa/1.0/loa${level}`),
  claims: {
    profile: ["given_name", "family_name"],
    ssn: ["ssn"],
    "https://id.oidc.se/scope/naturalPersonInfo": ["given_name", "family_name"],
    "https://id.oidc.se/scope/naturalPersonNumber": [NUMBER],
  },
  cookies: { keys: [randomUUID()] },
  features: {
    devInteractions: { enabled: false },
    encryption: { enabled: true },
    jwtUserinfo: { enabled: true },
    requestObjects: { enabled: true },
  },
  // The library refuses to fetch a client's keys from loopback, which is where these tests serve them.
  fetch: (url, options) => fetch(url, { ...options, dispatcher: undefined }),
  findAccount: (_, sub) => ({ accountId: sub, claims: () => ({ sub, ...accounts[sub] }) }),
  jwks: { keys: [generateKeyPairSync("rsa", { modulusLength: 2048 }).privateKey.export({ format: "jwk" })] },
  pkce: { required: () => true },
});

/**
 * Shows the login form, and takes it. The person reaches the level in the field acr, or else the first that was asked for.
 * @type {import("node:http").RequestListener}
 */
async function interact(request, response) {
  const { params } = await provider.interactionDetails(request, response);
  if (request.method === "GET") {
    response.setHeader("Content-Type", "text/html");
    response.end('<form id="login" method="post"><input name="person" value="default"><button id="approve">Log in</button></form>');
    return;
  }
  const form = new URLSearchParams(await text(request));
  if (form.has("cancel")) {
    await provider.interactionFinished(request, response, { error: "access_denied" });
    return;
  }
  const accountId = form.get("person");
  const grant = new provider.Grant({ accountId, clientId: params.client_id });
  grant.addOIDCScope(params.scope);
  const acr = form.get("acr") ?? params.acr_values?.split(" ")[0];
  await provider.interactionFinished(request, response, { login: { accountId, acr }, consent: { grantId: await grant.save() } });
}

let tokenRequests = 0;
const protocol = provider.callback();
createServer((request, response) => {
  if (request.url === "/token") {
    tokenRequests++;
  }
  if (request.url === "/token-requests") {
    response.end(String(tokenRequests));
  } else if (request.url.startsWith("/interaction/")) {
    interact(request, response);
  } else {
    protocol(request, response);
  }
}).listen(Number(port), "127.0.0.1");
