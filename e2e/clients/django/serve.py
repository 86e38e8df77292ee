"""Makes the database of the application in app.py, and serves it."""

import os
from urllib.parse import urlsplit

import django
from django.core.management import call_command

os.environ["DJANGO_SETTINGS_MODULE"] = "settings"
django.setup()
call_command("migrate")
call_command("runserver", urlsplit(os.environ["APP_URL"]).netloc, "--noreload")
