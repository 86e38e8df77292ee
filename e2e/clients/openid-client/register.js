// An application that a control plane registers (RFC 7591) and manages (RFC 7592). Each route answers with JSON.
import { createServer } from 'node:http'
import * as client from 'openid-client'

const { ISSUER, APP_URL, PLANE_TOKEN } = process.env
// Only for a provider on loopback, which has no certificate.
const execute = [client.allowInsecureRequests, client.enableNonRepudiationChecks]

// The tests have one browser, so there is one session.
let config, pkceCodeVerifier, tokens

async function register(metadata) {
  config = await client.dynamicClientRegistration(new URL(ISSUER), metadata, undefined, { execute, initialAccessToken: PLANE_TOKEN })
  return config.clientMetadata()
}

// The library has no calls for RFC 7592, but the client configuration endpoint is a protected resource like any other.
async function manage(method, body) {
  const { registration_access_token: token, registration_client_uri: uri } = config.clientMetadata()
  const headers = new Headers({ 'content-type': 'application/json' })
  const response = await client.fetchProtectedResource(config, token, new URL(uri), method, body && JSON.stringify(body), headers)
  return response.status === 204 ? { removed: true } : response.json()
}

async function update(changes) {
  const present = await manage('GET')
  delete present.registration_access_token
  delete present.registration_client_uri
  return manage('PUT', { ...present, ...changes })
}

async function logIn() {
  pkceCodeVerifier = client.randomPKCECodeVerifier()
  return client.buildAuthorizationUrl(config, {
    redirect_uri: `${APP_URL}/callback`,
    scope: config.clientMetadata().scope,
    code_challenge: await client.calculatePKCECodeChallenge(pkceCodeVerifier),
    code_challenge_method: 'S256',
  })
}

async function describe(granted) {
  tokens = await granted
  const claims = tokens.claims()
  return { claims, userinfo: await client.fetchUserInfo(config, tokens.access_token, claims.sub) }
}

const routes = {
  '/register': (url) => register(JSON.parse(url.searchParams.get('json'))),
  '/read': () => manage('GET'),
  '/update': (url) => update(JSON.parse(url.searchParams.get('json'))),
  '/remove': () => manage('DELETE'),
  '/callback': (url) => describe(client.authorizationCodeGrant(config, url, { pkceCodeVerifier })),
  '/refresh': () => describe(client.refreshTokenGrant(config, tokens.refresh_token)),
}

createServer(async (request, response) => {
  const url = new URL(request.url, APP_URL)
  try {
    if (url.pathname === '/login') {
      response.writeHead(302, { location: (await logIn()).href }).end()
      return
    }
    response.end(JSON.stringify(await routes[url.pathname](url)))
  } catch (error) {
    console.error(error)
    const challenge = error.cause?.[0]
    response.writeHead(400).end(JSON.stringify({ error: error.error ?? challenge?.parameters.error ?? error.message }))
  }
}).listen(new URL(APP_URL).port, '127.0.0.1')
