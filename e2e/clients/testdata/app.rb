# An application on OmniAuth and Sinatra. Its one page shows the session, as JSON.
require 'json'
require 'omniauth_openid_connect'
require 'sinatra'

ISSUER, APP_URL, APP_SECRET = ENV.values_at('ISSUER', 'APP_URL', 'APP_SECRET')
set bind: '127.0.0.1', port: URI(APP_URL).port, server: 'webrick', environment: :production
use Rack::Session::Pool
# Discovery would otherwise use https, whatever the issuer says.
SWD.url_builder = URI::HTTP

use OmniAuth::Builder do
  provider :openid_connect,
           name: :portvakt, issuer: ISSUER, discovery: true, scope: %i[openid profile nin],
           client_options: { identifier: 'ruby-app', secret: APP_SECRET, redirect_uri: "#{APP_URL}/auth/portvakt/callback" }
end

get '/auth/portvakt/callback' do
  auth = request.env['omniauth.auth']
  request.session_options[:renew] = true
  session[:sub] = auth.uid
  session[:id_token] = auth.credentials.id_token
  redirect '/'
end

post '/logout' do
  query = { client_id: 'ruby-app', id_token_hint: session[:id_token], post_logout_redirect_uri: "#{APP_URL}/" }
  session.clear
  redirect "#{ISSUER}/logout?#{URI.encode_www_form(query.compact)}"
end

get '/' do
  JSON.generate(sub: session[:sub])
end

get '/login' do
  token = Rack::Protection::AuthenticityToken.token(session)
  %(<form method="post" action="/auth/portvakt"><button name="authenticity_token" value="#{token}">Log in</button></form>)
end

get '/auth/failure' do
  content_type :text
  params[:message]
end
