// An application on Auth.js. Its one page shows the session, as JSON.
import { ExpressAuth, getSession } from '@auth/express'
import express from 'express'

const { ISSUER, APP_URL, APP_SECRET } = process.env

const config = {
  providers: [{
    id: 'portvakt',
    name: 'BankID',
    type: 'oidc',
    issuer: ISSUER,
    clientId: 'authjs-app',
    clientSecret: APP_SECRET,
    authorization: { params: { scope: 'openid profile nin' } },
    checks: ['pkce', 'state', 'nonce'],
  }],
  callbacks: {
    jwt: ({ token, account, profile }) => account ? { ...token, sub: account.providerAccountId, nin: profile.nin } : token,
    session: ({ session, token }) => ({ ...session, user: { ...session.user, id: token.sub, nin: token.nin } }),
  },
}

express()
  .use('/auth', ExpressAuth(config))
  .get('/', async (request, response) => response.json(await getSession(request, config) ?? {}))
  .listen(new URL(APP_URL).port, '127.0.0.1')
