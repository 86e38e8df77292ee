// An application on express-openid-connect. Its one page shows what it learnt, as JSON.
import express from 'express'
import { auth } from 'express-openid-connect'

const { ISSUER, APP_URL, APP_SECRET, COOKIE_SECRET } = process.env
const app = express()

app.use(auth({
  issuerBaseURL: ISSUER,
  baseURL: APP_URL,
  clientID: 'express-app',
  clientSecret: APP_SECRET,
  secret: COOKIE_SECRET,
  authorizationParams: { response_type: 'code', scope: 'openid profile nin' },
  idpLogout: true,
}))

app.get('/', async ({ oidc }, response) => response.json({ claims: oidc.user, userinfo: await oidc.fetchUserInfo() }))
// Express knows an error handler by its four parameters.
app.use((error, request, response, next) => error.error ? response.status(400).json({ error: error.error }) : next(error))
app.listen(new URL(APP_URL).port, '127.0.0.1')
