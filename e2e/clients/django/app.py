"""An application on mozilla-django-oidc. Its one page shows the account, as JSON."""

from urllib.parse import urlencode

from django.conf import settings
from django.contrib.auth.decorators import login_required
from django.http import HttpResponse, JsonResponse
from django.urls import include, path
from mozilla_django_oidc.auth import OIDCAuthenticationBackend


class PortvaktBackend(OIDCAuthenticationBackend):
    def verify_claims(self, claims):
        return "sub" in claims

    def filter_users_by_claims(self, claims):
        return self.UserModel.objects.filter(username=claims["sub"])

    def create_user(self, claims):
        return self.UserModel.objects.create_user(
            claims["sub"], first_name=claims.get("given_name", ""), last_name=claims.get("family_name", "")
        )


def logout_url(request):
    return settings.ISSUER + "/logout?" + urlencode({
        "client_id": settings.OIDC_RP_CLIENT_ID,
        "id_token_hint": request.session["oidc_id_token"],
        "post_logout_redirect_uri": request.build_absolute_uri("/"),
    })


@login_required
def home(request):
    return JsonResponse({"id": request.user.pk, "username": request.user.username, "last_name": request.user.last_name})


urlpatterns = [
    path("", home),
    path("failed", lambda request: HttpResponse("The login failed.")),
    path("oidc/", include("mozilla_django_oidc.urls")),
]
