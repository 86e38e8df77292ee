// A single-page application on oidc-client-ts. A test calls its functions, as buttons would.
/* global history, location, window */
import { UserManager } from 'oidc-client-ts'
import { ISSUER, APP_URL } from '/settings.js'

const users = new UserManager({
  authority: ISSUER,
  client_id: 'spa',
  redirect_uri: `${APP_URL}/callback`,
  post_logout_redirect_uri: `${APP_URL}/`,
  scope: 'openid profile nin',
  revokeTokensOnSignout: true,
})

const logIn = () => users.signinRedirect()
const logOut = () => users.signoutRedirect()

async function currentUser() {
  if (location.pathname === '/callback') {
    const answer = location.href
    history.replaceState(null, '', '/')
    return users.signinCallback(answer)
  }
  return users.getUser()
}

async function callAPI(address) {
  let user = await users.getUser()
  if (user.expired) user = await users.signinSilent()
  return fetch(address, { headers: { authorization: `Bearer ${user.access_token}` } })
}

window.app = { users, logIn, logOut, callAPI, arrival: await currentUser().catch(({ error, message }) => ({ error: error ?? message })) }
