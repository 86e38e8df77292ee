// Serves the single-page application, and the API that it calls.
import { readFileSync } from 'node:fs'
import { createServer } from 'node:http'

const { ISSUER, APP_URL, API_SECRET } = process.env

async function caller(request) {
  const [, token] = /^Bearer (\S+)$/i.exec(request.headers.authorization ?? '') ?? []
  if (!token) return null
  const reply = await fetch(`${ISSUER}/introspect`, {
    method: 'POST',
    body: new URLSearchParams({ token, client_id: 'api', client_secret: API_SECRET }),
  })
  if (!reply.ok) throw new Error(`introspection answered ${reply.status}`)
  const answer = await reply.json()
  return answer.active && answer.token_type === 'Bearer' ? answer : null
}

const read = (path) => readFileSync(new URL(path, import.meta.url))
const scripts = {
  '/app.js': read('app.js'),
  '/oidc-client-ts.js': read('node_modules/oidc-client-ts/dist/esm/oidc-client-ts.js'),
  '/jwt-decode.js': read('node_modules/jwt-decode/build/esm/index.js'),
  '/settings.js': `export const { ISSUER, APP_URL } = ${JSON.stringify({ ISSUER, APP_URL })}`,
}

createServer(async (request, response) => {
  if (request.url === '/api/me') {
    const answer = await caller(request)
    response.writeHead(answer ? 200 : 401).end(JSON.stringify(answer))
  } else if (scripts[request.url]) {
    response.writeHead(200, { 'content-type': 'text/javascript' }).end(scripts[request.url])
  } else {
    response.writeHead(200, { 'content-type': 'text/html' }).end(read('index.html'))
  }
}).listen(new URL(APP_URL).port, '127.0.0.1')
