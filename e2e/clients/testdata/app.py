"""An application on Authlib and Flask. It answers a login with what it learnt, as JSON."""

import os
from urllib.parse import urlsplit

from authlib.integrations.flask_client import OAuth, OAuthError
from flask import Flask

app = Flask(__name__)
app.secret_key = os.urandom(32)

portvakt = OAuth(app).register(
    "portvakt",
    server_metadata_url=os.environ["ISSUER"] + "/.well-known/openid-configuration",
    client_id="python-app",
    client_secret=os.environ["APP_SECRET"],
    client_kwargs={"scope": "openid profile nin", "code_challenge_method": "S256"},
)


@app.route("/login")
def login():
    return portvakt.authorize_redirect(os.environ["APP_URL"] + "/callback")


@app.route("/callback")
def callback():
    token = portvakt.authorize_access_token()
    return {"claims": token["userinfo"], "userinfo": portvakt.userinfo()}


@app.errorhandler(OAuthError)
def refused(error):
    return {"error": error.error}, 400


app.run("127.0.0.1", urlsplit(os.environ["APP_URL"]).port, load_dotenv=False)
