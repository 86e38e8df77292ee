// Two applications with DPoP: a public one, and one with the profile fapi2. Each route answers with what it learnt, as JSON.
import { readFileSync } from 'node:fs'
import { createServer } from 'node:http'
import { importJWK } from 'jose'
import * as client from 'openid-client'

const { ISSUER, APP_URL, APP_KEY } = process.env
const jwk = JSON.parse(readFileSync(APP_KEY))
// Only for a provider on loopback, which has no certificate.
const options = { execute: [client.allowInsecureRequests, client.enableNonRepudiationChecks] }
const assertion = client.PrivateKeyJwt({ key: await importJWK(jwk, 'ES256'), kid: jwk.kid })
const configs = {
  spa: await client.discovery(new URL(ISSUER), 'spa', {}, client.None(), options),
  bank: await client.discovery(new URL(ISSUER), 'bank', { id_token_signed_response_alg: 'PS256' }, assertion, options),
}

// The tests have one browser, so there is one session.
let config, DPoP, pkceCodeVerifier, tokens

const newKey = async () => client.getDPoPHandle(config, await client.randomDPoPKeyPair('ES256'))

async function logIn(id) {
  config = configs[id]
  DPoP = await newKey()
  pkceCodeVerifier = client.randomPKCECodeVerifier()
  return client.buildAuthorizationUrlWithPAR(config, {
    redirect_uri: `${APP_URL}/callback`,
    scope: 'openid profile nin',
    acr_values: 'method:eapi-bankid',
    code_challenge: await client.calculatePKCECodeChallenge(pkceCodeVerifier),
    code_challenge_method: 'S256',
  }, { DPoP })
}

async function identifyCaller(number) {
  config = configs.bank
  DPoP = await newKey()
  const started = await client.initiateBackchannelAuthentication(config, { scope: 'openid nin', login_hint: number })
  return client.pollBackchannelAuthenticationGrant(config, started, undefined, { DPoP })
}

const routes = {
  '/callback': (url) => client.authorizationCodeGrant(config, url, { pkceCodeVerifier }, undefined, { DPoP }),
  '/refresh': () => client.refreshTokenGrant(config, tokens.refresh_token, undefined, { DPoP }),
  '/call': (url) => identifyCaller(url.searchParams.get('number')),
}

async function describe() {
  const claims = tokens.claims()
  const userinfo = await client.fetchUserInfo(config, tokens.access_token, claims.sub, { DPoP })
  const withAnotherKey = await client.fetchUserInfo(config, tokens.access_token, claims.sub, { DPoP: await newKey() })
    .catch(({ cause: [challenge] }) => ({ scheme: challenge.scheme, error: challenge.parameters.error }))
  return { claims, userinfo, withAnotherKey, token_type: tokens.token_type, refresh_token: tokens.refresh_token }
}

createServer(async (request, response) => {
  const url = new URL(request.url, APP_URL)
  try {
    if (url.pathname === '/login') {
      response.writeHead(302, { location: (await logIn(url.searchParams.get('client'))).href }).end()
      return
    }
    tokens = await routes[url.pathname](url)
    response.end(JSON.stringify(await describe()))
  } catch (error) {
    console.error(error)
    response.writeHead(400).end(JSON.stringify({ error: error.error ?? error.message }))
  }
}).listen(new URL(APP_URL).port, '127.0.0.1')
