// An application that uses every protection that Portvakt has. Each route answers with what it learnt, as JSON.
import { readFileSync } from 'node:fs'
import { createServer } from 'node:http'
import { importJWK } from 'jose'
import * as client from 'openid-client'

const { ISSUER, APP_URL, APP_KEYS } = process.env
const [signingJWK, decryptionJWK] = JSON.parse(readFileSync(APP_KEYS)).keys
// Only for a provider on loopback, which has no certificate.
const options = { execute: [client.allowInsecureRequests, client.enableNonRepudiationChecks] }

const signingKey = { key: await importJWK(signingJWK, 'ES256'), kid: signingJWK.kid }
const decryptionKey = { key: await importJWK(decryptionJWK, 'RSA-OAEP-256'), kid: decryptionJWK.kid }
const config = await client.discovery(new URL(ISSUER), 'node-app', {}, client.PrivateKeyJwt(signingKey), options)
client.enableDecryptingResponses(config, ['A256GCM'], decryptionKey)

async function logIn(session) {
  session.pkceCodeVerifier = client.randomPKCECodeVerifier()
  session.expectedState = client.randomState()
  session.expectedNonce = client.randomNonce()
  const signed = await client.buildAuthorizationUrlWithJAR(config, {
    redirect_uri: `${APP_URL}/callback`,
    scope: 'openid profile nin',
    acr_values: 'method:bankid',
    state: session.expectedState,
    nonce: session.expectedNonce,
    code_challenge: await client.calculatePKCECodeChallenge(session.pkceCodeVerifier),
    code_challenge_method: 'S256',
  }, signingKey)
  return client.buildAuthorizationUrlWithPAR(config, signed.searchParams)
}

const finish = (session, url) => client.authorizationCodeGrant(config, url, session)
const refresh = (tokens) => client.refreshTokenGrant(config, tokens.refresh_token)

async function identifyCaller(number) {
  const parameters = { scope: 'openid nin', login_hint: number, binding_message: 'Case 42' }
  const started = await client.initiateBackchannelAuthentication(config, parameters)
  return client.pollBackchannelAuthenticationGrant(config, started)
}

// The tests have one browser, so there is one session.
const session = {}
let tokens
const routes = {
  '/callback': (url) => finish(session, url),
  '/refresh': () => refresh(tokens),
  '/call': (url) => identifyCaller(url.searchParams.get('number')),
}

createServer(async (request, response) => {
  const url = new URL(request.url, APP_URL)
  try {
    if (url.pathname === '/login') {
      response.writeHead(302, { location: (await logIn(session)).href }).end()
      return
    }
    tokens = await routes[url.pathname](url)
    const claims = tokens.claims()
    const userinfo = await client.fetchUserInfo(config, tokens.access_token, claims.sub)
    response.end(JSON.stringify({ claims, userinfo, encrypted: tokens.id_token.split('.').length === 5 }))
  } catch (error) {
    console.error(error)
    response.writeHead(400).end(JSON.stringify({ error: error.error ?? error.message }))
  }
}).listen(new URL(APP_URL).port, '127.0.0.1')
