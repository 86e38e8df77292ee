// A broker for an application to leave: oidc-provider, with subs of its own and the identity number in the claim ssn.
// It logs in whoever login_hint names by their number.

import { generateKeyPairSync, randomUUID } from "node:crypto";
import { createServer } from "node:http";
import Provider from "oidc-provider";

const [port, clientId, clientSecret, redirectUri] = process.argv.slice(2);

/** @type {Map<string, string>} */
const subs = new Map();

/** @param {string} number */
function subOf(number) {
  if (!subs.has(number)) {
    subs.set(number, `{${randomUUID()}}`);
  }
  return subs.get(number);
}

const { privateKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });
const provider = new Provider(`http://127.0.0.1:${port}`, {
  clients: [{ client_id: clientId, client_secret: clientSecret, redirect_uris: [redirectUri], subject_type: "pairwise" }],
  claims: { openid: ["sub"], ssn: ["ssn"] },
  conformIdTokenClaims: false,
  cookies: { keys: [randomUUID()] },
  features: { devInteractions: { enabled: false } },
  findAccount: (_, number) => ({ accountId: number, claims: () => ({ sub: number, ssn: number }) }),
  jwks: { keys: [privateKey.export({ format: "jwk" })] },
  pairwiseIdentifier: (_, number) => subOf(number),
  subjectTypes: ["pairwise"],
});

/** @type {import("node:http").RequestListener} */
async function approve(request, response) {
  const { params } = await provider.interactionDetails(request, response);
  const accountId = params.login_hint;
  const grant = new provider.Grant({ accountId, clientId });
  grant.addOIDCScope(params.scope);
  await provider.interactionFinished(request, response, { login: { accountId }, consent: { grantId: await grant.save() } });
}

const protocol = provider.callback();
createServer((request, response) => {
  (request.url.startsWith("/interaction/") ? approve : protocol)(request, response);
}).listen(Number(port), "127.0.0.1");
