// The provider that the benchmark compares with: oidc-provider, storing in Postgres.
// It is given every advantage: prepared statements, one lean table, and a login that succeeds unasked.

import { generateKeyPairSync, randomUUID } from "node:crypto";
import { createServer } from "node:http";
import Provider from "oidc-provider";
import pg from "pg";

const { PORT, DATABASE_URL, CLIENT_ID, CLIENT_SECRET, REDIRECT_URI } = process.env;
const ACCOUNT = "someone";

const pool = new pg.Pool({ connectionString: DATABASE_URL, max: 16 });
await pool.query("CREATE TABLE models (key text PRIMARY KEY, session_uid text, body jsonb NOT NULL)");
await pool.query("CREATE INDEX ON models (session_uid) WHERE session_uid IS NOT NULL");

const STATEMENTS = {
  save: "INSERT INTO models VALUES ($1, $2, $3) ON CONFLICT (key) DO UPDATE SET body = excluded.body",
  load: "SELECT body FROM models WHERE key = $1",
  loadSession: "SELECT body FROM models WHERE session_uid = $1",
  spend: "UPDATE models SET body = jsonb_set(body, '{consumed}', 'true') WHERE key = $1",
  remove: "DELETE FROM models WHERE key = $1",
};

/**
 * @param {keyof typeof STATEMENTS} name
 * @param {unknown[]} values
 * @returns {Promise<object | undefined>}
 */
async function sql(name, values) {
  const { rows } = await pool.query({ name, text: STATEMENTS[name], values });
  return rows[0]?.body;
}

/** @param {string} model */
const adapter = (model) => ({
  upsert: (id, body) => sql("save", [`${model}/${id}`, model === "Session" ? body.uid : null, body]),
  find: (id) => sql("load", [`${model}/${id}`]),
  findByUid: (uid) => sql("loadSession", [uid]),
  consume: (id) => sql("spend", [`${model}/${id}`]),
  destroy: (id) => sql("remove", [`${model}/${id}`]),
});

const { privateKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });
const provider = new Provider(`http://127.0.0.1:${PORT}`, {
  adapter,
  clients: [{ client_id: CLIENT_ID, client_secret: CLIENT_SECRET, redirect_uris: [REDIRECT_URI] }],
  cookies: { keys: [randomUUID()] },
  features: { devInteractions: { enabled: false } },
  findAccount: () => ({ accountId: ACCOUNT, claims: () => ({ sub: ACCOUNT }) }),
  jwks: { keys: [privateKey.export({ format: "jwk" })] },
});

/** @type {import("node:http").RequestListener} */
async function approve(request, response) {
  const grant = new provider.Grant({ accountId: ACCOUNT, clientId: CLIENT_ID });
  grant.addOIDCScope("openid");
  const result = { login: { accountId: ACCOUNT }, consent: { grantId: await grant.save() } };
  await provider.interactionFinished(request, response, result);
}

const protocol = provider.callback();
createServer((request, response) => {
  (request.url.startsWith("/interaction/") ? approve : protocol)(request, response);
}).listen(Number(PORT), "127.0.0.1");
